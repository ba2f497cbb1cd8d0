"""From Python 3.14, an annotation may name what doesn't exist yet."""

import functools
import sys
import typing

import pytest

from mcombo import Group, Next, before, combination, forms, generics_of, primary

pytestmark = pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are eager")


def test_nothing_evaluates_a_forward_reference(log):
    def is_over(self, order: Later, limit):  # noqa: F821
        return order > limit

    @combination(register=False, checks=Group(("before",)), main=Group(()))
    @functools.lru_cache(0)
    def checked(checks: Later, main):  # noqa: F821
        return forms.progn(*checks, *main)

    class Shop:
        @primary(checked)
        def sell(self, order: Later): ...  # noqa: F821

        @before("sell", when=functools.partial(is_over, limit=1))
        def note(self):
            log.append("large")

    Shop().sell(2)
    assert (log, [*generics_of(Shop)["sell"].signature.parameters]) == (
        ["large"],
        ["self", "order"],
    )


def test_type_hints_leave_out_call_next():
    class Shop:
        @primary
        def sell(self, call_next: Next[[int], None], size: int): ...

    assert typing.get_type_hints(Shop.sell) == {"size": int}
