import abc
import asyncio
import math
from decimal import Decimal

import pytest

from mcombo import CombinationError, after, around, before, define_combination, primary


def stack(root, combination, values, log=None, **options):
    """An instance whose primaries give these values, most specific first."""
    cls = root
    for value in reversed(values):

        class Layer(cls):
            @primary(combination, **options)
            def f(self, *, value=value):
                if log is not None:
                    log.append(value)
                if isinstance(value, BaseException):
                    raise value
                return value

        cls = Layer
    return cls()


@pytest.mark.parametrize(
    ("name", "values", "result", "ran"),
    [
        ("and", [1, "", 3], "", 2),
        ("and", [1, 2], 2, 2),
        ("or", [0, "x", 3], "x", 2),
        ("+", ["a", "b", "c"], "abc", 3),
        ("+", [Decimal(1), Decimal(2)], Decimal(3), 2),
        ("list", [1], [1], 1),
        ("append", [(1,), [2, 3]], [1, 2, 3], 2),
        ("max", [[1, 5]], [1, 5], 1),
        ("max", [1, 5, 2], 5, 3),
        ("min", [3, 1, 2], 1, 3),
        ("progn", [1, 2], 2, 2),
        ("first", [None, 0, 1], 0, 2),
        ("merge", [{"a": 1}, {"a": 2, "b": 2}], {"a": 1, "b": 2}, 2),
        ("cleanup", [1, 2], None, 2),
    ],
)
def test_results(root, log, name, values, result, ran):
    assert stack(root, name, values, log).f() == result
    assert log == values[:ran]


def test_append_and_merge_copy_but_nconc_extends(root):
    head, mapping = [1], {"a": 1}
    assert stack(root, "append", [head]).f() is not head
    assert stack(root, "merge", [mapping]).f() is not mapping
    assert stack(root, "nconc", [head, [2]]).f() is head
    assert head == [1, 2]


def test_cleanup_runs_all_and_names_the_failures(root, log):
    errors = [KeyError("a"), 1, OSError("b")]
    with pytest.raises(ExceptionGroup) as caught:
        stack(root, "cleanup", errors, log).f()
    assert log == errors
    assert caught.value.exceptions == (errors[0], errors[2])
    assert all("Layer.f (" in error.__notes__[0] for error in caught.value.exceptions)


def test_cleanup_lets_an_interrupt_through_as_itself(root, log):
    with pytest.raises(KeyboardInterrupt) as caught:
        stack(root, "cleanup", [KeyboardInterrupt(), OSError()], log).f()
    assert len(log) == 2
    assert isinstance(caught.value.__context__, ExceptionGroup)


def test_options_hold_for_the_whole_hierarchy(root, log):
    class Base(root):
        @primary("list", order="most-specific-last", before_after=True)
        def f(self):
            return "base"

    class Child(Base):
        @primary("list")
        def f(self):
            return "child"

        @before("f")
        @after("f")
        def note(self):
            log.append("hook")

        @around("f")
        def outer(self, call_next):
            return tuple(call_next())

    assert (Child().f(), log) == (("base", "child"), ["hook", "hook"])


@pytest.mark.parametrize(
    ("plain", "result"),
    [("join", ["leaf", "middle+base", "mixin"]), ("ignore", ["leaf", "mixin"])],
)
def test_plain_methods_that_use_super(root, plain, result):
    class Base:
        def f(self):
            return "base"

    class Mixin(root):
        @primary("list", plain=plain)
        def f(self):
            return "mixin"

    class Middle(Mixin, Base):
        def f(self):
            return "middle+" + super().f()

    class Leaf(Middle):
        @primary("list")
        def f(self):
            return "leaf"

    assert Leaf().f() == result


def test_plain_methods_as_operands(root):
    class Base(root):
        def f(self):
            return 1

    class Middle(Base):
        @primary("list", plain="primary")
        def f(self):
            return 2

    class Leaf(Middle):
        def f(self):
            return 3

    assert (Leaf().f(), Base().f()) == ([3, 2, 1], 1)


def test_abstract_methods_and_objects_own_never_count(root, log):
    class Base(abc.ABC):
        @abc.abstractmethod
        def f(self): ...

    class Child(Base, *{root} - {object}):
        @primary("list")
        def f(self):
            return 1

        @primary("progn")
        def __init__(self, name):
            log.append(name)

    assert (Child("x").f(), log) == ([1], ["x"])


def test_a_super_call_that_definition_cannot_see_fails_when_made(root):
    def inherited(instance):
        return super(type(instance), instance).f()

    class Child(type(stack(root, "and", [True]))):
        @primary("and")
        def f(self):
            return inherited(self)

    with pytest.raises(CombinationError, match="Delete that call"):
        Child().f()


def test_the_short_form(root):
    product = define_combination(
        "product", lambda *values: math.prod(values), identity_with_one_argument=True, doc="Times."
    )
    assert (product.name, product.__doc__) == ("product", "Times.")
    assert stack(root, product, [2, 3, 4]).f() == 24
    assert stack(root, "product", ["alone"]).f() == "alone"


def test_a_lazy_operator_stops_early(root, log):
    define_combination("all", operator=all, lazy=True)
    assert stack(root, "all", [1, 0, 2], log).f() is False
    assert log == [1, 0]


def test_a_lazy_operator_over_async_methods(root):
    async def first_true(values):
        async for value in values:
            if value:
                return value

    class Job(root):
        @primary(define_combination("first-true", first_true, lazy=True), of="f")
        async def _(self):
            return 0

        @primary("first-true", of="f")
        def _(self):
            return 7

        @primary("first-true", of="f")
        async def _(self):
            raise AssertionError

    assert asyncio.run(Job().f()) == 7


def test_a_name_belongs_to_its_module():
    define_combination("mine", max)
    assert define_combination("mine", min).name == "mine"
    with pytest.raises(CombinationError, match="is built in"):
        define_combination("and", all)
    with pytest.raises(CombinationError, match="belongs to the module"):
        exec("define('mine', max)", {"define": define_combination, "__name__": "other"})


@pytest.mark.parametrize("name", ["merge", "append", "nconc", "+", "max", "min", "product"])
@pytest.mark.parametrize("culprit", ["one", "two"])
def test_a_bad_value_names_its_method(root, name, culprit):
    define_combination("product", lambda *values: math.prod(values))
    good = {"merge": {}, "append": [], "nconc": []}.get(name, 1)

    class Job(root):
        @primary(name, of="f")
        def one(self):
            return None if culprit == "one" else good

        @primary(name, of="f")
        def two(self):
            return None if culprit == "two" else good

    with pytest.raises((TypeError, AttributeError)) as caught:
        Job().f()
    [note] = caught.value.__notes__
    assert note.startswith(f"Job.{culprit} (")


def test_a_call_by_the_classs_own_name_is_no_inherited_call(root):
    class Base(root):
        @primary("+")
        def size(self):
            return 1

    class Tree(Base):
        children = ()

        @primary("+")
        def size(self):
            return sum(Tree.size(child) for child in self.children)

    tree = Tree()
    tree.children = [Tree(), Tree()]
    assert tree.size() == 3
