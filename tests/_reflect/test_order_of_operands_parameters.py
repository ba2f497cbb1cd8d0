"""An operand may list its parameters in any order, but it may also give callers their signature."""

import warnings

import pytest

from mcombo import CombinationWarning, add_method, generic, primary


@pytest.fixture
def account(root):
    class Account(root):
        @primary("list")
        def pay(self, amount, to, note=""):
            return amount

    return Account


@pytest.mark.parametrize(
    "operand",
    [
        lambda self, to, amount, note="": amount,
        lambda self, amount, note, to: amount,
        lambda self, to, fee, amount, note="": amount,
    ],
)
def test_a_named_operand_that_would_swap_callers_arguments_warns(account, operand):
    with pytest.warns(CombinationWarning, match="another order than Account.pay"):
        type("Limited", (account,), {"limit": primary("list", of="pay")(operand)})
    with warnings.catch_warnings(action="error"), pytest.raises(CombinationWarning):
        add_method(account, "pay", operand, "list", priority=1)
    assert account().pay(5, "Bo") == [5]


@pytest.mark.parametrize(
    "operand",
    [
        lambda self, to, amount: amount,  # which lacks a name, and so doesn't give the signature
        lambda self, amount, to, note="": amount,
        lambda self, amount, to, note="", fee=0: amount,
    ],
)
def test_one_that_leaves_callers_as_they_were_does_not(account, operand):
    limited = type("Limited", (account,), {"limit": primary("list", of="pay")(operand)})
    assert limited().pay(5, "Bo") == [5, 5]


def test_an_override_sets_its_own_order_as_in_python(account):
    class Reversed(account):
        @primary("list")
        def pay(self, to, amount, note=""):
            return amount

    assert Reversed().pay("Bo", 5) == [5, 5]


def test_a_generic_settles_the_order(account):
    class Limited(account):
        @generic("list")
        def pay(self, amount, to, note=""): ...

        @primary("list", of="pay")
        def limit(self, to, amount, note=""):
            return amount

    assert Limited().pay(5, "Bo") == [5, 5]
