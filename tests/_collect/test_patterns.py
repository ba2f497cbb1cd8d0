"""Hooks whose target is a pattern."""

import contextlib
import functools
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcombo
from mcombo import CombinationError, add_method, after, around, before, check, explain, primary


@contextlib.contextmanager
def refused(words):
    with pytest.raises((CombinationError, RuntimeError)) as caught:
        yield
    assert words in str(caught.value.__cause__ or caught.value)


@pytest.fixture
def spy(root, log):
    def make(*targets, **options):
        class Spy(root):
            @before(*targets, **options)
            def note(self, *, this_call):
                log.append(this_call.name)

        return Spy

    return make


class Binding:
    def __init__(self, function):
        self.function = function

    def __get__(self, instance, owner=None):
        return functools.partial(self.function, instance)


class Getter(Binding):
    def __get__(self, instance, owner=None):
        return self if instance is None else self.function(instance)


def test_only_public_instance_methods_match(spy, log):
    class Thing(spy("*"), dict):
        def plain(self): ...

        cached = functools.cache(lambda self: None)
        partial = functools.partialmethod(lambda self, x: None, 1)
        bound = Binding(lambda self: None)
        read = Getter(lambda self: None)
        getter, once = property(lambda self: None), functools.cached_property(lambda self: None)
        for_class, static = classmethod(lambda cls: None), staticmethod(lambda: None)
        nested, value, double = dict, 1, mock.Mock()
        __hash__ = object.__hash__

        def _private(self): ...

        @after("plain")
        def hook(self): ...

        @primary(of="named")
        def operand(self): ...

    thing = Thing()
    names = "plain cached partial bound read getter once for_class static nested value double"
    for name in f"{names} __hash__ _private hook operand named keys __len__".split():
        if callable(found := getattr(thing, name)):
            found()
    assert log == ["plain", "cached", "partial", "bound", "named", "keys"]


@pytest.mark.parametrize(
    ("targets", "exclude", "joined"),
    [
        (["get_*"], None, ["get_a", "get_b"]),
        (["*", "get_*"], "*_b", ["get_a", "put"]),
        (["_*"], None, ["_own"]),
        (["*", "put"], [dict, "get_?", "put"], ["get_a", "get_b", "put"]),
        (["g[e]t*"], None, []),
    ],
)
def test_what_a_pattern_and_its_exclude_match(spy, log, targets, exclude, joined):
    names = "get_a", "get_b", "put", "_own"
    thing = type("Thing", (spy(*targets, exclude=exclude),), dict.fromkeys(names, lambda self: 1))
    for name in names:
        getattr(thing(), name)()
    assert log == joined
    assert bool(check(thing.__base__)) is not bool(joined)


def test_an_outright_target_brings_its_own_options(root, log):
    class Thing(root):
        def save(self): ...

        def load(self): ...

        @before("save", when=lambda self: False)
        @before("*")
        def note(self):
            log.append("note")

    Thing().save(), Thing().load()
    assert log == ["note"]


def test_it_is_an_ordinary_hook(spy, log):
    class Base(spy("*")):
        def save(self): ...

    class Replaced(Base):
        def load(self): ...

        def note(self):
            log.append("replaced")

    class Off(Base):
        note = None

    class Narrowed(Base):
        def load(self): ...

        @before("*", exclude="save")
        def note(self):
            log.append("narrowed")

    Replaced().load(), Off().save(), Narrowed().save(), Narrowed().load()
    with mcombo.muted(Base.note):
        Base().save()
    with mcombo.trace(Base.save) as traced, mock.patch.object(Base.__base__, "note"):
        Base().save()
    assert (log, len(traced.calls)) == (["replaced", "narrowed"], 2)
    assert "matches '*'" in str(explain(Base.save))


def test_an_override_that_is_no_method_is_left_alone(spy, log):
    class Base(spy("*")):
        def size(self):
            return 1

    class Child(Base):
        @property
        def size(self):
            return super().size() + 1

    assert (Child().size, log) == (2, [])


def test_supplied_names_are_always_ours(root, log):
    class Thing(root):
        def save(self, result, *, this_call):
            return "value"

        @after("*")
        def note(self, *, result, this_call, **rest):
            log.append((result, dict(this_call.arguments), rest))

    Thing().save(1, this_call=2)
    assert log == [("value", {"result": 1, "this_call": 2}, {})]


@pytest.mark.parametrize(
    ("hook", "words"),
    [
        ("before('*')(lambda self, user: None)", "add exclude='save'"),
        ("before('*', when=lambda self, user: 1)(lambda self: None)", "its `when` takes user"),
        ("before('*')(lambda self, size=1: None)", "default of its own"),
        ("before('*')(lambda self, this_call: None)", "must be keyword-only"),
        ("around('*')(lambda self, call_next: call_next())", "add exclude='load'"),
        ("before('save', exclude='load')(lambda self: None)", "only narrows a pattern"),
        ("before(exclude='load')(lambda self: None)", "only narrows a pattern"),
        ("before('*', exclude=len)(lambda self: None)", "names, patterns and classes"),
        ("before('*', in_place=True)(lambda self: None)", "can't run in place"),
        ("primary(of='*')(lambda self: None)", "Name one method"),
    ],
)
def test_refusals(root, hook, words):
    async def load(self, user, size): ...

    with refused(words):
        made = eval(hook, {"before": before, "around": around, "primary": primary})
        type("Thing", (root,), {"save": lambda self, size: None, "load": load, "hook": made})


def test_add_method_reaches_subclasses_and_leaves_no_trace(root, log):
    class Base(root):
        pass

    class Old(Base):
        def save(self, user): ...

    stored = [dict(vars(cls)) for cls in (Base, Old)]
    with refused("exclude='save'"):
        add_method(Base, "*", lambda self, owner: None, "before")
    assert [dict(vars(cls)) for cls in (Base, Old)] == stored
    with add_method(Base, "*", lambda self, user: log.append(user), "before", exclude="other"):

        class New(Base):
            def load(self, size, user): ...

            def other(self): ...

        Old().save("ann"), New().load(1, "bob"), New().other()
    Old().save("ann"), New().load(1, "bob")
    assert (log, [dict(vars(cls)) for cls in (Base, Old)]) == (["ann", "bob"], stored)


NAMES = "get_a", "get_b", "put"
PATTERNS = {"*": NAMES, "get_*": NAMES[:2], "*t": NAMES[2:], "*_a": NAMES[:1], "put": NAMES[2:]}
HOOKS = st.tuples(
    st.sampled_from(["before", "after", "around"]),
    st.sampled_from(sorted(PATTERNS)),
    st.sampled_from([None, *sorted(PATTERNS)]),
    st.sampled_from([0, 0, 1]),
)
CLASSES = st.tuples(
    st.sets(st.integers(0, 4), max_size=2),
    st.sets(st.sampled_from(NAMES)),
    st.lists(HOOKS, max_size=3),
)


def defined(layers, log, *, is_spelt_out):
    names, classes = {"mcombo": mcombo, "log": log.append}, []
    for index, (bases, methods, hooks) in enumerate(layers):
        bases = ", ".join(f"C{base}" for base in sorted(bases, reverse=True) if base < index)
        lines = [f"class C{index}({bases}):", "pass"]
        for name in sorted(methods):
            lines.append(f"def {name}(self, size, user): log(({index}, {name!r}))")
            lines[-1] += f"; getattr(super(), {name!r}, slice)(size, user)"
        for number, (role, pattern, exclude, priority) in enumerate(hooks):
            exclude = exclude if "*" in pattern else None
            targets = f"{pattern!r}, exclude={exclude!r}"
            if is_spelt_out:
                kept = [name for name in PATTERNS[pattern] if name not in PATTERNS.get(exclude, ())]
                targets = ", ".join(map(repr, kept or ["none_of_them"]))
            lines.append(f"@mcombo.{role}({targets}, priority={priority})")
            lines.append(f"def hook_{index}_{number}(self, user, *, this_call):")
            lines.append(f" log(({index}, {number}, user, this_call))")
            lines += [" return (yield)"] if role == "around" else []
        try:
            exec("\n ".join(lines), names)
        except TypeError as error:
            assert "MRO" in str(error)
            names[f"C{index}"] = type(f"C{index}", (), {})
        classes.append(names[f"C{index}"])
    return classes


@pytest.mark.filterwarnings("ignore:.*has no method")
@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.lists(CLASSES, min_size=2, max_size=5))
def test_a_pattern_is_its_targets_spelt_out(layers):
    logs = [], []
    for log, is_spelt_out in zip(logs, (True, False), strict=True):
        for cls in defined(layers, log, is_spelt_out=is_spelt_out):
            for name in NAMES:
                log.append(hasattr(cls(), name) and getattr(cls(), name)(1, user="ann"))
    assert logs[0] == logs[1]
