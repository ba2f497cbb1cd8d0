"""Recover the methods that `dataclass` doesn't write, because a combined method has their name."""

from __future__ import annotations

from mcombo._hosts.host import Host
from mcombo._reflect.classes import ABSENT

_SHARED = ("__dataclass_fields__", "__dataclass_params__", "__post_init__")
_OPTIONS = ("init", "repr", "eq", "unsafe_hash", "frozen")


class Dataclasses(Host):
    def may_write(self, name: str) -> bool:
        return name in ("__init__", "__repr__", "__eq__", "__hash__")

    def unwritten_method(self, cls: type, name: str) -> object:
        """Have `dataclass` write the method for a dummy class with the same fields."""
        if "__dataclass_fields__" not in cls.__dict__:
            return ABSENT
        import dataclasses

        base = type("Fields", (), {key: getattr(cls, key) for key in _SHARED if hasattr(cls, key)})
        dummy = type(cls.__name__, (base,), {"__module__": cls.__module__, "__doc__": name})
        dummy.__qualname__ = cls.__qualname__
        given = cls.__dict__["__dataclass_params__"]
        written: type = dataclasses.dataclass(
            **{option: getattr(given, option) for option in _OPTIONS},
            slots="__slots__" in cls.__dict__,
        )(dummy)
        return written.__dict__.get(name, ABSENT)
