"""The rarer turns in matching a hook's parameters with a call."""

import functools
import warnings

import pytest

from mcombo import CombinationWarning, InvalidMethodError, add_method, explain


def job_with(primary, hook, role="around", **names):
    """Return an instance whose `run` and its hook have these parameters and bodies."""
    cls = type("Job", (), {"run": eval(f"lambda self, {primary}", names)})
    first = "call_next, " if role == "around" else ""
    add_method(cls, "run", eval(f"lambda self, {first}{hook}", names), role)
    return cls()


@pytest.mark.parametrize(
    ("primary", "hook", "dropped"),
    [
        ("a, b=1", "b", "b"),
        ("a, b=1", "a", None),
        ("a=1, b=1", "a", "a"),
        ("a, b=1", "a, other=2", "other"),
        ("a", "a, other=2", None),
        ("a, *rest", "a, other=2", "other"),
        ("a, **rest", "a, *, other=2", "other"),
        ("a, b=1, *, k=1", "a, *args", "b"),
        ("a, b=1, *, k=1", "a, **kwargs", "b, k"),
        ("a, *rest, **more", "a, *args", "*args"),
        ("a, *rest, **more", "a, **kwargs", "**kwargs"),
        ("a, *rest, **more", "a", None),
    ],
)
def test_a_bare_call_next_names_just_what_it_drops(primary, hook, dropped):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CombinationWarning)
        job_with(f"{primary}: 0", f"{hook}: call_next()")
    said = [str(each.message).partition(" for ")[2].partition(" is ")[0] for each in caught]
    assert said == ([dropped] if dropped else [])


@pytest.mark.parametrize(
    ("primary", "hook"),
    [("a", "a, other"), ("a, *, k", "k, a, other"), ("a, *rest", "a, *, other")],
)
def test_a_parameter_that_no_call_can_fill_is_refused(primary, hook):
    with pytest.raises(InvalidMethodError, match="can accept no call"):
        job_with(f"{primary}: 0", f"{hook}: 0", "before")


@pytest.mark.parametrize("primary", ["a, b, *, k=0", "a, *rest, k=0"])
def test_an_unknown_name_goes_by_its_position(primary, log):
    job_with(f"{primary}: 0", "a, other: log.append(other)", "before", log=log).run(1, 2, k=3)
    assert log == [2]


@pytest.mark.parametrize("hook", ["a, *, k", "a, *args, k", "*, k, **kwargs"])
def test_a_keyword_that_the_caller_left_out_is_missed_by_name(hook):
    with pytest.raises(TypeError, match="missing a required argument: 'k'"):
        job_with("a, b, **more: 0", f"{hook}: 0", "before").run(1, 2)


@pytest.mark.parametrize(
    ("primary", "hook"),
    [("a, b=1", "*args, **kwargs"), ("a, b=1", "a, *args, **kwargs"), ("a, b=1", "a, **kwargs")],
)
def test_stars_get_arguments_in_a_way_that_they_can_take(primary, hook, log):
    shown = f"({'args' if '*args' in hook else ()}, kwargs)"
    job = job_with(f"{primary}: 0", f"{hook}: log.append({shown})", "before", log=log)
    job.run(1, b=2), job.run(1, 2)
    ahead = () if hook.startswith("a") else (1,)
    assert log == [(ahead, {"b": 2}), ((*ahead, 2), {}) if "*args" in hook else ((), {"b": 2})]


def test_an_after_with_stars_keeps_a_callers_result_apart_from_its_own(log):
    hook = "*args, result, **kwargs: log.append((result, kwargs))"
    assert job_with("**options: options", hook, "after", log=log).run(result=1) == {"result": 1}
    assert log == [({"result": 1}, {})]


def test_a_hook_under_a_wrapper_that_renames_gets_the_call_as_it_was_made(log):
    def note(self, b):
        log.append(b)

    cls = type("Job", (), {"run": lambda self, a, b: 0})
    add_method(cls, "run", functools.wraps(note)(lambda self, x, y: note(self, x + y)), "before")
    cls().run(1, 2)
    assert log == [3]


@pytest.mark.parametrize(
    ("primary", "hook", "role"),
    [
        ("a, b=1", "b", "before"),
        ("a, b=1", "b, a", "before"),
        ("a, b=1", "a, b=1", "before"),
        ("a, b=1, **more", "a", "before"),
        ("a, **more", "a, **more", "before"),
        ("a, **more", "a, *, k", "before"),
        ("a, b=1", "*, result", "after"),
        ("a, b=1", "a", "around"),
        ("a, b=1", "a, b=1", "around"),
        ("a, *rest, **more", "a, *rest, **more", "around"),
        ("", "", "around"),
    ],
)
def test_common_hooks_need_no_packing_of_arguments(primary, hook, role):
    """Packing gives the same results, but takes several times as long."""
    job = job_with(f"{primary}: 0", f"{hook}: 0", role)
    assert explain(job.run).source.startswith(f"def run(self{', ' * bool(primary)}{primary[:1]}")
    assert "kwargs" not in explain(job.run).source


@pytest.mark.parametrize(
    ("primary", "hook"),
    [
        ("a, b=1", "*args, **kwargs"),
        ("a, b=1, *, k=1", "a, *args, **kwargs"),
        ("a, *, k=1", "a, **kwargs"),
        ("a, *rest", "a, *args, **kwargs"),
        ("a, **more", "a, *args, **kwargs"),
        ("a, b=1", "a, b=2"),
        ("a, b=1, *, k=1", "a, b=2, *, k=2"),
    ],
)
def test_a_hook_that_can_take_the_call_as_it_is_gets_it_with_no_picking(primary, hook):
    source = explain(job_with(f"{primary}: 0", f"{hook}: 0", "before").run).source
    assert "_before_1(self, *args, **kwargs)" in source


def test_an_arounds_star_passes_on_round_an_argument_that_it_takes_by_keyword():
    job = job_with("a, b, c: (a, b, c)", "*args, b: call_next(*args, b=-b)")
    assert job.run(1, 2, 3) == (1, -2, 3)


def test_a_surplus_argument_that_an_around_takes_and_leaves_out_is_dropped():
    job = job_with("a, *rest: (a, rest)", "a, first: call_next(a)")
    assert job.run(1, 2, 3) == (1, (3,))


def test_a_keyword_may_have_the_name_of_a_positional_only_parameter():
    job = job_with("a, /, **more: (a, more)", "a, /, **more: call_next(a, **more)")
    assert job.run(1, a=2) == (1, {"a": 2})


def test_a_hook_whose_names_cannot_be_placed_gets_a_decorated_primarys_call_as_it_is(log):
    def swapped(function):
        return functools.wraps(function)(lambda self, *args: function(self, *reversed(args)))

    cls = type("Job", (), {"run": swapped(lambda self, a, b: 0)})
    add_method(cls, "run", lambda self, other, a: log.append((other, a)), "before")
    add_method(cls, "run", lambda self, call_next, other, a: call_next(other, -a), "around")
    cls().run(1, 2)
    assert log == [(1, -2)]


def test_a_when_with_no_parameters_gets_none_though_a_decorator_takes_some(log):
    def with_timeout(function):
        return functools.wraps(function)(lambda self, **options: function(self))

    cls = type("Job", (), {"run": with_timeout(lambda self: 0)})
    add_method(cls, "run", lambda self: log.append("hook"), "before", when=lambda self: True)
    cls().run(timeout=5)
    assert log == ["hook"]
