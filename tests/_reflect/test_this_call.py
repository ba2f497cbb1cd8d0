"""What a hook's `this_call` holds."""

import functools
import inspect
import pickle
from unittest import mock

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from mcombo import Call, Group, add_method, after, around, before, combination, explain, trace
from tests._reflect.test_matching_as_released import calls, signatures


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(signatures(10), st.booleans())
def test_the_arguments_are_what_python_binds(parameters, is_packed):
    seen, function = [], eval(f"lambda self, {parameters}: None")
    cls = type("Job", (), {"run": function})
    add_method(cls, "run", lambda self, *, this_call: seen.append(this_call), "before")
    if is_packed:
        add_method(cls, "run", lambda self, *rest, **more: None, "after")
    for args, kwargs in calls():
        try:
            bound = inspect.signature(function).bind(None, *args, **kwargs)
        except TypeError:
            continue
        bound.apply_defaults()
        expected = {{"args": "*args"}.get(k, k): v for k, v in [*bound.arguments.items()][1:]}
        expected |= expected.pop("kwargs", {})
        cls().run(*args, **kwargs)
        assert (seen[-1].name, [*seen[-1].arguments.items()]) == ("run", [*expected.items()])
    assume(seen)


def test_a_call_is_a_read_only_value():
    given = {"size": 1}
    call = Call("run", given)
    given["size"] = 2
    assert {call: 1}[pickle.loads(pickle.dumps(Call("run", {"size": 1})))] == 1
    with pytest.raises(TypeError):
        call.arguments["size"] = 3
    with pytest.raises(AttributeError):
        call.name = "other"


def test_each_hook_and_when_sees_what_reaches_it(root, log):
    class Bank(root):
        def pay(self, amount): ...

        @around("pay")
        def twice(self, call_next, *, this_call):
            call_next(1), call_next(2)
            log.append(this_call.arguments["amount"])

        @after("pay", when=lambda self, *, this_call: this_call.arguments["amount"] > 1)
        def note(self, *, this_call):
            log.append(this_call)

    Bank().pay(9)
    assert log == [Call("pay", {"amount": 2}), 9]


def test_a_targets_own_parameter_wins(root, log):
    class Job(root):
        def run(self, this_call): ...

        @before("run")
        def note(self, *, this_call):
            log.append(this_call)

    Job().run("own")
    assert log == ["own"]


def injecting(function):
    return functools.wraps(function)(lambda self, *a, **k: function(self, "db", *a, **k))


@pytest.mark.parametrize(
    "hook",
    [
        before("run")(lambda self, *, this_call: self.log(this_call)),
        before("run")(lambda self, *, this_call, **options: self.log(this_call)),
        before("run")(injecting(lambda self, db, *, this_call, **options: self.log(this_call))),
        around("run")(
            lambda self, call_next, *, this_call, **k: self.log(this_call) or call_next(**k)
        ),
    ],
)
def test_a_callers_stray_keyword_does_not(log, hook):
    cls = type("Job", (), {"run": lambda self, **options: options, "hook": hook, "log": log.append})
    assert cls().run(this_call="stray") == {"this_call": "stray"}
    assert log == [Call("run", {"this_call": "stray"})]


def test_it_is_made_only_for_a_hook_that_asks(hook):
    cls = type("Job", (), {"run": lambda self, size: None})
    hook(cls, "run")
    assert "Call" not in explain(cls, "run").source


def test_a_combinations_own_code_supplies_it_too(log):
    @combination(register=False, befores=Group(("before",)), main=Group(()))
    def by_hand(befores, main):
        return lambda self, *args: [each(self, *args) for each in befores + main][-1]

    cls = type("Job", (), {})
    add_method(cls, "run", lambda self, size: size, by_hand)
    add_method(cls, "run", lambda self, *, this_call: log.append(this_call), "before")
    assert (cls().run(1), log) == (1, [Call("run", {"size": 1})])


def test_a_trace_does_not_show_a_secret_through_it():
    cls = type("Job", (), {"log_in": lambda self, password: None})
    add_method(cls, "log_in", lambda self, *, this_call: None, "before")
    with trace(cls, "log_in", hide="password") as traced:
        cls().log_in("sesame")
    assert "sesame" not in str(traced) + repr([call.kwargs for call in traced])


def test_calls_differ_by_name_and_by_arguments():
    call = Call("pay", {"amount": 1})
    assert call == Call("pay", {"amount": 1})
    assert call not in (Call("ask", {"amount": 1}), Call("quit", {"amount": 1}), Call("pay", {}))


def test_an_argument_that_equals_everything_is_kept():
    class Till:
        def pay(self, note): ...

        @before("pay")
        def remember(self, *, this_call):
            self.names = [*this_call.arguments]

    class Forwards(Till):
        def pay(self, *args, **kwargs):
            return super().pay(*args, **kwargs)

    for till in Till(), Forwards():
        till.pay(mock.ANY)
        assert till.names == ["note"]
