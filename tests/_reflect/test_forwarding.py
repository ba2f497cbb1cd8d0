"""Overrides and decorators that name some arguments, add some, or supply some."""

import asyncio
import functools
import inspect
import warnings
from unittest import mock

import pytest
import wrapt

from mcombo import CombinationWarning, add_method, around, audit, before, primary


@pytest.fixture
def account(root, log):
    class Account(root):
        def transfer(self, amount, to, dry_run=False):
            return amount, to, dry_run

        @before("transfer")
        def announce(self, dry_run, to):
            log.append((to, dry_run))

    return Account


def subclass(base, header, call):
    names = {"Base": base}
    exec(f"class Child(Base):\n def transfer(self, {header}): return {call}", names)
    return names["Child"]


@pytest.mark.parametrize(
    ("header", "call", "args", "kwargs"),
    [
        ("amount, *args, **kwargs", "super().transfer(amount, *args, **kwargs)", (5, "Bo"), {}),
        ("amount, *args", "super().transfer(abs(amount), *args)", (-5, "Bo"), {}),
        ("value, *args, **kwargs", "super().transfer(value, *args, **kwargs)", (5, "Bo"), {}),
        ("value, *args", "Base.transfer(self, value, *args)", (5, "Bo"), {}),
        ("value, **kwargs", "super().transfer(value, **kwargs)", (5,), {"to": "Bo"}),
        ("value, *args", "(5, 'Bo', False)", (5, "Bo"), {}),
        ("note, *args, **kwargs", "super().transfer(*args, **kwargs)", ("rent", 5, "Bo"), {}),
        ("note, *args", "Base.transfer(self, *args)", ("rent", 5, "Bo"), {}),
        ("note, *args", "print(note, *args) or super().transfer(*args)", ("rent", 5, "Bo"), {}),
        ("a, b, c, **kwargs", "super().transfer(**kwargs)", (1, 2, 3), {"amount": 5, "to": "Bo"}),
        ("*args, **kwargs", "super().transfer(5, *args, **kwargs)", ("Bo",), {}),
        ("note, *args", "super().transfer(5, *args)", ("rent", "Bo"), {}),
        ("*args", "super().transfer(*args[:3])", (5, "Bo", False, "surplus"), {}),
    ],
)
def test_names_behind_stars(account, log, header, call, args, kwargs):
    assert subclass(account, header, call)().transfer(*args, **kwargs) == (5, "Bo", False)
    assert log == [("Bo", False)]


def test_a_renamed_parameter_still_reaches_a_hook_by_position(account, log):
    child = subclass(account, "value, *args", "super().transfer(value, *args)")
    add_method(child, "transfer", lambda self, amount, to: log.append(amount), "after")
    child().transfer(5, "Bo")
    assert log[-1] == 5


def test_each_override_in_a_chain_may_add_a_parameter(account, log):
    noted = subclass(account, "note, *args, **kwargs", "super().transfer(*args, **kwargs)")
    signed = subclass(noted, "user, *args, **kwargs", "super().transfer(*args, **kwargs)")
    add_method(signed, "transfer", lambda self, *, this_call: log.append(this_call), "after")
    signed().transfer("Ann", "rent", 5, "Bo")
    expected = {"user": "Ann", "note": "rent", "amount": 5, "to": "Bo", "dry_run": False}
    assert (log[0], log[1].arguments) == (("Bo", False), expected)


def test_a_primary_that_takes_call_next_may_add_a_parameter(account, log):
    class Noted(account):
        @primary
        def transfer(self, call_next, note, *args):
            return call_next(*args)

    assert (Noted().transfer("rent", 5, "Bo"), log) == ((5, "Bo", False), [("Bo", False)])


@pytest.mark.parametrize("passed", ["5, 'Bo', **kwargs", "amount=5, to='Bo', **kwargs"])
def test_an_added_parameter_never_stands_in_for_one_that_the_override_supplies(account, passed):
    child = subclass(account, "first=1, second=2, **kwargs", f"super().transfer({passed})")
    with pytest.raises(TypeError, match="missing a required argument: 'to'"):
        child().transfer(1, 2)


def test_a_redeclared_hook_that_passes_everything_on(account, log):
    class Strict(account):
        @before("transfer", priority=1)
        def announce(self, *args, **kwargs):
            super().announce(*args, **kwargs)

    Strict().transfer(5, "Bo")
    assert log == [("Bo", False)]


def test_a_mock_of_a_hook_gets_the_hooks_arguments(account):
    with mock.patch.object(account, "announce") as announce:
        account().transfer(5, "Bo")
    announce.assert_called_once_with(False, "Bo")


def test_an_override_of_an_around_that_yields(account, log):
    class Timed(account):
        @around("transfer")
        def timed(self, to):
            log.append(to)
            return (yield)

    class Delegating(Timed):
        def timed(self, *args, **kwargs):
            return (yield from super().timed(*args, **kwargs))

    class Returning(Delegating):
        def timed(self, *args, **kwargs):
            return super().timed(*args, **kwargs)

    assert Delegating().transfer(5, "Bo") == Returning().transfer(5, "Bo") == (5, "Bo", False)
    assert log == ["Bo", ("Bo", False)] * 2


@pytest.mark.parametrize("rest", ["", ", *more, **options"])
@pytest.mark.parametrize(
    ("header", "call"),
    [
        ("*args, **kwargs", "call_next(*args[:1], **kwargs)"),
        ("*args, **kwargs", "(go := call_next)(*args[:1], **kwargs)"),
        ("amount, to{}", "call_next(*[amount, to][:1])"),
        ("amount, to{}", "call_next(**{'amount': amount} if to else {})"),
    ],
)
def test_how_call_next_is_spelt_changes_nothing(root, rest, header, call):
    class Bank(root):
        pay = eval(f"lambda self, amount, to{rest}: (amount, to)")
        hook = around("pay")(eval(f"lambda self, call_next, {header.format(rest)}: {call}"))

    assert Bank().pay(1, "Bo") == Bank().pay(1, to="Bo") == (1, "Bo")


def in_front(function):
    @functools.wraps(function)
    def wrapper(self, *args, **kwargs):
        return function(self, "session", *args, **kwargs)

    return wrapper


def in_front_of_names(function):
    @functools.wraps(function)
    def wrapper(self, user, title):
        return function(self, "session", user, title)

    return wrapper


def after_unpacking(function):
    @functools.wraps(function)
    def wrapper(*args, **kwargs):
        self, *others = args
        return function(self, "session", *others, **kwargs)

    return wrapper


@wrapt.decorator
def by_wrapt(wrapped, instance, args, kwargs):
    return wrapped("session", *args, **kwargs)


def notes_with(decorator, root, hook=lambda self, user: None):
    class Notes(root):
        @decorator
        def rename(self, session, user, title):
            return user

        must_own = before("rename")(hook)

    return Notes


@pytest.mark.parametrize("decorator", [in_front, in_front_of_names, after_unpacking, by_wrapt])
@pytest.mark.parametrize("hook", [lambda self, user: None, lambda self, *, this_call: None])
def test_a_supplied_argument_gets_one_warning(root, decorator, hook):
    notes = notes_with(decorator, root, lambda self: None)
    add_method(notes, "rename", hook, "before")
    with pytest.warns(CombinationWarning, match="can't tell which value is which") as caught:
        assert [notes().rename("Ann", "Plans") for _ in range(2)] == ["Ann"] * 2
    assert len(caught) == 1


def test_as_an_error_that_warning_stops_every_call(root):
    notes = notes_with(in_front, root)
    relay = type("Relay", (notes,), {"rename": lambda self, *args: notes.rename(self, *args)})
    for cls in notes, notes, relay:
        with pytest.raises(CombinationWarning):
            cls().rename("Ann", "Plans")


@pytest.mark.parametrize("decorator", [in_front, in_front_of_names, after_unpacking])
def test_audit_reports_a_decorator_that_puts_an_argument_in_front(decorator):
    assert [each.code for each in audit(notes_with(decorator, object))] == ["wrong-argument"]


def test_a_hook_on_an_argument_that_is_supplied_by_keyword_gets_the_warning(root):
    class Notes(root):
        @(lambda f: functools.wraps(f)(lambda self, *args: f(self, *args, user="Ann")))
        def rename(self, title, user): ...

        @before("rename")
        def must_own(self, user): ...

    with pytest.warns(CombinationWarning, match="keyword-only"):
        Notes().rename("Plans")


def test_no_warning_where_nothing_can_be_misread(root, log):
    def with_signature(function):
        wrapper = in_front(function)
        wrapper.__signature__ = inspect.signature(lambda self, user, title: None)
        return wrapper

    def passing_on(function):
        return functools.wraps(function)(lambda self, *a, **k: function(self, *a, **k))

    def note(self, user):
        log.append(user)

    with warnings.catch_warnings(action="error"):
        notes_with(with_signature, root, note)().rename("Ann", "Plans")
        notes_with(in_front, root, note)().rename(user="Ann", title="Plans")
        notes_with(passing_on, root, note)().rename("session", "Ann", title="Plans")
        notes_with(in_front, root, lambda self: None)().rename("Ann", "Plans")
    assert log == ["Ann"] * 3
    assert not audit(notes_with(with_signature, root)) + audit(notes_with(passing_on, root))


def test_a_decorator_that_takes_an_argument_for_itself(root, log):
    def with_token(function):
        @functools.wraps(function)
        async def wrapper(self, token, *args, **kwargs):
            return await function(self, *args, **kwargs)

        return wrapper

    class Notes(root):
        @with_token
        async def rename(self, user, title): ...

        @before("*")
        def __must_own(self, user):
            log.append(user)

    asyncio.run(Notes().rename("token", "Ann", "Plans"))
    assert log == ["Ann"]


def test_a_decorator_without_wraps_hides_no_names(root, log):
    def bare(function):
        return lambda self, *args, **kwargs: function(self, *args, **kwargs)

    class Bank(root):
        @bare
        def move(self, source, target): ...

        @before("move")
        def check(self, target, source):
            log.append((source, target))

    Bank().move("Ann", "Bo")
    assert log == [("Ann", "Bo")]


def test_a_decorated_copy_of_a_combined_method_keeps_its_names(account, log):
    add_method(account, "transfer", lambda self, *args, **kwargs: None, "after")
    inherited = account.transfer

    class Child(account):
        transfer = functools.wraps(inherited)(lambda self, *args: inherited(self, *args))

    assert (Child().transfer(5, "Bo"), log) == ((5, "Bo", False), [("Bo", False)])
