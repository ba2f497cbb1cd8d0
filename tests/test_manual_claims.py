"""Where the manual says "any" or "every", try a spread of cases and not just one."""

import abc
import asyncio
import ctypes
import dataclasses
import enum
import functools
import itertools
import types
from typing import ClassVar, Generic, Protocol, TypeVar

import pluggy
import pytest

from mcombo import (
    CombinationError,
    add_method,
    after,
    around,
    before,
    explain,
    generic,
    muted,
    primary,
    trace,
)
from mcombo.recipes import gather, pipeline
from mcombo_pluggy import CombinedPluginManager


class OwnMeta(type):
    def __prepare__(name, bases):
        return {"prepared": True}


class Unassignable(type):
    def __setattr__(cls, name, value):
        raise TypeError(f"can't set {name}")


def class_of(*bases, decorator=lambda cls: cls, body=None, arguments=(), **keywords):
    """Return a function that makes such a class from some methods, and gives an instance."""

    def make(methods):
        def fill(namespace):
            for name, value in {**(body or {}), **methods}.items():
                namespace[name] = value

        return decorator(types.new_class("Thing", bases, keywords, fill))(*arguments)

    return make


CLASSES = {
    "slots": class_of(body={"__slots__": ()}),
    "frozen": class_of(decorator=dataclasses.dataclass(frozen=True)),
    "slotted dataclass": class_of(decorator=dataclasses.dataclass(slots=True)),
    "abstract base": class_of(abc.ABC),
    "generic": class_of(Generic[TypeVar("T")]),
    "protocol's subclass": class_of(types.new_class("Shape", (Protocol,))),
    "enum": class_of(enum.Enum, body={"ONE": 1}, arguments=[1]),
    "exception": class_of(Exception),
    "dict": class_of(dict),
    "tuple": class_of(tuple),
    "module": class_of(types.ModuleType, arguments=["thing"]),
    "metaclass": class_of(type, arguments=["Made", (), {}]),
    "own metaclass": class_of(metaclass=OwnMeta),
    "metaclass that refuses assignment": class_of(metaclass=Unassignable),
    "metaclass in C": class_of(ctypes.Structure),
}


@pytest.mark.parametrize("sort", CLASSES)
def test_the_decorators_work_in_any_class(sort, log):
    note = before("run")(lambda self: log.append("hook"))
    assert (CLASSES[sort]({"run": lambda self: 1, "note": note}).run(), log) == (1, ["hook"])


@pytest.mark.parametrize("sort", CLASSES)
def test_add_method_joins_any_class_and_can_leave(sort, log, hook):
    thing = CLASSES[sort]({"run": lambda self: 1})
    with hook(type(thing), "run"):
        thing.run()
    assert (thing.run(), log) == (1, ["hook"])


def test_no_order_of_bases_drops_a_hook_or_repeats_it(root, log):
    class Ending(root):
        def save(self): ...

    class Checked(root):
        @before("save")
        def check(self):
            log.append("check")

    class Placed(root):
        @before("save", in_place=True)
        def guard(self):
            log.append("guard")

    class Unrelated(root):
        def check(self):
            log.append("a method that only has the hook's name")

    class Cooperative(Ending):
        def save(self):
            super().save()

    for primaries in Ending, Cooperative:
        for bases in itertools.permutations([primaries, Checked, Placed, Unrelated]):
            log.clear()
            type("Order", bases, {})().save()
            assert sorted(log) == ["check", "guard"], bases


NAMES = [names for count in range(4) for names in itertools.permutations("abc", count)]


def taking(names, log, *, first="", then="True"):
    """Return a method with these parameters, which logs what it gets."""
    text = f"lambda self, {first}{', '.join(names)}: log.append([{', '.join(names)}]) or {then}"
    return eval(text, {"log": log})


@pytest.mark.parametrize("role", ["before", "after", "around", "when", "operand"])
@pytest.mark.parametrize("names", NAMES, ids="".join)
def test_any_of_the_arguments_in_any_order(root, log, role, names):
    passing_on = f"call_next({', '.join(names)})"
    hook = {
        "before": lambda: before("run")(taking(names, log)),
        "after": lambda: after("run")(taking(names, log)),
        "around": lambda: around("run")(taking(names, log, first="call_next, ", then=passing_on)),
        "when": lambda: before("run", when=taking(names, log))(lambda self: None),
        "operand": lambda: primary("and", of="run")(taking(names, log)),
    }[role]()

    def run(self, a, b, c):
        return a + b + c

    methods = {"run": run}
    if role == "operand":  # whose own order would otherwise be the one that callers see
        methods = {"run": generic("and")(run), "last": primary("and", of="run")(run)}
    base = type("Base", (root,), methods)
    assert type("Child", (base,), {"hook": hook})().run("a", c="c", b="b") == "abc"
    assert log == [list(names)]


@pytest.mark.parametrize("name", "abc")
def test_call_next_takes_any_argument_by_keyword(root, name):
    class Job(root):
        def run(self, a, /, b, *, c):
            return {"a": a, "b": b, "c": c}

        @around("run")
        def change(self, call_next):
            return call_next(**{name: "new"})

    assert Job().run(1, 2, c=3) == {"a": 1, "b": 2, "c": 3, name: "new"}


def test_but_beside_kwargs_a_positional_only_name_is_a_keyword_of_its_own(root):
    class Job(root):
        def run(self, a, /, **options):
            return a, options

        @around("run")
        def change(self, call_next):
            return call_next(a="new")

    assert Job().run(1) == (1, {"a": "new"})


@pytest.mark.parametrize("in_place", [False, True])
def test_any_hook_or_when_may_take_this_call(root, log, in_place):
    def note(self, *, this_call):
        log.append((this_call.name, dict(this_call.arguments)))
        return True

    class Job(root):
        def run(self, size): ...

        first = before("run", when=note, in_place=in_place)(note)
        last = after("run", on="always", in_place=in_place)(note)

        @around("run", in_place=in_place)
        def calling(self, call_next, *, this_call):
            return note(self, this_call=this_call) and call_next()

        @around("run", in_place=in_place)
        def yielding(self, *, this_call):
            return note(self, this_call=this_call) and (yield)

    Job().run(3)
    assert log == [("run", {"size": 3})] * 5


@pytest.mark.parametrize(
    ("pattern", "matched"),
    [("get*", "get get_a get_é1"), ("*_a", "get_a put_a"), ("g*t*1", "get_é1"), ("ge?*", "")],
)
def test_a_star_stands_for_any_characters_or_none(pattern, matched):
    methods = {name: lambda self: None for name in ("get", "get_a", "get_é1", "put_a")}
    store = type("Store", (), {**methods, "note": before(pattern)(lambda self: None)})
    assert [*explain(store).hooked] == matched.split()


def test_unhooked_has_every_public_method_getter_and_callable(logged):
    class Shop(logged):
        make_id: object = lambda self: 1
        shared: ClassVar = lambda self: 1
        parse = int
        join = "".join
        size = 3

        def health(self): ...

        def _private(self): ...

        @classmethod
        def load(cls): ...

        @staticmethod
        def tax(): ...

        @property
        def name(self): ...

        @functools.cached_property
        def total(self): ...

    shown = explain(Shop)
    assert [*shown.hooked] == ["shared"]
    assert [*shown.unhooked] == ["make_id", "join", "health", "load", "tax", "name", "total"]


def test_a_muted_class_stands_for_every_hook_that_it_declares_and_no_operand(root, log):
    class Job(root):
        def run(self): ...

        @primary("list")
        def tags(self):
            return "job"

    class Noisy(Job):
        @before
        def run(self):
            log.append("same name")

        @after("run", in_place=True)
        def __private(self):
            log.append("private")

        @around("*")
        def by_pattern(self):
            log.append("pattern")
            return (yield)

        @primary("list")
        def tags(self):
            return "noisy"

    with muted(Noisy), add_method(Noisy, "run", lambda self: log.append("added"), "before"):
        Noisy().run()
        assert (Noisy().tags(), log) == (["noisy", "job"], ["added"])


def test_a_before_runs_inside_an_around_unless_only_that_is_in_place(root, log):
    class Job(root):
        def run(self): ...

        @before("run")
        def check(self):
            log.append("before")

        @around("run")
        def outer(self, call_next):
            return log.append("around") or call_next()

        @around("run", in_place=True)
        def inner(self, call_next):
            return log.append("in place") or call_next()

    Job().run()
    assert log == ["around", "before", "in place"]


@pytest.mark.parametrize("methods", ["get", "get set", "get set delete"])
def test_a_descriptor_with_no_function_inside_is_refused(hook, methods):
    field = type("Field", (), {f"__{each}__": lambda *args: 1 for each in methods.split()})
    with pytest.raises(CombinationError, match="a descriptor that hooks can't be put inside"):
        hook(type("Row", (), {"size": field()}), "size")


class Soon:
    def __init__(self, value):
        self.value = value

    def __await__(self):
        return asyncio.sleep(0, self.value).__await__()


def as_future(value):
    future = asyncio.get_running_loop().create_future()
    future.set_result(value)
    return future


AWAITABLES = {
    "coroutine": lambda value: asyncio.sleep(0, value),
    "future": as_future,
    "task": lambda value: asyncio.ensure_future(asyncio.sleep(0, value)),
    "own class": Soon,
    "old generator": types.coroutine(lambda value: (yield from Soon(value).__await__())),
}


@pytest.mark.parametrize("sort", AWAITABLES)
def test_an_async_operator_awaits_any_awaitable_that_an_operand_gives(root, sort):
    class Job(root):
        @primary("list")
        async def run(self):
            return 1

        @primary("list", of="run")
        def more(self):
            return AWAITABLES[sort](2)

    assert asyncio.run(Job().run()) == [1, 2]


spec, impl = pluggy.HookspecMarker("shop"), pluggy.HookimplMarker("shop")


@pytest.mark.parametrize(
    ("combination", "result"),
    [("standard", "b2"), ("+", "b2b1"), ("max", "b2"), (pipeline, "b12"), (gather, ["b2", "b1"])],
)
def test_a_specs_generic_picks_any_combination(combination, result):
    class Spec:
        @spec
        @generic(combination)
        def label(self, text): ...

    manager = CombinedPluginManager("shop")
    manager.add_hookspecs(Spec)
    for suffix in "12":
        manager.register(type("Plugin", (), {"label": labelling(suffix)})())
    assert manager.hook.label(text="b") == result


def labelling(suffix):
    return impl(lambda self, text: text + suffix)


@pytest.mark.parametrize("manager_class", [pluggy.PluginManager, CombinedPluginManager])
@pytest.mark.parametrize("options", [None, {}, {"firstresult": True}, {"historic": True}])
def test_explain_and_trace_take_any_pluggy_hook(manager_class, options):
    class Spec:
        @spec(**options or {})
        def label(self, text): ...

    manager = manager_class("shop")
    if options is not None:
        manager.add_hookspecs(Spec)
    manager.register(type("Plugin", (), {"label": labelling("!")})())
    hook = manager.hook.label
    with trace(hook) as recorded:
        hook.call_historic(kwargs={"text": "a"}) if hook.is_historic() else hook(text="a")
    assert [method.label for method in explain(hook).methods] == ["Plugin.label"]
    assert [call.value for call in recorded] == ["a!"]


def test_any_other_python_gets_a_warning(python_in):
    script = """
        import sys, warnings
        sys.implementation.name = "pypy"
        with warnings.catch_warnings(record=True) as caught:
            import mcombo
        print(*(each.message for each in caught if each.category is mcombo.CombinationWarning))
    """
    assert "Use CPython." in python_in("start.py", start=script)
