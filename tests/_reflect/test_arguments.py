"""Each method gets the arguments that it names."""

import functools
import inspect
from unittest import mock

import pytest

from mcombo import (
    CombinationError,
    CombinationWarning,
    Group,
    KeywordBinding,
    add_method,
    after,
    around,
    before,
    combination,
    explain,
    generic,
    primary,
    qualified,
    trace,
)


@pytest.fixture
def account(root):
    class Account(root):
        def transfer(self, amount, to, dry_run=False):
            return amount, to, dry_run

    return Account


def passing_on(function):
    return functools.wraps(function)(lambda *args, **kwargs: function(*args, **kwargs))


@pytest.mark.parametrize("decorate", [lambda function: function, passing_on])
@pytest.mark.parametrize(
    ("parameters", "seen"),
    [
        ("dry_run", {"dry_run": False}),
        ("dry_run=None", {"dry_run": None}),
        ("to, amount", {"to": "bob", "amount": 5}),
        ("*, amount", {"amount": 5}),
        ("to, **rest", {"to": "bob", "rest": {"amount": 5}}),
        ("to, *rest", {"to": "bob", "rest": (5,)}),
    ],
)
def test_subsets_in_any_order(account, log, parameters, seen, decorate):
    hook = eval(f"lambda self, {parameters}: log.append(locals())", {"log": log})
    add_method(account, "transfer", decorate(hook), "before", when=eval("lambda self, to: to"))
    bank = account()
    bank.transfer(5, "bob")
    bank.transfer(to="bob", amount=5)
    bank.transfer(5, "")
    assert log == [{"self": bank, **seen}] * 2


def test_a_subclass_may_add_and_reorder_parameters(account, log):
    class Guarded(account):
        @before("transfer")
        def guard(self, to, dry_run):
            log.append((to, dry_run))

    class Noted(Guarded):
        def transfer(self, note, amount, to, dry_run=True): ...

    Guarded().transfer(5, "bob")
    Noted().transfer("rent", 5, "bob")
    assert log == [("bob", False), ("bob", True)]


def test_a_catch_all_primary_takes_its_names_from_the_next(account, log):
    class Logged(account):
        def transfer(self, *args, **kwargs):
            kwargs.pop("note", None)
            return super().transfer(*args, **kwargs)

        @before("transfer")
        def guard(self, to, dry_run, *, note=""):
            log.append((to, dry_run, note))

    Logged().transfer(5, "bob")
    Logged().transfer(5, to="eve", dry_run=True, note="rent")
    assert log == [("bob", False, ""), ("eve", True, "rent")]


def test_names_outlast_a_mock_of_the_primary(account, log):
    class Guarded(account):
        @before("transfer")
        def guard(self, to):
            log.append(to)

    for stand_in in mock.Mock(), lambda self, one, two: None:
        with mock.patch.object(account, "transfer", stand_in):
            Guarded().transfer(5, "bob")
            Guarded().transfer(5, "bob")
    assert log == ["bob"] * 4


def test_a_method_written_in_c_has_names_too(log):
    class Watched(dict):
        @before("__setitem__")
        def note(self, value):
            log.append(value)

    Watched()["key"] = 1
    assert log == [1]


def test_decorators_that_supply_an_argument(root, log):
    def with_session(function):
        return functools.wraps(function)(lambda self, *args: function(self, "session", *args))

    class Store(root):
        @with_session
        def put(self, session, item): ...

        def get(self, key): ...

        @before("put")
        def putting(self, item):
            log.append(item)

        @before("get")
        @with_session
        def getting(self, session, key):
            log.append((session, key))

    Store().put(1)
    Store().get(2)
    assert log == [1, ("session", 2)]


def test_operands_name_what_they_want(root):
    class Base(root):
        @primary("list")
        def allows(self, user, action="read"):
            return user, action

    class Narrow(Base):
        @primary("list")
        def allows(self, action):
            return action

    class Wide(Narrow):
        @primary("list")
        def allows(self, user, action="read", strict=False):
            return strict

    assert Narrow().allows("ann") == ["read", ("ann", "read")]
    assert Wide().allows("ann", "edit", True) == [True, "edit", ("ann", "edit")]
    assert str(inspect.signature(Narrow.allows)) == "(self, user, action='read')"


def test_a_function_in_a_form_calls_methods_by_name_too(root):
    @combination(checks=Group(("check",)), main=Group((), required=True))
    def by_hand(checks, main):
        return lambda self, *args, **kwargs: [m(self, *args, **kwargs) for m in (*checks, *main)]

    class Account(root):
        @generic(by_hand)
        def transfer(self, amount, to): ...

        @qualified("check", of="transfer")
        def payee(self, to):
            return to

    class Savings(Account):
        def transfer(self, amount, to):
            return amount

    assert Savings().transfer(5, "bob") == ["bob", 5]


@pytest.mark.parametrize("is_packed", [False, True])
@pytest.mark.parametrize(
    ("hook", "result"),
    [
        (lambda self, call_next, amount: call_next(amount + 1), (6, "bob", True)),
        (lambda self, call_next, to, amount: call_next("eve", 1), (1, "eve", True)),
        (lambda self, call_next, to: call_next(to, amount=1), (1, "bob", True)),
        (lambda self, call_next, to: call_next(), (5, "bob", True)),
        (lambda self, call_next, dry_run: call_next(to="eve"), (5, "eve", False)),
        (lambda self, call_next: call_next(to="eve"), (5, "eve", True)),
        (lambda self, call_next: call_next(1), (1, "bob", True)),
        (lambda self, call_next, amount, to, dry_run: call_next(1), (1, "bob", False)),
        (lambda self, amount, *, call_next: call_next(-amount), (-5, "bob", True)),
        (lambda self, call_next, to, **rest: call_next(to, **rest), (5, "bob", True)),
    ],
)
def test_what_call_next_passes_on(account, hook, result, is_packed):
    add_method(account, "transfer", hook, "around")
    add_method(
        account, "transfer", lambda self, call_next, to: 0, "around", when=lambda self: False
    )
    if is_packed:
        add_method(account, "transfer", lambda self, *args, **kwargs: None, "before")
    assert account().transfer(5, "bob", True) == result
    assert account().transfer(dry_run=True, to="bob", amount=5) == result


def test_an_around_may_take_an_argument_of_its_own(account):
    class Retried(account):
        @around("transfer")
        def retry(self, call_next, *, times):
            return [call_next() for _ in range(times)]

    class Signed(account):
        @around("transfer")
        def signed(self, call_next, amount, to, dry_run, signature):
            return signature, call_next(amount, to, dry_run)

    assert Retried().transfer(5, "bob", times=2) == [(5, "bob", False)] * 2
    assert Signed().transfer(5, "bob", True, "x") == ("x", (5, "bob", True))


def test_a_method_that_only_call_next_reaches_need_not_fit(root):
    class Base(root):
        def __init__(self, name):
            self.name = name

    class Sized(Base):
        @primary
        def __init__(self, call_next, width, height):
            call_next(f"{width}x{height}")

    assert Sized(1, 2).name == "1x2"


def test_the_argument_count_is_the_primarys(account):
    add_method(account, "transfer", lambda self, *args, **kwargs: None, "before")
    code = account.transfer.__code__
    assert (code.co_argcount, code.co_flags & inspect.CO_VARARGS) == (4, 0)


def test_trace_and_explain_show_what_each_method_got(account):
    add_method(account, "transfer", lambda self, to, *, call_next: call_next(to), "around")
    with trace(account, "transfer") as recorded:
        account().transfer(5, "bob")
    assert [(call.args, call.kwargs) for call in recorded] == [(("bob",), {}), ((5, "bob"), {})]
    assert len(explain(account, "transfer").methods) == 2


@pytest.mark.parametrize(
    ("hook", "role", "when", "problem"),
    [
        (lambda self, to, payer: None, "before", None, "remove payer"),
        (lambda self, *, payer: None, "before", None, "remove payer"),
        (lambda self, result: None, "after", None, r"\(self, \*, result\)"),
        (lambda self: None, "before", lambda self, payer: True, "its `when` takes"),
        (lambda self, call_next, token, amount, to: None, "around", None, "token keyword-only"),
    ],
)
def test_what_can_never_fit_is_refused(account, hook, role, when, problem):
    with pytest.raises(CombinationError, match=problem):
        add_method(account, "transfer", hook, role, when=when)


@pytest.mark.parametrize("parameters", ["dry_run", "*args, **kwargs"])
def test_a_bare_call_next_that_drops_an_argument(account, parameters):
    hook = eval(f"lambda self, call_next, {parameters}: call_next()")
    with pytest.warns(CombinationWarning, match="for dry_run is dropped"):
        add_method(account, "transfer", hook, "around")


def test_a_positional_result_gets_a_warning():
    with pytest.warns(CombinationWarning, match=r"\(self, \*, result\)"):

        class Job:
            def load(self, path): ...

            @after("load")
            def note(self, result): ...


@pytest.mark.parametrize("rest", ["", ", **options"])
def test_an_argument_given_twice_to_call_next_is_refused(root, rest):
    class Account(root):
        pay = eval(f"lambda self, amount, to{rest}: amount")

        @around("pay")
        def twice(self, call_next, amount):
            return call_next(1, amount=2)

    with pytest.raises(TypeError, match="multiple values for argument 'amount'"):
        Account().pay(5, "Ann")


def test_call_next_with_a_star_may_give_only_some_arguments(root):
    class Account(root):
        def pay(self, amount, to):
            return amount, to

        @around("pay")
        def doubled(self, call_next, amount, to):
            some = [amount * 2]
            return call_next(*some)

    assert Account().pay(5, "Ann") == (10, "Ann")


def test_defaults_that_are_equal_but_not_the_same(root, log):
    class Gauge(root):
        def read(self, offset=0.0):
            log.append(repr(offset))

        @before("read")
        def note(self, offset=-0.0):
            log.append(repr(offset))

    Gauge().read()
    assert log == ["-0.0", "0.0"]


def test_a_keyword_binding_picks_what_a_function_names():
    def receive(self, sender, created=None, *, raw): ...

    binding = KeywordBinding(receive)
    assert (binding.names, binding.required) == (("sender", "created", "raw"), ("sender", "raw"))
    assert binding.pick({"raw": 1, "using": 2, "sender": 3}) == {"raw": 1, "sender": 3}
    assert KeywordBinding(lambda self, raw, **more: None).pick({"raw": 1, "a": 2}) == {
        "raw": 1,
        "a": 2,
    }


@pytest.mark.parametrize("header", ["word, /", "word='b', /", "word, /, *rest"])
@pytest.mark.parametrize("given", ["word=word * 2", "**{'word': word * 2}"])
def test_call_next_takes_a_positional_only_argument_by_keyword(root, header, given):
    class Text(root):
        show = eval(f"lambda self, {header}: word")
        twice = around("show")(eval(f"lambda self, call_next, {header}: call_next({given})"))

    assert Text().show("a") == "aa"
