import abc
import dataclasses
import enum
import typing
import unittest

import pytest

from mcombo import CombinationWarning, add_method, after, around, before, combine, primary

ONCE = ["before", "after"]


@pytest.mark.parametrize("slots", [False, True])
def test_dataclasses(root, hooks_on, ordered, log, slots):
    class Base(root):
        def total(self):
            return 1

    @dataclasses.dataclass(slots=slots)
    class Line(*ordered(hooks_on("total"), Base)):
        count: int

        def total(self):
            return super().total() * self.count

        @around("total")
        def taxed(self, call_next):
            return call_next() + 10

    class Child(Line):
        pass

    assert (Line(2).total(), Child(3).total(), log) == (12, 13, ONCE * 2)


@pytest.mark.parametrize("slots", [False, True])
def test_hooks_on_the_methods_that_dataclass_writes(root, log, slots):
    @dataclasses.dataclass(frozen=True)
    class Base(root):
        name: str

    @dataclasses.dataclass(frozen=True, slots=slots)
    class Point(Base):
        x: int
        tags: tuple = dataclasses.field(default_factory=tuple, kw_only=True)

        def __post_init__(self):
            log.append("post")

        @after("__init__")
        @after("__repr__")
        @after("__eq__")
        @after("__hash__")
        def note(self):
            log.append(self.x)

    class Child(Point):
        pass

    assert repr(Child("a", 1)).endswith("Child(name='a', x=1, tags=())")
    assert log == ["post", 1, 1]
    assert Point("a", 2) != Point("a", 3)
    assert hash(Point("a", x=2)) == hash(("a", 2, ()))


def test_a_dataclass_made_while_a_hook_was_added_keeps_its_init(root):
    class Base(root):
        pass

    with add_method(Base, "__init__", lambda self: None, "before"):

        @dataclasses.dataclass
        class Point(Base):
            x: int

    assert Point(3).x == 3


def test_a_hook_does_not_make_an_abstract_method_concrete(hooks_on, ordered, log):
    class Base(abc.ABC):
        @abc.abstractmethod
        def run(self): ...

    class Hooked(*ordered(hooks_on("run"), Base)):
        @before
        def run(self): ...

    class Concrete(Hooked):
        def run(self):
            return 1

    with pytest.raises(TypeError, match="abstract"):
        Hooked()
    assert (Concrete().run(), log) == (1, ONCE)


def test_generic(hooks_on, ordered, log):
    item = typing.TypeVar("item")

    class Box(*ordered(hooks_on("get"), typing.Generic[item])):
        def get(self):
            return 1

    class IntBox(Box[int]):
        pass

    assert (Box[int]().get(), IntBox().get(), log) == (1, 1, ONCE * 2)


def test_a_protocol_gains_no_hidden_members():
    @typing.runtime_checkable
    class Checked(typing.Protocol):
        @primary("and")
        def is_valid(self):
            return False

    class Explicit(Checked):
        @primary("and")
        def is_valid(self):
            return True

    class Structural:
        def is_valid(self): ...

    assert Explicit().is_valid() is False
    assert isinstance(Structural(), Checked)


def test_init_behind_a_protocol(hooks_on, ordered, log):
    class Sized(typing.Protocol):
        size: int

    class Base:
        def __init__(self, size):
            self.size = size

    class Box(*ordered(hooks_on("__init__"), Sized), Base):
        pass

    assert (Box(2).size, log) == (2, ONCE)


def test_enum(hooks_on, log):
    class Colour(hooks_on("describe"), enum.Enum):
        RED = 1
        BLUE = 2

        def __init__(self, number):
            self.number = number

        @after("__init__")
        def made(self):
            log.append(self.number)

        def describe(self):
            return self.name

    assert [colour.name for colour in Colour] == ["RED", "BLUE"]
    assert (Colour.RED.describe(), log) == ("RED", [1, 2, *ONCE])


def test_a_mixins_hooks_on_an_enums_init(hooks_on, log):
    class Inherited(hooks_on("__init__"), enum.Enum):
        ONE = 1

    class Marked(hooks_on("__init__"), enum.Enum):
        ONE = 1

        @primary
        def __init__(self, number): ...

    assert log == ONCE * 2
    with pytest.warns(CombinationWarning, match="Mark that __init__ @primary"):

        class Unmarked(hooks_on("__init__"), enum.Enum):
            ONE = 1

            def __init__(self, number): ...


def test_a_named_tuple(log):
    @combine
    class Point(typing.NamedTuple):
        x: int

        @before("count")
        @before("size")
        def note(self):
            log.append(self.x)

        def size(self):
            return 2

    assert (Point(1).count(1), Point(3).size(), log) == (1, 2, [1, 3])


def test_unittest(hooks_on, ordered, log):
    class Case(*ordered(hooks_on("setUp"), unittest.TestCase)):
        @before("setUpClass")
        @classmethod
        def once(cls):
            log.append("class")

        def test_it(self):
            log.append("test")

    result = unittest.defaultTestLoader.loadTestsFromTestCase(Case).run(unittest.TestResult())
    assert (result.wasSuccessful(), log) == (True, ["class", *ONCE, "test"])


def test_dict(hooks_on, ordered, log):
    class Watched(*ordered(hooks_on("__setitem__"), dict)):
        @around("fromkeys")
        def as_list(cls, call_next):
            return list(call_next())

    watched = Watched(a=1)
    watched["b"] = 2
    assert (watched, log) == ({"a": 1, "b": 2}, ONCE)
    assert Watched.fromkeys("x") == ["x"]


def test_exception(hooks_on, ordered, log):
    class Failure(*ordered(hooks_on("__init__"), Exception)):
        pass

    assert (Failure("why").args, log) == (("why",), ONCE)


def test_a_hook_on_hash_leaves_a_dataclass_unhashable(root, hook):
    class Base(root):
        def __hash__(self):
            return 7

    hook(Base, "__hash__")

    @dataclasses.dataclass
    class Point(Base):
        x: int

    for _ in range(2):
        with pytest.raises(TypeError, match="unhashable type: 'Point'"):
            hash(Point(1))
    assert (Point.__hash__, hash(Base())) == (None, 7)
