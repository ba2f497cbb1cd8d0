import abc
import types
import typing

import pytest

from mcombo import (
    CombinationError,
    CombinationWarning,
    Combined,
    CombinedMeta,
    after,
    before,
    check,
    combine,
)


@pytest.fixture
def guard(log):
    class Guard:
        def save(self):
            log.append("save")

        @before("save")
        def check(self):
            log.append("check")

    return Guard


class Rude:
    def __init_subclass__(cls):
        pass


def test_the_metaclass_adds_nothing_to_instances():
    item = typing.TypeVar("item")

    class Box(Combined, typing.Generic[item], abc.ABC):
        __slots__ = ("size",)

        def fill(self): ...

        @after("fill")
        def measure(self):
            self.size = 1

    box = Box[int]()
    box.fill()
    assert box.size == 1
    assert not hasattr(box, "__dict__")


@pytest.mark.parametrize("step", [1, -1])
def test_it_merges_with_another_metaclass(log, step):
    class Registering(type):
        def __init__(cls, *args):
            log.append(cls.__name__)
            super().__init__(*args)

    class Both(*(CombinedMeta, Registering)[::step]):
        pass

    class Job(metaclass=Both):
        def run(self): ...

        @before
        def run(self):
            log.append("before")

    Job().run()
    assert log == ["Job", "before"]


def test_classes_made_without_a_class_statement(log):
    def fill(namespace):
        namespace["run"] = before(lambda self: log.append("before"))
        namespace["run"] = lambda self: log.append("run")

    job = types.new_class("Job", (Combined,), exec_body=fill)
    type("Child", (job,), {"run": after(lambda self: log.append("after"))})().run()
    assert log == ["before", "run", "after"]


def test_a_plain_class_keeps_a_def_that_a_hook_overwrites(log):
    class Job:
        def run(self):
            log.append("run")

        @before
        def run(self):
            log.append("before")

    Job().run()
    assert log == ["before", "run"]


def test_init_subclass_still_gets_its_keywords(guard, log):
    class Tagged(guard):
        def __init_subclass__(cls, tag):
            log.append(tag)

    class Child(Tagged, tag="t"):
        def save(self):
            log.append("child")

    Child().save()
    assert log == ["t", "check", "child"]


def test_combine_covers_a_base_that_keeps_init_subclass_to_itself(guard, log):
    @combine
    class Order(Rude, guard):
        def save(self):
            log.append("order")

    class Child(Order):
        def save(self):
            log.append("child")

    Order().save()
    Child().save()
    assert log == ["check", "order", "check", "child"]


def test_without_combine_an_inherited_method_still_runs_its_hooks(guard, log):
    class Order(Rude, guard):
        pass

    Order().save()
    assert log == ["check", "save"]


def test_without_combine_an_override_warns_once_and_is_then_combined(guard, log):
    class Order(Rude, guard):
        def save(self):
            super().save()

    with pytest.warns(CombinationWarning, match="@combine"):
        Order().save()
    Order().save()
    assert log == ["save", "check", "save"]


def test_a_receiver_of_another_class_gets_the_whole_method(guard, log):
    guard.save(types.SimpleNamespace())
    assert log == ["check", "save"]


def test_bases_that_are_assigned_later(root, log):
    class Base(root):
        def save(self): ...

        def load(self): ...

        @before("save")
        def old(self):
            log.append("old")

    class Checked(root):
        @before("save", "load")
        def new(self):
            log.append("new")

    class Child(Base):
        pass

    class Leaf(Child):
        pass

    for bases, expected in ((Checked, Base), ["new", "old", "new"]), ((Base,), ["old"]):
        Child.__bases__ = bases
        if root is object:
            assert "combine(Leaf)" in check(Leaf)[0]
            combine(Child)
        log.clear()
        Leaf().save(), Leaf().load()
        assert (log, check(Child, Leaf)) == (expected, [])
    assert "load" not in vars(Leaf)


def test_bases_whose_hooks_do_not_fit_are_not_taken():
    class Base(Combined):
        def save(self): ...

    class Waiting(Combined):
        @before("save")
        async def check(self): ...

    class Child(Base):
        pass

    with pytest.raises(CombinationError, match="async"):
        Child.__bases__ = Waiting, Base
    assert Child.__bases__ == (Base,)


def test_a_subclass_that_has_no_module(hook, log):
    base = type("Base", (), {"save": lambda self: None})
    hook(base, "save")
    eval("type('Child', (base,), {})", {"base": base})().save()
    assert log == ["hook"]
