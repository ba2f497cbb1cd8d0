"""Patches of special methods and properties, and under a user's own combination."""

import functools
from unittest import mock

from mcombo import before, check, qualified
from tests._combine.test_long_form import guarded


def test_patches_reach_an_inherited_special_method_as_any_other(sized, log):
    base, child, _ = sized
    with mock.patch.object(base, "__len__", lambda self: 9):
        assert (len(child()), child.__len__(child())) == (9, 9)
    original = child.__len__
    with mock.patch.object(
        child, "__len__", functools.wraps(original)(lambda self: original(self))
    ):
        assert (len(child()), check(child)) == (2, [])
    assert log == ["hook"] * 3


def test_a_property_that_is_patched_in_keeps_its_setter_in_a_subclass(root, log):
    class Base(root):
        @property
        def size(self):
            return 1

    class Logged(Base):
        @before("size")
        def note(self):
            log.append("read")

    thing = Logged()
    Base.size = property(lambda self: self.kept, lambda self, value: setattr(self, "kept", value))
    thing.kept = 2
    assert thing.size == 2
    thing.size = 3
    assert (thing.size, log) == (3, ["read", "read"])


def test_a_patch_on_a_base_leaves_its_preconditions(log):
    class Base:
        @qualified("require", of="f", combination=guarded())
        def check(self):
            log.append("checked")

        def f(self): ...

    class Child(Base): ...

    with mock.patch.object(Base, "f", lambda self: "patched"):
        assert (Child().f(), log) == ("patched", ["checked"])
