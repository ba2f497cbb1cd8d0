"""Skip planning and writing for a class whose methods are shaped like an earlier class's.

Only the commonest case is served: plain sync functions, as befores, afters and primaries with no
options. For those, the outline holds all that the plan and the text depend on.
"""

from __future__ import annotations

import functools
from types import CoroutineType, FunctionType
from typing import NamedTuple

from mcombo import _hosts
from mcombo._collect.mro import Collected
from mcombo._combine.generic import generic_of
from mcombo._combine.plan import Plan
from mcombo._combine.signature import Signature
from mcombo._compile.disguise import disguise_as
from mcombo._compile.function import compile_form
from mcombo._compile.guard import Guard
from mcombo._compile.sequences import Later
from mcombo._compile.text import SOURCE, ModuleText
from mcombo._declare.declaration import PLAIN, Declaration
from mcombo._declare.method import Method
from mcombo._declare.records import Generated, Slot
from mcombo._install.installed import Installed, Routes
from mcombo._install.watches import Watches, watches_up_to
from mcombo._reflect.classes import is_special
from mcombo._reflect.parameters import is_identifier
from mcombo._reflect.styles import CallStyle
from mcombo._reflect.wrappers import UserFunction

_MOST_SKETCHES = 512
_OPTIONS = slice(Declaration._fields.index("priority"), None)  # all but qualifiers and target
_NO_OPTIONS = (Declaration()[_OPTIONS], PLAIN[_OPTIONS])
_SIMPLE = {type(None), bool, int, str}


class Outline(NamedTuple):
    key: tuple[object, ...]
    methods: list[Method]
    primary: Method
    watches: Watches
    spelt: list[str]  # the identifiers in the text's blanks


class _Sketch(NamedTuple):
    """It holds nothing of the class that it was taken from."""

    text: ModuleText
    invokers: dict[str, int]  # the methods that the text calls, by their place in the outline
    later: list[str]
    inherits: bool


_sketches: dict[object, _Sketch] = {}


def outline_of(slot: Slot, collected: Collected) -> Outline | None:
    name, key, methods = slot.name, list[object](), list[Method]()
    primary, last = None, 0
    for index, row in enumerate(collected.by_class):
        for method in row:
            callee, function = method.callee, method.attribute
            if type(function) is not FunctionType or function.__dict__ or method.origin.replaces:
                return None
            if callee.takes_next or callee.style is not CallStyle.SYNC or method.is_patch:
                return None
            if callee.invoke is not function or callee.written is not function:
                return None
            every = callee.all_parameters
            if method.declaration[_OPTIONS] not in _NO_OPTIONS or every is None:
                return None
            if not method.is_hook:
                if not method.is_plain or function.__code__.co_name != name:
                    return None
                if primary is None:
                    primary, last = method, index
            if every.defaults and not _SIMPLE.issuperset(map(type, every.defaults.values())):
                return None
            key.append((index, method.qualifiers, every.layout, repr(every.defaults)))
            methods.append(method)
    if primary is None or collected.turned_off or slot.awaits_host or slot.current:
        return None
    if is_special(name) or not is_identifier(name):
        return None
    if _hosts.passes_by_name(name, []) or _hosts.is_awaited(slot.owner, name):
        return None
    watches = watches_up_to(slot.owner, name, collected, last)
    spelt = [name]
    for watch in watches.each_call:
        if watch.by_lookup and watch.name not in spelt:
            spelt.append(watch.name)
        key.append(watch.by_lookup and spelt.index(watch.name) + 1)
    return Outline(tuple(key), methods, primary, watches, spelt)


def keep_sketch(outline: Outline, made: Installed) -> None:
    functions = [method.attribute for method in outline.methods]
    text, signature, guard = made.text, made.signature, made.guard
    is_simple = signature.is_named and signature.lead is outline.primary and not made.doubts
    if not is_simple or text is None or guard is None or len({*functions}) < len(functions):
        return
    sketch = _Sketch(text.emptied(), {}, [], made.inherits)
    of_the_guard = text.emptied()
    guard.bind(of_the_guard)
    for name, value in text.values.items():
        if name in of_the_guard.values:
            continue
        if value in functions:
            sketch.invokers[name] = functions.index(value)
        elif type(value) is Later:
            sketch.later.append(name)
        elif value is CoroutineType or type(value) in _SIMPLE:
            sketch.text.values[name] = value
        else:
            return
    if len(_sketches) >= _MOST_SKETCHES:
        _sketches.clear()
    _sketches[outline.key] = sketch


def from_sketch(
    outline: Outline, slot: Slot, collected: Collected, key: object, routes: Routes
) -> Installed | None:
    sketch = _sketches.get(outline.key)
    return sketch and _Sketched(sketch, outline, slot, collected, key, routes)


class _Sketched(Installed):
    def __init__(
        self,
        sketch: _Sketch,
        outline: Outline,
        slot: Slot,
        collected: Collected,
        key: object,
        routes: Routes,
    ) -> None:
        self._set_up(slot, collected, outline.watches, key, routes)
        primary, owner = outline.primary, slot.owner
        self._collected = collected
        self.inherits = sketch.inherits
        self.signature = Signature(primary, primary.callee.parameters, True, True, False)
        self.guard = guard = Guard(self.reroute, owner, slot.name, outline.watches.each_call)
        guard.own_primary = None if sketch.inherits else primary
        text = sketch.text.emptied(outline.spelt)
        text.values.update(sketch.text.values)
        guard.bind(text)
        for name, index in sketch.invokers.items():
            text.values[name] = outline.methods[index].attribute
        for name in sketch.later:
            text.values[name] = functools.partial(self._run_later, name)
        home, label = owner.__module__ or "mcombo", f"{owner.__qualname__}.{slot.name}"
        function = text.build(f"{home}.{label}", home)
        self.source, self.code = function.__globals__[SOURCE], function.__code__
        disguise_as(function, primary.function, label, owner.__module__)
        Generated.__init__(self, function, slot)
        self._take_attributes(primary.owner)

    @functools.cached_property
    def plan(self) -> Plan:  # type: ignore[override]
        """Only a reroute, a change or `explain` needs it."""
        return Plan(generic_of(self.slot.owner, self.slot.name, self._collected))

    def _run_later(self, name: str, *variables: object) -> object:
        assert self.plan.form is not None
        written = compile_form(self.plan, self.plan.form, CallStyle.SYNC, self.signature)
        later: UserFunction = written.__globals__[name]
        self.function.__globals__[name] = later
        return later(*variables)
