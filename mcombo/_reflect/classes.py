"""Read and write class attributes as they are stored, without waking a descriptor or metaclass."""

from __future__ import annotations

import enum


class Absent(enum.Enum):
    ABSENT = enum.auto()


ABSENT = Absent.ABSENT


def lookup(cls: type, name: str, start: int = 0) -> object:
    """Return the first attribute of this name along the MRO, as it is stored, or ABSENT."""
    for base in cls.__mro__[start:]:
        found = base.__dict__.get(name, ABSENT)
        if found is not ABSENT:
            return found
    return ABSENT


def is_special(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def is_immutable(cls: type) -> bool:
    return bool(cls.__flags__ & 1 << 8)  # Py_TPFLAGS_IMMUTABLETYPE


def reports_assignment(cls: type) -> bool:
    """Whether the class has our metaclass, and no other's `__setattr__` comes before it."""
    return hasattr(type(cls).__setattr__, "reports_to_mcombo")


def write(cls: type, name: str, value: object) -> None:
    """Set or delete a class attribute without any metaclass taking it for a user's change."""
    if value is ABSENT and name not in cls.__dict__:
        return
    try:
        type.__delattr__(cls, name) if value is ABSENT else type.__setattr__(cls, name, value)
    except TypeError:  # a metaclass written in C insists on its own
        delattr(cls, name) if value is ABSENT else setattr(cls, name, value)


def family(cls: type) -> list[type]:
    """Return the class and all its subclasses, each after its bases."""
    found = {id(cls): cls}
    pending = [cls]
    while pending:
        children: list[type] = type.__subclasses__(pending.pop())
        for child in children:
            if id(child) not in found:
                found[id(child)] = child
                pending.append(child)
    return sorted(found.values(), key=lambda member: len(member.__mro__))


def mro_of(owner: object) -> tuple[type, ...]:
    """Return the owner's MRO, or nothing if it is no class, as a plugin's module isn't."""
    return owner.__mro__ if isinstance(owner, type) else ()
