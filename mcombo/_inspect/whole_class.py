"""`explain` for a whole class: the methods that have hooks, and why the others have none."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

from mcombo._collect.mro import collect, targets_of
from mcombo._collect.patterns import LeftOut, members_of, patterns_of, why_left_out
from mcombo._declare.method import Method
from mcombo._declare.records import slot_of
from mcombo._inspect.tree import Row, draw, printable, short_location
from mcombo._install.stand_ins import catch_up
from mcombo._reflect.classes import ABSENT
from mcombo._reflect.members import Member


class _OneMethod(Protocol):
    methods: list[Method]


_Explanation = TypeVar("_Explanation", bound=_OneMethod)

_WRAPPED = (
    "it was wrapped or replaced after the class was defined, so a call may never reach its hooks"
)


class ClassExplanation(Generic[_Explanation]):
    """Which of a class's methods have hooks.

    `.hooked` explains each that has, and `.unhooked` says why each of the others has none.
    """

    def __init__(self, cls: type, explained: Callable[[type, str], _Explanation]) -> None:
        catch_up(cls)
        self._cls = cls
        self._patterns = patterns_of(cls)
        targets = targets_of(cls)
        every = {name: explained(cls, name) for name in targets if not self._is_patched(name)}
        self.hooked = {
            name: each for name, each in every.items() if any(m.qualifiers for m in each.methods)
        }
        self._public = [
            name
            for name, member in members_of(cls).items()
            if not name.startswith("_") and member not in (Member.HOOK, Member.DATA)
        ]
        # A special or a private method counts too, if it should have hooks and was wrapped.
        self._public += [n for n in targets if self._is_patched(n) and n not in self._public]
        self.unhooked = {n: self._reason(n) for n in self._public if n not in self.hooked}

    def _is_patched(self, name: str) -> bool:
        slot = slot_of(self._cls, name)
        return slot is not None and slot.patch() is not ABSENT

    def _reason(self, name: str) -> str:
        reasons = [self._left_out_by(hook, name) for hook in self._patterns]
        telling = [each for each in reasons if each and each != LeftOut.UNMATCHED.value]
        if not telling and self._is_patched(name):
            return _WRAPPED
        return "; ".join(dict.fromkeys(telling)) or "no hook runs for it"

    def _left_out_by(self, hook: Method, name: str) -> str | None:
        if (reason := why_left_out(hook, self._cls, name)) is not None:
            return str(reason.value)
        if self._is_patched(name):
            return _WRAPPED
        for method, owner in collect(self._cls, name).turned_off:
            if method.name == hook.name:
                return f"{owner.__name__}.{hook.name} = None turns the hook off"
        return None

    def __str__(self) -> str:
        parts = [str(each) for each in self.hooked.values()]
        for hook in self._patterns:
            reasons = {name: self._left_out_by(hook, name) for name in self._public}
            title = f"{hook.label} ({short_location(hook)}), on {hook.declaration.target!r},"
            parts.append(_listed(f"{title} leaves out", reasons))
        if not self._patterns:
            parts.append(_listed(f"{self._cls.__name__} has no hooks on", {**self.unhooked}))
        return printable(["\n\n".join(parts)])

    __repr__ = __str__  # so that a REPL shows the text


def _listed(title: str, reasons: dict[str, str | None]) -> str:
    rows = [Row(name, reason) for name, reason in reasons.items() if reason]
    return "\n".join([f"{title}:", *draw(rows)]) if rows else f"{title} nothing."
