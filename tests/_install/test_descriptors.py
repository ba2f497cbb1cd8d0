"""A descriptor or a value stays what it is, with the hooks running inside it."""

import dataclasses
import functools
import inspect
from collections.abc import Hashable

import pytest
import wrapt

from mcombo import CombinationError, add_method, around, before


class Tagged(property):
    def __init__(self, function, tag):
        super().__init__(function)
        self.tag = tag

    def __get__(self, instance, owner=None):
        return self if instance is None else [self.tag, super().__get__(instance, owner)]

    def __set__(self, instance, value):
        instance.given = value


class Once:
    def __init__(self, function):
        self.function = function

    def __get__(self, instance, owner=None):
        if instance is None:
            return self
        return vars(instance).setdefault(self.function.__name__, self.function(instance))


class OfClass:
    def __init__(self, function):
        self.function = function

    def __get__(self, instance, owner):
        return self.function(owner)


class Counted:
    def __init__(self, function):
        self.function, self.calls = function, 0

    def __get__(self, instance, owner=None):
        return self if instance is None else functools.partial(self, instance)

    def __call__(self, *args):
        self.calls += 1
        return self.function(*args)


def test_a_property_subclass(root, hook, log):
    class Base(root):
        size = Tagged(lambda self: 1, "tag")

    class Between(Base): ...

    class Leaf(Between):
        @property
        def size(self):
            return super().size

    hook(Base, "size")
    base = Base()
    base.size = 5
    assert (type(vars(Between)["size"]), Between.size.tag, base.given) == (Tagged, "tag", 5)
    assert [cls().size for cls in (Base, Between, Leaf)] == [["tag", 1]] * 3
    assert log == ["hook"] * 3


def test_a_descriptor_that_caches_keeps_what_an_around_gave(root):
    class Box(root):
        @Once
        def size(self):
            return 1

        @around("size")
        def double(self, call_next):
            return 2 * call_next()

    box = Box()
    assert (box.size, box.size, type(Box.size)) == (2, 2, Once)


def test_a_descriptor_that_passes_the_class(hook, log):
    class Base:
        @OfClass
        def name(cls):
            return cls.__name__

    class Child(Base):
        @OfClass
        def name(cls):
            return super().name.upper()

    hook(Base, "name")
    assert (Base.name, Child.name, log) == ("Base", "CHILD", ["hook"] * 2)


def test_a_callable_object(root, hook, log):
    class Base(root):
        @Counted
        def run(self, size):
            return size

    class Child(Base):
        def run(self, size):
            return super().run(size)

    original = vars(Base)["run"]
    with hook(Base, "run"):
        assert (Base().run(1), Base.run(Base(), 2), Child().run(3)) == (1, 2, 3)
        assert isinstance(vars(Base)["run"], Counted)
        assert (Base.run.calls, log) == (3, ["hook"] * 3)
    assert vars(Base)["run"] is original


@pytest.mark.parametrize("dress", [lambda function: function, classmethod])
def test_hooks_run_on_a_cache_hit_too(hook, log, dress):
    prices = type("Prices", (), {"get": dress(functools.lru_cache(lambda self: 1))})
    hook(prices, "get")
    one = prices()
    assert (one.get(), one.get(), log) == (1, 1, ["hook"] * 2)
    assert one.get.cache_info().hits == prices.get.cache_info().hits == 1


def test_singledispatchmethod_still_registers(hook, log):
    class Shower:
        @functools.singledispatchmethod
        def show(self, value):
            return "any"

    hook(Shower, "show")
    Shower.show.register(int, lambda self, value: "int")
    assert (Shower().show(1), Shower().show(""), log) == ("int", "any", ["hook"] * 2)


def test_a_wrapt_wrapper_looks_as_it_did(hook):
    class Job:
        @wrapt.decorator(lambda wrapped, instance, args, kwargs: wrapped(*args, **kwargs))
        async def run(self): ...

    hook(Job, "run")
    assert vars(Job)["run"]._self_wrapper.__name__ == "<lambda>"
    assert inspect.iscoroutinefunction(Job().run)


def test_one_that_hides_its_function_is_refused_by_name(hook):
    class Sealed:
        def __get__(self, instance, owner=None): ...

    with pytest.raises(CombinationError, match="a Sealed, a descriptor"):
        hook(type("Box", (), {"size": Sealed()}), "size")


@pytest.fixture
def shape(root):
    class Shape(root):
        sides = property(lambda self: 0, doc="How many.")

    add_method(Shape, "sides", lambda self: None, "before")
    return Shape


def test_data_over_a_property_stays_data(shape):
    class Square(shape):
        sides = 4

    class Slotted(shape):
        __slots__ = ("sides",)

    square, slotted = Square(), Slotted()
    assert (Square.sides, square.sides, shape.sides.__doc__) == (4, 4, "How many.")
    square.sides = slotted.sides = 5
    assert (square.sides, slotted.sides) == (5, 5)


@pytest.mark.parametrize("slots", [False, True])
@pytest.mark.parametrize("default", [lambda: 3, lambda: dataclasses.field(default=3)])
def test_a_dataclass_field_over_a_property(shape, slots, default):
    @dataclasses.dataclass(slots=slots)
    class Polygon(shape):
        sides: int = default()

    assert (Polygon().sides, Polygon(7).sides) == (3, 7)


def test_a_property_subclass_keeps_its_deleter(root, hook, log):
    class Documented(property):
        pass

    class Box(root):
        size = Documented(lambda self: 1, None, lambda self: log.append("deleted"))

    hook(Box, "size")
    box = Box()
    assert box.size == 1
    del box.size
    assert log == ["hook", "deleted"]


@pytest.mark.parametrize("is_refused", [True, False])
def test_a_hook_on_eq_leaves_hashing_as_the_class_has_it(root, is_refused):
    class Point(root):
        @before
        def __eq__(self, other): ...

        if is_refused:
            __hash__ = None

    assert isinstance(Point(), Hashable) is not is_refused
