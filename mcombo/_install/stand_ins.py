"""Stand in for an attribute that no pattern joins, in the two cases where that is needed.

A base's combined method would hide what a sibling put in its place:

    class Logged(Base): ...  # has a pattern, and so has a combined `size`
    class Sized(Base): size = property(...)
    class Both(Logged, Sized): ...

Or the name is mocked, so that nobody can tell yet whether it is a method:

    with mock.patch.object(Store, "delete"):
        class Vault(Locked, Store): ...  # as a lazy import might
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from mcombo._collect.patterns import LeftOut, patterns_of, primary_of, why_left_out
from mcombo._declare.records import BaseStandIn, original_attribute, original_lookup, slot_of
from mcombo._reflect.attributes import is_autospec, is_mock, looked_up
from mcombo._reflect.classes import ABSENT, write
from mcombo._reflect.members import Member

Rematch = Callable[[type], None]


class StandIn(BaseStandIn):
    """Gives what Python would find without mcombo. If that changes, it rematches the patterns."""

    def __init__(self, cls: type, name: str, rematch: Rematch) -> None:
        self.original = original_attribute(cls, name)
        self._cls, self._name, self._rematch = cls, name, rematch
        self._seen = primary_of(cls, name)[1]

    def __get__(self, instance: object, owner: type | None = None) -> object:
        owner = type(instance) if owner is None else owner
        # Not a new lookup on the instance, since this one may be a `super()` call's.
        successor = self._cls.__dict__.get(self._name, ABSENT) if self.catch_up() else ABSENT
        return looked_up(self._found(owner) if successor is ABSENT else successor, instance, owner)

    def _found(self, owner: type) -> Any:
        found = original_lookup(owner.__mro__[owner.__mro__.index(self._cls) :], self._name)
        return self._seen if found is ABSENT else found

    def catch_up(self) -> bool:
        """Match the patterns again if the attribute has changed. Returns whether it had."""
        cls, name = self._cls, self._name
        if cls.__dict__.get(name) is not self or primary_of(cls, name)[1] is self._seen:
            return False
        self._rematch(cls)
        return True

    def __del__(self) -> None:
        # Undoing a mock on the class itself assigns over this object, and tells nobody.
        if self.original is not ABSENT and slot_of(self._cls, self._name) is None:
            if type(self._cls.__dict__.get(self._name)) is not type(self):
                self._rematch(self._cls)


class _SettableStandIn(StandIn):
    def __set__(self, instance: object, value: object) -> None:
        self._found(type(instance)).__set__(instance, value)

    def __delete__(self, instance: object) -> None:
        self._found(type(instance)).__delete__(instance)


def put_stand_ins(cls: type, names: list[str], rematch: Rematch, *, is_new: bool) -> None:
    """Give the class a `StandIn` for each of these names that needs one, and for no other."""
    for name in names:
        if slot_of(cls, name) is not None:
            continue
        holder, attribute = primary_of(cls, name)
        is_own_data = is_new and holder is cls  # such as `client = Mock()` in the class body
        if _is_hidden(cls, name, holder) or (not is_own_data and _is_mocked(cls, name, attribute)):
            sort = _SettableStandIn if hasattr(type(attribute), "__set__") else StandIn
            _replace(cls, name, sort(cls, name, rematch))
        elif isinstance(old := cls.__dict__.get(name), StandIn):
            _replace(cls, name, old.original)


def _replace(cls: type, name: str, value: object) -> None:
    old = cls.__dict__.get(name)
    write(cls, name, value)
    if isinstance(old, StandIn):
        old.original = ABSENT  # so that its end isn't taken for an undo


def _is_hidden(cls: type, name: str, holder: type) -> bool:
    """Whether a combined method comes before `holder`'s attribute in the class's MRO."""
    return any(slot_of(base, name) for base in cls.__mro__[: cls.__mro__.index(holder)])


def _is_mocked(cls: type, name: str, attribute: object) -> bool:
    return (is_mock(attribute) or is_autospec(attribute)) and any(
        why_left_out(hook, cls, name) in (Member.MOCK, LeftOut.FAILS_ONLY)
        for hook in patterns_of(cls)
    )


def catch_up(cls: type) -> None:
    """Match the class's patterns again if a mock that they waited for has been undone."""
    for each in list(vars(cls).values()):
        if issubclass(type(each), StandIn):
            each.catch_up()
