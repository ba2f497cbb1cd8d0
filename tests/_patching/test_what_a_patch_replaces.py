"""Which of a base's methods a patch stands for in a subclass, and what counts as a patch."""

import abc
import asyncio
import functools
import inspect
from types import FunctionType
from unittest import mock

import pytest
import wrapt

from mcombo import add_method, around, before, check, primary


def wrapping(cls, name):
    original = getattr(cls, name)
    return mock.patch.object(cls, name, lambda self: f"<{original(self)}>")


def replacing(cls, name, value="patch"):
    return mock.patch.object(cls, name, lambda self: value)


@pytest.fixture
def tables(root):
    class Table(root):
        @primary("list", of="names")
        def first(self):
            return "first"

        @primary("list")
        def names(self):
            return "table"

        @primary("list", of="names")
        def last(self):
            return "last"

    class Sorted(Table):
        @primary("list", of="names")
        def key(self):
            return "key"

        @primary("list", of="names")
        def order(self):
            return "order"

    class Filtered(Sorted): ...

    class Paged(Filtered): ...

    return Table, Sorted, Filtered, Paged


@pytest.mark.parametrize(
    ("patched", "names"),
    [
        ([0], "key order first patch last"),  # the operand that has the method's name
        ([1], "patch order first table last"),  # or else the first
        ([2], "patch key order first table last"),  # or else none
        ([1, 2], "patch patch order first table last"),
    ],
)
def test_a_patch_stands_for_one_operand_of_its_class(tables, patched, names, monkeypatch):
    for index in patched:
        monkeypatch.setattr(tables[index], "names", lambda self: "patch")
    assert tables[-1]().names() == names.split()


def test_patches_on_two_bases_with_no_operands_both_count(tables):
    *_, filtered, paged = tables
    with replacing(filtered, "names", "inner"), replacing(paged, "names", "outer"):
        assert type("Leaf", (paged,), {})().names()[:3] == ["outer", "inner", "key"]


def test_a_wrapper_passes_over_an_abstract_method_and_an_ignored_def(root):
    class Base(root):
        @primary("list", plain="ignore")
        def names(self):
            return "base"

    class Abstract(Base):
        @primary("list")
        @abc.abstractmethod
        def names(self): ...

    class Ignored(Abstract):
        def names(self):
            return "ignored"

    class Leaf(Ignored):
        @primary("list")
        def names(self):
            return "leaf"

    with wrapping(Ignored, "names"):
        assert Leaf().names() == ["leaf", "<base>"]


@pytest.mark.parametrize(
    ("middle", "expected"),
    [
        ("has nothing", ["leaf", "patch", "framework"]),
        ("ends the chain", ["leaf", "middle", "patch"]),
        ("passes on", ["leaf", "middle, patch", "base"]),
    ],
)
def test_under_join_a_patch_is_an_operand_unless_super_reaches_it(root, middle, expected):
    class Framework(root):
        def names(self):
            return "framework"

    class Base(Framework):
        @primary("list", plain="join")
        def names(self):
            return "base"

    class Middle(Base):
        if middle == "ends the chain":

            def names(self):
                return "middle"

        elif middle == "passes on":

            def names(self):
                return f"middle, {super().names()}"

    class Leaf(Middle):
        @primary("list")
        def names(self):
            return "leaf"

    with replacing(Base, "names"):
        assert Leaf().names() == expected


def test_a_patch_comes_ahead_of_its_classs_other_primaries(root, log):
    class Base(root):
        @primary(of="save")
        def validate(self, call_next):
            return f"validated {call_next()}"

        def save(self):
            return "saved"

        @before("save")
        def check(self):
            log.append("check")

    child = type("Child", (Base,), {})
    with replacing(Base, "save"):
        assert (child().save(), log) == ("patch", ["check"])


def test_a_sync_def_that_patches_an_async_method_keeps_it_async(root):
    class Base(root):
        async def fetch(self):
            return 1

        @around("fetch")
        async def double(self, call_next):
            return 2 * await call_next()

    def fetch(self):
        return asyncio.sleep(0, 5)

    child = type("Child", (Base,), {})
    with mock.patch.object(Base, "fetch", fetch):
        assert asyncio.run(child().fetch()) == 10
        assert inspect.iscoroutinefunction(child.fetch)


class Spy:
    def __init__(self, function):
        self.function = function

    def __get__(self, instance, owner):
        return self if instance is None else functools.partial(self, instance)

    def __call__(self, *args):
        return self.function(*args)


FAKES = {
    "None": lambda function: None,
    "Mock": lambda function: mock.Mock(),
    "PropertyMock": lambda function: mock.PropertyMock(),
    "partial": functools.partial,
    "partialmethod": functools.partialmethod,
    "singledispatchmethod": functools.singledispatchmethod,
    "cache": functools.cache,
    "wrapt": lambda function: wrapt.FunctionWrapper(function, lambda f, _, a, k: f(*a, **k)),
    "own class": Spy,
}


@pytest.mark.parametrize("fake", FAKES)
def test_a_hook_that_is_added_under_any_sort_of_patch_outlasts_it(root, log, hook, fake):
    class Job(root):
        def run(self):
            return 1

    child = type("Child", (Job,), {})
    with mock.patch.object(Job, "run", FAKES[fake](Job.run)):
        hook(Job, "run")
    assert (Job().run(), child().run(), log, check(Job)) == (1, 1, ["hook"] * 2, [])


@pytest.mark.parametrize("fake", ["cache", "wrapt", "own class"])
@pytest.mark.parametrize("wrapper", ["wrapt", "own class"])
def test_a_later_wrapper_of_such_a_decorated_method_runs_its_hooks_once(
    root, log, hook, fake, wrapper
):
    class Job(root):
        @FAKES[fake]
        def run(self):
            return 1

    child = type("Child", (Job,), {})
    hook(Job, "run")
    with mock.patch.object(Job, "run", FAKES[wrapper](vars(Job)["run"])):
        assert (Job().run(), child().run(), log) == (1, 1, ["hook"] * 2)
    assert (Job().run(), child().run(), log) == (1, 1, ["hook"] * 4)


@pytest.mark.parametrize("decorate", [lambda function: function, functools.cache])
def test_a_classs_own_def_is_not_taken_for_a_patch(root, log, decorate):
    class Job(root):
        @decorate
        def run(self):
            return 1

    add_method(Job, "run", lambda self: log.append("hook"), "before")
    if isinstance(Job.run, FunctionType):
        assert type(vars(Job)["run"]) is FunctionType
    Job.run = lambda self: 2
    assert (Job().run(), log) == (2, [])


def test_under_join_a_patch_that_super_reaches_leaves_a_nearer_one_its_place(root):
    class Framework(root):
        @primary("list", plain="join", of="names")
        def key(self):
            return "key"

        def names(self):
            return "framework"

    class Middle(Framework):
        def names(self):
            return f"middle, {super().names()}"

    class Near(Middle):
        @primary("list")
        def names(self):
            return "near"

    with replacing(Framework, "names", "far patch"), replacing(Near, "names", "near patch"):
        assert type("Leaf", (Near,), {})().names() == ["near patch", "middle, far patch", "key"]


def test_a_patch_of_an_operand_is_given_the_whole_call_as_in_python(root):
    class Base(root):
        @primary("list")
        def names(self, prefix):
            return prefix

    child = type("Child", (Base,), {})
    with replacing(Base, "names"), pytest.raises(TypeError, match="argument"):
        child().names("a")
