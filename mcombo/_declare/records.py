"""What mcombo remembers about a class. It lives in the class, so it dies and travels with it."""

from __future__ import annotations

import enum
import weakref
from types import FunctionType
from typing import Any

from mcombo._declare.marks import ENTRY_MARK, Adopting
from mcombo._declare.method import Method
from mcombo._reflect.attributes import function_in
from mcombo._reflect.wrappers import FunctionProxy

# `typing.Protocol` counts every other attribute as a member that implementers must have.
LEDGER = "_abc_mcombo"


class Absent(enum.Enum):
    ABSENT = enum.auto()


ABSENT: Any = Absent.ABSENT


class Slot:
    """One name of one class, whose attribute is a combined method."""

    def __init__(self, owner: type, name: str, own: Any) -> None:
        self.owner = owner
        self.name = name
        self.own = own  # the undecorated attribute that the combined method displaced
        self.entry: Any = None
        # Replaced entries that someone still holds come back when their methods do.
        self.retired: list[weakref.ref[Any]] = []
        self.is_wide = False  # a subclass's `super()` passes it other arguments than its own
        self.awaits_host = False  # a class decorator may have wanted to write this name

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "retired": []}

    def entries(self) -> list[Any]:
        """The current entry, and the retired ones that are still alive."""
        if self.entry is None:
            return []
        return [self.entry, *filter(None, [reference() for reference in self.retired])]

    def patch(self) -> Any:
        """What someone assigned over the combined method, or ABSENT."""
        current = self.owner.__dict__.get(self.name, ABSENT)
        if self.entry is None or current is self.entry.attribute:
            return ABSENT
        return ABSENT if is_entry_of(current, self.owner, self.name) else current


class Ledger(Adopting):
    def __init__(self, owner: type) -> None:
        self.owner = owner
        self.methods: dict[str, list[Method]] = {}  # by target, in source order
        self.slots: dict[str, Slot] = {}
        self.failure: Exception | None = None


def ledger_of(cls: type) -> Ledger | None:
    """The class's own ledger; one copied from another class's `__dict__` doesn't count."""
    ledger: Ledger | None = cls.__dict__.get(LEDGER)
    return ledger if ledger is not None and ledger.owner is cls else None


def ensure_ledger(cls: type) -> Ledger:
    ledger = ledger_of(cls)
    if ledger is None:
        ledger = Ledger(cls)
        write(cls, LEDGER, ledger)
    return ledger


def slot_of(cls: type, name: str) -> Slot | None:
    ledger = ledger_of(cls)
    return None if ledger is None else ledger.slots.get(name)


def entry_in(attribute: Any) -> Any:
    """The entry whose generated function this is. Wrappers copy the mark, so identity decides."""
    function = attribute
    if type(function) is not FunctionType:
        is_proxy = issubclass(type(attribute), FunctionProxy)
        function = attribute.__wrapped__ if is_proxy else function_in(attribute)
        if type(function) is not FunctionType:
            return None
    entry = function.__dict__.get(ENTRY_MARK)
    return entry if entry is not None and entry.function is function else None


def is_entry_of(attribute: Any, cls: type, name: str) -> bool:
    entry = entry_in(attribute)
    if entry is None or entry.slot is None or attribute is not entry.attribute:
        return False
    return entry.slot.owner is cls and entry.slot.name == name


def own_attribute(cls: type, name: str) -> Any:
    """What the class's `__dict__` would hold under this name without mcombo, patches aside."""
    current = cls.__dict__.get(name, ABSENT)
    if current is ABSENT:
        return ABSENT
    # The entry knows best: undoing a patch can bring back one from before the present slot.
    slot = entry_in(current).slot if is_entry_of(current, cls, name) else slot_of(cls, name)
    return current if slot is None else slot.own


def lookup(cls: type, name: str, start: int = 0) -> Any:
    """The attribute that the MRO supplies, unbound."""
    for base in cls.__mro__[start:]:
        found = base.__dict__.get(name, ABSENT)
        if found is not ABSENT:
            return found
    return ABSENT


def is_immutable(cls: type) -> bool:
    return bool(cls.__flags__ & 1 << 8)  # Py_TPFLAGS_IMMUTABLETYPE


def reports_assignment(cls: type) -> bool:
    """Whether the class has our metaclass, and no other's `__setattr__` comes before it."""
    return hasattr(type(cls).__setattr__, "reports_to_mcombo")


def write(cls: type, name: str, value: Any) -> None:
    """Set or delete a class attribute without any metaclass taking it for a user's change."""
    if value is ABSENT and name not in cls.__dict__:
        return
    try:
        type.__delattr__(cls, name) if value is ABSENT else type.__setattr__(cls, name, value)
    except TypeError:  # a metaclass written in C insists on its own
        delattr(cls, name) if value is ABSENT else setattr(cls, name, value)


def family(cls: type) -> list[type]:
    """The class and all its subclasses, each after its bases."""
    found = {id(cls): cls}
    pending = [cls]
    while pending:
        children: list[type] = type.__subclasses__(pending.pop())
        for child in children:
            if id(child) not in found:
                found[id(child)] = child
                pending.append(child)
    return sorted(found.values(), key=lambda member: len(member.__mro__))
