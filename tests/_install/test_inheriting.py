"""A class shows no method that it doesn't have."""

import enum

import pytest

from mcombo import NoPrimaryMethodError, before, primary


def test_a_named_hook_alone_gives_no_attribute_and_no_special_method(root):
    class Mixin(root):
        @before("post", "__len__", "__iter__", "__call__")
        def note(self): ...

    class Child(Mixin): ...

    for cls in Mixin, Child:
        assert not any(hasattr(cls, name) for name in ("post", "__len__", "__iter__"))
        assert bool(cls()) and not callable(cls())
        with pytest.raises(NoPrimaryMethodError):
            cls().post()


def test_an_inherited_special_method_is_the_bases(sized, log):
    base, child, leaf = sized
    assert child.__len__ is base.__len__
    assert (len(child()), child.__len__(child()), len(leaf()), log) == (2, 2, 4, ["hook"] * 3)


@pytest.mark.parametrize("hooked", range(3))
def test_a_reflected_operator_keeps_its_turn(hook, log, hooked):
    class Text:
        def __mul__(self, other):
            return "left"

        def __rmul__(self, other):
            return "right"

    class Bold(Text): ...

    class Bolder(Bold): ...

    class Own(Bolder):
        def __rmul__(self, other):
            return "own"

    hook((Text, Bold, Bolder)[hooked], "__rmul__")
    assert (Text() * Bold(), Bold() * Bolder(), Text() * Bolder(), log) == ("left",) * 3 + ([],)
    assert (1 * Bolder(), Bolder() * Own(), log) == ("right", "own", ["hook"] * 2)


def test_enums_get_the_methods_that_enum_gives_them(hook, log):
    class Base(enum.Enum): ...

    class Bits(enum.Flag): ...

    hook(Base, "__repr__")
    hook(Bits, "__or__")

    class Level(int, Base):
        LOW = 1

    class Mode(int, Bits):
        READ = 1
        WRITE = 2

    log.clear()
    assert (repr(Level.LOW), type(Mode.READ | Mode.WRITE), log) == (
        "<Level.LOW: 1>",
        Mode,
        ["hook"] * 2,
    )


@pytest.mark.parametrize("is_late", [False, True])
def test_naming_a_base_runs_what_it_inherits_and_super_goes_on(root, hook, log, is_late):
    class Root(root):
        def who(self):
            return "root"

        name = property(lambda self: "root")

    for name in () if is_late else ("who", "name"):
        hook(Root, name)

    class Left(Root): ...

    class Right(Root):
        def who(self, suffix=""):
            return "right" + suffix

        name = property(lambda self: "right")

    class Both(Left, Right):
        def who(self):
            return Left.who(self), super().who("!")

        @property
        def name(self):
            return Left.name.fget(self), super().name

    for name in ("who", "name") if is_late else ():
        hook(Root, name)
    assert (Both().who(), Both().name) == (("root", "right!"), ("root", "right"))
    assert (Left().who(), Left().name, log) == ("root", "root", ["hook"] * 4)


def test_super_passes_through_a_primary_that_names_no_arguments(root):
    class Root(root):
        def run(self, size): ...

    class Left(Root):
        @primary
        def run(self, call_next):
            return "left", call_next()

    class Right(Root):
        def run(self, width, height):
            return width * height

    class Both(Left, Right):
        def run(self):
            return super().run(2, 3)

    assert Both().run() == ("left", 6)
