"""The first lines of a combined method, which tell a whole call from a `super()` call.

Shutting the guard sends every call to `reroute`. That is how a method that someone still holds
learns that it is out of date, at no cost while it isn't.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from types import FunctionType
from typing import NamedTuple

from mcombo._compile.emit import Emitter
from mcombo._compile.scope import Scope
from mcombo._compile.text import FunctionText, ModuleText
from mcombo._declare.method import Method
from mcombo._declare.records import RECORD
from mcombo._reflect.classes import ABSENT, is_special
from mcombo._reflect.versions import ClassVersion
from mcombo._reflect.wrappers import UserFunction

_FEWEST_WORTH_A_VERSION = 4  # fewer watches are quicker to compare than the version is to read


class Watch(NamedTuple):
    """An attribute of a class that doesn't tell us when it is assigned."""

    cls: type
    name: str
    by_lookup: bool  # `cls.name` is quicker than `cls.__dict__`, if it gives one object each time

    def read(self) -> object:
        if self.by_lookup:
            return getattr(self.cls, self.name, ABSENT)
        return self.cls.__dict__.get(self.name, ABSENT)


_CONSTANTS = {
    "type": type,
    "getattr": getattr,
    "super": super,
    "AttributeError": AttributeError,
    "absent": ABSENT,
}


class _Template(NamedTuple):
    """All that a guard's text depends on, so that classes of one shape have it written once."""

    prefix: str
    receiver: str | None  # None where no class holds the function
    call: str
    passed: str  # the call, less its receiver
    receives_class: bool
    is_special: bool
    way_for_super: str  # how `super()` goes on without a reroute, if it can
    lookups: tuple[str, ...]  # for each watch, the attribute to look up, or else nothing

    def write(self, out: FunctionText, leave: Callable[[FunctionText, str], None]) -> None:
        _, reroute = self.prefix, f"{self.prefix}reroute({self.call})"
        cls = self.receiver if self.receives_class else f"{_}type({self.receiver})"
        is_shut = f"{cls} is not {_}open_for" if self.receiver else f"{_}open_for is None"
        with out.block(f"if {is_shut}:"):
            if self.way_for_super:
                # A subclass that lacks these two has no combined method yet, and needs the reroute.
                out.add(f"{_}names = {cls}.__dict__")
                is_adopted = f"{_}record in {_}names and {_}name in {_}names"
                if self.is_special:
                    # A subclass that adds nothing gives this very function as its own.
                    is_adopted += f" and {_}names[{_}record].shared.get({_}name) is not {_}owner"
                with out.block(f"if {is_adopted} and {cls} is not {_}owner:"):
                    leave(out, self._shortcut(cls))
            leave(out, reroute)
        if len(self.lookups) >= _FEWEST_WORTH_A_VERSION:
            with out.block(f"if {_}version.now[0] != {_}version.checked:"):
                # Read first, so that a change in another thread can't pass for checked.
                out.add(f"{_}number = {_}version.now[0] or None")
                self._compare_watches(out, lambda: leave(out, reroute))
                out.add(f"{_}version.checked = {_}number")
        elif self.lookups:
            self._compare_watches(out, lambda: leave(out, reroute))

    def _compare_watches(self, out: FunctionText, turn_away: Callable[[], None]) -> None:
        # A loop that never repeats, as `break` is the cheapest way past the reroute.
        with out.block("while True:"):
            with out.block("try:"):
                out.add(f"if {' and '.join(self._tests())}: break")
            with out.block(f"except {self.prefix}AttributeError:"):
                pass
            turn_away()

    def _shortcut(self, cls: str | None) -> str:
        _ = self.prefix
        return {
            "rest_of_chain": f"{_}rest_of_chain({cls})({self.call})",
            "own_primary": f"{_}own_primary({self.call})",
            "super": f"{_}getattr({_}super({_}owner, {self.receiver}), {_}name)({self.passed})",
        }[self.way_for_super]

    def _tests(self) -> Iterator[str]:
        _ = self.prefix
        for index, attribute in enumerate(self.lookups):
            held = attribute or f"__dict__.get({_}name_at_{index}, {_}absent)"
            yield f"{_}class_{index}.{held} is {_}seen_{index}"


class Guard:
    def __init__(
        self,
        reroute: UserFunction,
        owner: type | None = None,
        name: str = "",
        watches: Sequence[Watch] = (),
        receives_class: bool = False,
        heir: type | None = None,
    ) -> None:
        """`heir` is a class that is or inherits every watched one, where there is no `owner`."""
        self._reroute = reroute
        self._owner = owner
        self._name = name
        self._watches = watches
        self._heir = heir if owner is None else owner
        self._receives_class = receives_class
        self._prefix = "_"
        # What a `super()` call runs without a reroute: this method, or whatever comes next.
        self.own_primary: Method | None = None
        self.passes_on = False
        self.rest_of_chain: Callable[[type], UserFunction] | None = None

    def write(self, emitter: Emitter, out: FunctionText, own: Scope) -> None:
        module, way = emitter.module, self._way_for_super()
        self.bind(module)
        lookups = [w.name if w.by_lookup else "" for w in self._watches]
        receiver = None if self._owner is None else own.receiver
        template = _Template(
            module.prefix,
            receiver,
            own.whole_call,
            ", ".join(own.passed),
            self._receives_class,
            is_special(self._name),
            way,
            tuple(lookups),
        )
        template.write(out, emitter.leave)

    def _way_for_super(self) -> str:
        if self.rest_of_chain is not None:
            return "rest_of_chain"
        return "own_primary" if self.own_primary is not None else "super" * self.passes_on

    def bind(self, module: ModuleText) -> None:
        """Give the text the values that the guard's lines name."""
        self._prefix = module.prefix
        module.bind_all(
            open_for=None,
            record=None,
            reroute=self._reroute,
            owner=self._owner,
            name=self._name,
            rest_of_chain=self.rest_of_chain,
            own_primary=self.own_primary and self.own_primary.callee.invoke,
            **_CONSTANTS,
        )
        values, _ = module.values, module.prefix
        if len(self._watches) >= _FEWEST_WORTH_A_VERSION:
            values[f"{_}version"] = ClassVersion(self._heir)
        for index, watch in enumerate(self._watches):
            values[f"{_}class_{index}"], values[f"{_}seen_{index}"] = watch.cls, None
            if not watch.by_lookup:
                values[f"{_}name_at_{index}"] = watch.name

    def open(self, function: FunctionType, seen: Sequence[object]) -> None:
        """`seen` starts with what each watch read when the function was made."""
        namespace, prefix = function.__globals__, self._prefix
        for index in range(len(self._watches)):
            namespace[f"{prefix}seen_{index}"] = seen[index]
        namespace[f"{prefix}record"] = RECORD
        namespace[f"{prefix}open_for"] = True if self._owner is None else self._owner

    def shut(self, function: FunctionType) -> None:
        function.__globals__[f"{self._prefix}open_for"] = None
        function.__globals__[f"{self._prefix}record"] = None
