"""The first lines of a combined method, which tell a whole call from a `super()` call.

Shutting the guard sends every call to `reroute`. That is how a method that someone still holds
learns that it is out of date, at no cost while it isn't.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from types import FunctionType
from typing import NamedTuple

from mcombo._compile.emit import Emitter
from mcombo._compile.scope import Scope
from mcombo._compile.text import FunctionText, ModuleText
from mcombo._declare.method import Method
from mcombo._declare.records import RECORD
from mcombo._reflect.classes import ABSENT, is_special
from mcombo._reflect.wrappers import UserFunction


class Watch(NamedTuple):
    """An attribute of a class that doesn't tell us when it is assigned."""

    cls: type
    name: str
    by_lookup: bool  # `cls.name` is quicker than `cls.__dict__`, if it gives one object each time

    def read(self) -> object:
        if self.by_lookup:
            return getattr(self.cls, self.name, ABSENT)
        return self.cls.__dict__.get(self.name, ABSENT)


class Guard:
    def __init__(
        self,
        reroute: UserFunction,
        owner: type | None = None,
        name: str = "",
        watches: Sequence[Watch] = (),
        receives_class: bool = False,
    ) -> None:
        self._reroute = reroute
        self._owner = owner
        self._name = name
        self._watches = watches
        self._receives_class = receives_class
        self._prefix = "_"
        # What a `super()` call runs without a reroute: this method, or whatever comes next.
        self.own_primary: Method | None = None
        self.passes_on = False
        self.rest_of_chain: Callable[[type], UserFunction] | None = None

    def write(self, emitter: Emitter, out: FunctionText, own: Scope) -> None:
        module = emitter.module
        _ = self._prefix = module.prefix
        module.bind_all(open_for=None, reroute=self._reroute)
        call = f"({own.whole_call})"
        if self._owner is None:
            with out.block(f"if {_}open_for is None:"):
                emitter.leave(out, f"{_}reroute{call}")
        else:
            self._write_class_test(emitter, out, own)
        self._write_watches(emitter, out, call)

    def _write_class_test(self, emitter: Emitter, out: FunctionText, own: Scope) -> None:
        module, _, call = emitter.module, self._prefix, f"({own.whole_call})"
        module.bind_all(type=type, owner=self._owner, name=self._name, record=None)
        cls = own.receiver if self._receives_class else f"{_}type({own.receiver})"
        with out.block(f"if {cls} is not {_}open_for:"):
            shortcut = self._shortcut(module, own, cls)
            if shortcut:
                # A subclass that lacks these two has no combined method yet, and needs the reroute.
                out.add(f"{_}names = {cls}.__dict__")
                is_adopted = f"{_}record in {_}names and {_}name in {_}names"
                if is_special(self._name):
                    # A subclass that adds nothing gives this very function as its own.
                    is_adopted += f" and {_}names[{_}record].shared.get({_}name) is not {_}owner"
                with out.block(f"if {is_adopted} and {cls} is not {_}owner:"):
                    emitter.leave(out, shortcut)
            emitter.leave(out, f"{_}reroute{call}")

    def _write_watches(self, emitter: Emitter, out: FunctionText, call: str) -> None:
        module, _ = emitter.module, self._prefix
        if self._watches:
            tests = [self._test(module, index, watch) for index, watch in enumerate(self._watches)]
            with out.block("try:"):
                out.add(f"{_}is_patched = {' or '.join(tests)}")
            with out.block(f"except {module.bind_once('AttributeError', AttributeError)}:"):
                out.add(f"{_}is_patched = True")
            with out.block(f"if {_}is_patched:"):
                emitter.leave(out, f"{_}reroute{call}")

    def _shortcut(self, module: ModuleText, own: Scope, cls: str) -> str:
        _ = module.prefix
        if self.rest_of_chain is not None:
            return (
                f"{module.bind_once('rest_of_chain', self.rest_of_chain)}({cls})({own.whole_call})"
            )
        if self.own_primary is not None:
            module.bind_all(own_primary=self.own_primary.callee.invoke)
            return f"{_}own_primary({own.whole_call})"
        if self.passes_on:
            module.bind_all(getattr=getattr, super=super)
            return (
                f"{_}getattr({_}super({_}owner, {own.receiver}), {_}name)({', '.join(own.passed)})"
            )
        return ""

    def _test(self, module: ModuleText, index: int, watch: Watch) -> str:
        bind = module.bind_once
        cls, seen = bind(f"class_{index}", watch.cls), bind(f"seen_{index}", None)
        if watch.by_lookup:
            return f"{cls}.{module.spelled(watch.name)} is not {seen}"
        name, absent = bind(f"name_at_{index}", watch.name), bind("absent", ABSENT)
        return f"{cls}.__dict__.get({name}, {absent}) is not {seen}"

    def open(self, function: FunctionType) -> None:
        namespace, prefix = function.__globals__, self._prefix
        for index, watch in enumerate(self._watches):
            namespace[f"{prefix}seen_{index}"] = watch.read()
        namespace[f"{prefix}record"] = RECORD
        namespace[f"{prefix}open_for"] = True if self._owner is None else self._owner

    def shut(self, function: FunctionType) -> None:
        function.__globals__[f"{self._prefix}open_for"] = None
        function.__globals__[f"{self._prefix}record"] = None
