"""Write the guard: the first lines of a combined method, which tell a whole call from `super()`.

To shut the guard sends every call to `reroute`. That is how a method that someone took from its
class learns that it is out of date, at no cost while it isn't.
"""

from __future__ import annotations

import contextlib
import enum
from collections.abc import Callable, Iterator, Sequence
from types import FunctionType
from typing import NamedTuple

from mcombo._compile.scope import Scope
from mcombo._compile.text import FunctionText, ModuleText
from mcombo._compile.writer import Writer
from mcombo._declare.method import Method
from mcombo._declare.records import RECORD, is_undo_detector
from mcombo._reflect.classes import ABSENT, is_special
from mcombo._reflect.wrappers import UserFunction


class Reading(enum.Enum):
    """How a watch reads its attribute."""

    LOOKUP = enum.auto()  # `cls.name`, which is quickest, if it gives one object each time
    STORED = enum.auto()  # `cls.__dict__[name]`


class Watch(NamedTuple):
    """An attribute of a class that doesn't tell us when it is assigned."""

    cls: type
    name: str
    reading: Reading

    def read(self) -> object:
        if self.reading is Reading.LOOKUP:
            return getattr(self.cls, self.name, ABSENT)
        stored = self.cls.__dict__.get(self.name, ABSENT)
        # An `UndoDetector` must not be kept alive.
        return type(stored) if is_undo_detector(stored) else stored


class Guard:
    """Writes one function's guard, and later opens and shuts it.

    An open guard lets a call run the function's own body, if the receiver's class is `owner` and no
    watch has changed. With no `owner`, the function is in no class, so any receiver will do.
    """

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
        self.has_shortcut = True  # or the next `open` turns off the one that was written

    def write(self, writer: Writer, out: FunctionText, scope: Scope) -> None:
        module = writer.module
        self._prefix, bind = module.prefix, module.bind_once
        reroute = f"{bind('reroute', self._reroute)}({scope.whole_call})"
        cls = scope.receiver if self._receives_class else f"{bind('type', type)}({scope.receiver})"
        open_for = bind("open_for", None)
        is_shut = f"{open_for} is None" if self._owner is None else f"{cls} is not {open_for}"
        with out.block(f"if {is_shut}:"):
            if shortcut := self._shortcut(module, scope):
                out.add(f"{module.prefix}class = {cls}")
                with self._if_by_super(module, out):
                    if self.passes_on and self._watches:  # a patch may have other defaults
                        with self._if_patched(module, out):
                            writer.leave(out, reroute)
                    writer.leave(out, shortcut)
            writer.leave(out, reroute)
        if self._watches:
            with self._if_patched(module, out):
                writer.leave(out, reroute)

    def _shortcut(self, module: ModuleText, scope: Scope) -> str | None:
        """Return source text for what a `super()` call runs here, if that needs no rerouting."""
        bind, cls = module.bind_once, module.prefix + "class"
        if self.rest_of_chain is not None:
            return f"{bind('rest_of_chain', self.rest_of_chain)}({cls})({scope.whole_call})"
        if self.own_primary is not None:
            return f"{bind('own_primary', self.own_primary.callee.invoke)}({scope.whole_call})"
        if self.passes_on:
            rest = f"{bind('super', super)}({bind('owner', self._owner)}, {scope.receiver})"
            method = f"{bind('getattr', getattr)}({rest}, {bind('name', self._name)})"
            return f"{method}({', '.join(scope.passed)})"
        return None

    @contextlib.contextmanager
    def _if_by_super(self, module: ModuleText, out: FunctionText) -> Iterator[None]:
        """Write a block that runs only if the call came by `super()`.

        That is so if the receiver's class has a combined method of its own for the name, since an
        ordinary call would have found that one.
        """
        bind, cls = module.bind_once, module.prefix + "class"
        record, owner = module.prefix + "record", bind("owner", self._owner)
        name = bind("open_as", None)
        tests = [
            f"{record}.owner is {cls}",
            f"{name} in {record}.attributes",
            f"{cls} is not {owner}",
        ]
        if is_special(self._name):  # a subclass that adds nothing gives this function as its own
            tests.append(f"{record}.same_as_base.get({name}) is not {owner}")
        with out.block("try:"):
            out.add(f"{record} = {cls}.{RECORD}")
        with out.block(f"except {bind('AttributeError', AttributeError)}:"):
            pass
        with out.block("else:"), out.block(f"if {' and '.join(tests)}:"):
            yield

    @contextlib.contextmanager
    def _if_patched(self, module: ModuleText, out: FunctionText) -> Iterator[None]:
        """Write a block that runs only if one of the watched attributes has changed."""
        bind, tests = module.bind_once, []
        for index, watch in enumerate(self._watches):
            cls, seen = bind(f"class_{index}", watch.cls), bind(f"seen_{index}", None)
            if watch.reading is Reading.LOOKUP:
                tests.append(f"{cls}.{watch.name} is {seen}")
            else:  # as in `Watch.read`
                name, absent = bind(f"name_{index}", watch.name), bind("absent", ABSENT)
                stored = f"{cls}.__dict__.get({name}, {absent})"
                tests.append(f"({stored} is {seen} or {bind('type', type)}({stored}) is {seen})")
        # A loop that never repeats, as `break` is the cheapest way past the reroute.
        with out.block("while True:"):
            with out.block("try:"):
                out.add(f"if {' and '.join(tests)}: break")
            with out.block(f"except {bind('AttributeError', AttributeError)}:"):
                pass
            yield

    def open(self, function: FunctionType, seen: Sequence[object]) -> None:
        """Let calls through. `seen` starts with what each watch read when the function was made."""
        namespace, prefix = function.__globals__, self._prefix
        for index in range(len(self._watches)):
            namespace[f"{prefix}seen_{index}"] = seen[index]
        namespace[f"{prefix}open_as"] = self._name if self.has_shortcut else None
        namespace[f"{prefix}open_for"] = True if self._owner is None else self._owner

    def shut(self, function: FunctionType) -> None:
        """Send every call to `reroute`."""
        function.__globals__[f"{self._prefix}open_for"] = None
        function.__globals__[f"{self._prefix}open_as"] = None
