import attrs
import pytest

from mcombo import CombinationError, after, before


@pytest.mark.parametrize("slots", [False, True])
def test_hooks_super_and_init(root, hooks_on, ordered, log, slots):
    class Base(root):
        def total(self):
            return 1

    @attrs.define(slots=slots)
    class Line(*ordered(hooks_on("total"), Base)):
        count: int

        def total(self):
            return super().total() * self.count

        @after("__init__")
        def made(self):
            log.append(self.count)

    assert (Line(2).total(), log) == (2, [2, "before", "after"])
    assert Line(1) == Line(count=1)


def test_a_method_that_attrs_held_back_is_an_error(root):
    with pytest.raises((CombinationError, RuntimeError)) as caught:

        @attrs.define(slots=False)
        class Line(root):
            @before("__repr__")
            def note(self): ...

        repr(Line())
    assert "Define __repr__" in str(caught.value)
