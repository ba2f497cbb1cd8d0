import sys
import threading
from unittest import mock

import pytest

from mcombo import CombinationError, CombinationWarning, add_method, before, primary
from tests._patching.test_wrappers_and_mocks import snapshot


@pytest.fixture
def classes(root, log):
    class Base(root):
        def save(self):
            log.append("base")

    class Override(Base):
        def save(self):
            log.append("override")

        def __init_subclass__(cls):
            pass

    class Hooked(Base):
        @before("save")
        def check(self):
            log.append("check")

    return Base, Override, Hooked


def test_it_reaches_present_and_future_subclasses_and_leaves_no_trace(classes, log):
    base, override, hooked = classes
    original = snapshot(*classes)
    with add_method(base, "save", lambda self: log.append("added"), "after") as handle:

        class Future(override):
            def save(self):
                super().save()

        held = base().save
        for cls in base, hooked, Future:
            cls().save()
    handle.remove()
    assert log == ["base", "added", "check", "base", "added", "override", "added"]
    assert snapshot(*classes) == original
    assert Future.save.__code__.co_filename == __file__
    assert not [name for name in vars(Future) if "mcombo" in name or name == "__init_subclass__"]
    log.clear()
    held()
    assert log == ["base"]


def test_a_class_made_meanwhile_keeps_adopting_its_subclasses(log):
    class Base:
        def save(self): ...

    with add_method(Base, "save", lambda self: None, "before"):

        class Middle(Base):
            @before("load")
            def check(self):
                log.append("check")

    class Leaf(Middle):
        def load(self): ...

    Leaf().load()
    assert log == ["check"]


def test_changes_that_overlap_a_patch(classes, log):
    base = classes[0]
    original = snapshot(*classes)
    for call_between in True, False:
        handle = add_method(base, "save", lambda self: log.append("gone"), "before")
        with mock.patch.object(base, "save"):
            handle.remove()
        if call_between:
            base().save()
            classes[2]().save()
            assert snapshot(*classes) == original
    with mock.patch.object(base, "save"):
        handle = add_method(base, "save", lambda self: log.append("added"), "before")
    base().save()
    handle.remove()
    assert log == ["base", "check", "base", "added", "base"]
    assert snapshot(base) == original[:1]


def test_operands_primaries_and_options(root):
    class Box(root):
        @primary("list")
        def tags(self):
            return "own"

        def size(self):
            return 1

    add_method(Box, "tags", lambda self: "first", "list", priority=1)
    add_method(Box, "names", lambda self: "new", "list")
    add_method(Box, "size", lambda self, call_next: call_next() + 1)
    add_method(Box, "size", lambda self, call_next: 0, "around", when=lambda self: False)
    assert (Box().tags(), Box().names(), Box().size()) == (["first", "own"], ["new"], 2)


@pytest.mark.parametrize(
    ("name", "function", "qualifiers", "problem"),
    [
        ("save", lambda self, extra: None, ["before"], "can accept no call"),
        ("save", lambda self: None, ["around"], "needs call_next"),
        ("save", lambda self: None, ["sideways"], "in no group"),
        ("save", 3, ["before"], "not a method"),
        (3, lambda self: None, ["before"], "method's name"),
        ("svae", lambda self: None, ["before"], "mean 'save'"),
    ],
)
def test_bad_input_changes_nothing(classes, name, function, qualifiers, problem):
    original = snapshot(*classes)
    with pytest.raises((CombinationError, CombinationWarning), match=problem):
        add_method(classes[0], name, function, *qualifiers)
    assert snapshot(*classes) == original


def test_one_subclass_that_cannot_take_it_stops_it_for_all(classes):
    class Async(classes[0]):
        async def save(self): ...

    original = snapshot(*classes)
    with pytest.raises(CombinationError, match=r"Async\.save"):
        add_method(classes[0], "save", lambda self, call_next: call_next(), "around")
    assert snapshot(*classes) == original


def test_a_class_that_failed_is_no_obstacle(classes, log):
    with pytest.raises((CombinationError, RuntimeError)) as caught:

        class Broken(classes[0]):
            @before("save")
            def check(self, extra): ...

    add_method(classes[0], "save", lambda self: log.append("added"), "before")
    classes[0]().save()
    assert log == ["added", "base"]
    assert "Broken" in str(caught.value)  # whose traceback has kept the class alive


def test_built_in_classes_are_refused():
    with pytest.raises(CombinationError, match="Add the method to a subclass"):
        add_method(dict, "get", lambda self: None, "before")


def test_eight_threads_never_see_half_a_method(root):
    class Base(root):
        def run(self, seen):
            seen.append("base")

    class Child(Base):
        def run(self, seen):
            super().run(seen)

    failures = []

    def work(number):
        def around_it(self, call_next, seen):
            seen.append(("in", number))
            call_next(seen)
            seen.append(("out", number))

        def call(cls, is_added):
            cls().run(seen := [])
            middle = seen.index("base")
            entered = [mark for _, mark in seen[:middle]]
            assert seen[middle + 1 :] == [("out", mark) for mark in reversed(entered)]
            assert len(set(entered)) == len(entered)
            assert (number in entered) == is_added

        try:
            for _ in range(12):
                with add_method(Base, "run", around_it, "around"):
                    fresh = type(
                        "Fresh", (Child,), {"run": lambda self, seen: Child.run(self, seen)}
                    )
                    for cls in (Base, Child, fresh) * 20:
                        call(cls, True)
                for cls in (Base, Child, fresh) * 20:
                    call(cls, False)
        except BaseException as error:
            failures.append(error)

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    threads = [threading.Thread(target=work, args=(number,)) for number in range(8)]
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    finally:
        sys.setswitchinterval(interval)
    assert failures == []


def test_a_base_is_never_combined_while_its_subclass_is_not(root):
    """Another thread's call would then pass for a `super()` call, or skip the hook."""

    class Base(root):
        def save(self): ...

    class Child(Base):
        def save(self):
            super().save()

    plain, states = [vars(cls)["save"] for cls in (Base, Child)], set()

    def look(*event):
        states.add((vars(Base)["save"] is not plain[0], vars(Child)["save"] is not plain[1]))

    sys.setprofile(look)
    try:
        add_method(Base, "save", lambda self: None, "before").remove()
    finally:
        sys.setprofile(None)
    assert states == {(False, False), (False, True), (True, True)}
