"""The first lines of a combined method, which tell a whole call from a `super()` call.

Shutting the gate sends every call to `detour`. That is how a method that someone still holds
learns that it is out of date, at no cost while it isn't.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from types import FunctionType
from typing import Any, NamedTuple

from mcombo._emit import RETURN, Emitter
from mcombo._ledger import ABSENT, LEDGER
from mcombo._method import Method
from mcombo._module import Unit


class Watch(NamedTuple):
    """An attribute of a class that doesn't tell us when it is assigned."""

    cls: type
    name: str
    by_lookup: bool  # `cls.name` is quicker than `cls.__dict__`, if it gives one object each time

    def read(self) -> Any:
        if self.by_lookup:
            return getattr(self.cls, self.name, ABSENT)
        return self.cls.__dict__.get(self.name, ABSENT)


class Gate:
    def __init__(
        self,
        detour: Callable[..., Any],
        owner: type | None = None,
        name: str = "",
        watches: Sequence[Watch] = (),
        receives_class: bool = False,
    ) -> None:
        self._detour = detour
        self._owner = owner
        self._name = name
        self._watches = watches
        self._receives_class = receives_class
        self._prefix = "_"
        # What a `super()` call runs without a detour: this method, or whatever comes next.
        self.own_primary: Method | None = None
        self.passes_on = False

    def write(self, emitter: Emitter, unit: Unit) -> None:
        module, own = emitter.module, unit.convention
        self._prefix = module.prefix
        is_open = module.bind_once("open_for", None)
        detour = f"{module.bind_once('detour', self._detour)}({own.receiver}{own.arguments})"

        def leave(call: str) -> None:
            emitter.give(unit, emitter.delegate(unit, call, is_certain=False), RETURN)

        if self._owner is None:
            with unit.block(f"if {is_open} is None:"):
                leave(detour)
            return
        cls = (
            own.receiver
            if self._receives_class
            else f"{module.bind_once('type', type)}({own.receiver})"
        )
        with unit.block(f"if {cls} is not {is_open}:"):
            if self.own_primary is not None or self.passes_on:
                self._write_super_call(emitter, unit, cls, leave)
            leave(detour)
        if self._watches:
            changed = module.prefix + "is_patched"
            tests = [self._test(emitter, index, watch) for index, watch in enumerate(self._watches)]
            with unit.block("try:"):
                unit.add(f"{changed} = {' or '.join(tests)}")
            with unit.block(f"except {module.bind_once('AttributeError', AttributeError)}:"):
                unit.add(f"{changed} = True")
            with unit.block(f"if {changed}:"):
                leave(detour)

    def _write_super_call(
        self, emitter: Emitter, unit: Unit, cls: str, leave: Callable[[str], None]
    ) -> None:
        bind, own = emitter.module.bind_once, unit.convention
        owner, name, names = (
            bind("owner", self._owner),
            bind("name", self._name),
            self._prefix + "names",
        )
        # A subclass that lacks these two has missed its own combined method, and needs the detour.
        unit.add(f"{names} = {cls}.__dict__")
        is_adopted = f"{bind('ledger', None)} in {names} and {name} in {names}"
        with unit.block(f"if {is_adopted} and {cls} is not {owner}:"):
            if self.own_primary is not None:
                leave(
                    f"{bind('own_primary', self.own_primary.invoke)}({own.receiver}{own.arguments})"
                )
            else:
                inherited = f"{bind('super', super)}({owner}, {own.receiver})"
                leave(f"{bind('getattr', getattr)}({inherited}, {name})({own.arguments[2:]})")

    def _test(self, emitter: Emitter, index: int, watch: Watch) -> str:
        bind = emitter.module.bind_once
        cls, seen = bind(f"class_{index}", watch.cls), bind(f"seen_{index}", None)
        if watch.by_lookup:
            return f"{cls}.{watch.name} is not {seen}"
        name, absent = bind(f"name_at_{index}", watch.name), bind("absent", ABSENT)
        return f"{cls}.__dict__.get({name}, {absent}) is not {seen}"

    def open(self, function: FunctionType) -> None:
        namespace, prefix = function.__globals__, self._prefix
        for index, watch in enumerate(self._watches):
            namespace[f"{prefix}seen_{index}"] = watch.read()
        namespace[f"{prefix}ledger"] = LEDGER
        namespace[f"{prefix}open_for"] = True if self._owner is None else self._owner

    def shut(self, function: FunctionType) -> None:
        function.__globals__[f"{self._prefix}open_for"] = None
        function.__globals__[f"{self._prefix}ledger"] = None
