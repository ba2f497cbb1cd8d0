import functools

import pytest

from mcombo import after, around, before, primary


def test_classmethods(root, log):
    class Base(root):
        @classmethod
        def create(cls, name):
            return cls, name

        @before("create")
        @classmethod
        def below(cls):
            log.append(cls.__name__)

    class Child(Base):
        @classmethod
        def create(cls, name):
            return super().create(name.upper())

        @classmethod
        @after("create")
        def above(cls, name):
            log.append(name)

    assert Child.create("x") == Child().create("x") == (Child, "X")
    assert log == ["Child", "x"] * 2


def test_a_classmethod_hook_on_an_instance_method_gets_the_class(root, log):
    class Job(root):
        def run(self): ...

        @before("run")
        @classmethod
        def count(cls):
            log.append(cls)

    Job().run()
    assert log == [Job]


def test_properties_keep_their_setter_and_super(root, log):
    class Base(root):
        @property
        def size(self):
            return self._size

        @size.setter
        def size(self, value):
            self._size = value

    class Doubled(Base):
        @around("size")
        def double(self, call_next):
            return call_next() * 2

    class Plus(Doubled):
        @property
        def size(self):
            return super().size + 1

    doubled, plus = Doubled(), Plus()
    doubled.size = plus._size = 3
    assert (doubled.size, plus.size) == (6, 8)


def test_a_constant_may_override_a_hooked_property(root):
    class Base(root):
        @property
        def name(self):
            return "base"

        @around("name")
        def shout(self, call_next):
            return call_next().upper()

    class Child(Base):
        name = "child"

    assert Child().name == "CHILD"


@pytest.mark.parametrize("getter", [property, functools.cached_property])
def test_getters_as_operands(root, getter):
    class Base(root):
        @getter
        @primary("list")
        def tags(self):
            return "base"

    class Child(Base):
        @primary("list")
        @getter
        def tags(self):
            return "child"

    child = Child()
    assert child.tags == ["child", "base"]
    assert (child.tags is child.tags) == (getter is functools.cached_property)


def test_a_setter_after_a_decorated_getter(root):
    class Box(root):
        @primary("+")
        @property
        def size(self):
            return self._size

        @size.setter
        def size(self, value):
            self._size = value

    box = Box()
    box.size = 2
    assert box.size == 2


def test_dunders(root, log):
    class Bag(root):
        def __new__(cls, *items):
            return super().__new__(cls)

        @primary("+")
        def __len__(self):
            return 2

        @before("__new__")
        @before("__init__")
        def note(self, *items):
            log.append(items)

        @before
        def __eq__(self, other):
            log.append("eq")

    class Bigger(Bag):
        @primary("+")
        def __len__(self):
            return 3

    bag = Bigger(1)
    assert len(bag) == 5
    assert bag == bag
    assert log == [(1,), (1,), "eq"]
    assert hash(bag) == object.__hash__(bag)


def test_none_removes_a_method_as_in_plain_python(root):
    class Base(root):
        def __hash__(self):
            return 1

        @before("__hash__")
        def note(self): ...

    class Child(Base):
        def __eq__(self, other):
            return True

    class Grandchild(Child):
        pass

    assert hash(Base()) == 1
    assert Child.__hash__ is Grandchild.__hash__ is None
