"""What an override of a named hook is given, and where it runs."""

import functools
from unittest import mock

import pytest

from mcombo import before, primary


@pytest.fixture
def account(root, log):
    class Account(root):
        def pay(self, user, amount, note=""): ...

        @before("pay")
        def check(self, user, value):  # the primary has no `value`, so that goes by position
            log.append((user, value))

    return Account


def test_a_wrapper_or_a_spy_of_a_hook_gets_what_the_hook_would(account, log):
    hook = account.check

    class Wrapped(account):
        check = functools.wraps(hook)(lambda self, *args, **kwargs: hook(self, *args, **kwargs))

    Wrapped().pay("ann", 5, "rent")
    with mock.patch.object(account, "check", autospec=True, side_effect=hook):
        account().pay("bo", 6, "rent")
    assert log == [("ann", 5), ("bo", 6)]


@pytest.mark.parametrize("decorate", [lambda function: function, before("pay")])
def test_an_override_that_keeps_its_stars_gets_the_calls_other_arguments(account, log, decorate):
    class Logged(account):
        @decorate
        def check(self, user, **others):
            log.append(others)

    Logged().pay("ann", 5, "rent")
    assert log == [{"amount": 5, "note": "rent"}]


def test_a_decorated_override_passes_on_what_the_nearest_override_takes(account, log):
    class Brief(account):
        def check(self, note):
            log.append(note)

    class Passing(Brief):
        @before("pay", priority=1)
        def check(self, *args, **kwargs):
            super().check(*args, **kwargs)

    Passing().pay("ann", 5, "rent")
    assert log == ["rent"]


def test_of_two_hooks_of_one_name_that_has_hooks_each_runs_once(root, log):
    def mixin(label):
        return type(label, (root,), {"check": before("pay")(lambda self: log.append(label))})

    class Shop(mixin("near"), mixin("far")):
        def pay(self): ...

        @before("check")
        def announce(self):
            log.append("announce")

    Shop().pay()
    assert log == ["announce", "near", "far"]


def test_a_primarys_call_next_reaches_a_hook_in_its_place(root, log):
    class Store(root):
        def save(self):
            log.append("write")

    class Checked(root):
        @before("save", in_place=True)
        def check(self):
            log.append("check")

    class Logged(root):
        @primary
        def save(self, call_next):
            log.append("log")
            call_next()

    type("Order", (Logged, Checked, Store), {})().save()
    assert log == ["log", "check", "write"]
