"""Give an `Enum` the methods that it doesn't write, because a combined method has their name."""

from __future__ import annotations

import enum
import functools
import warnings
from collections.abc import Callable, Container
from typing import Any

from mcombo._declare.records import original_lookup
from mcombo._errors import CombinationWarning
from mcombo._hosts.host import Host
from mcombo._reflect.classes import ABSENT, write

_TEXT = ("__repr__", "__str__", "__format__", "__reduce_ex__")
_FLAG_OPERATORS = ("__or__", "__and__", "__xor__", "__ror__", "__rand__", "__rxor__", "__invert__")


class Enum(Host):
    def calls_early(self, cls: type, name: str) -> bool:
        return isinstance(cls, enum.EnumType) and name in ("__new__", "__init__")

    def before_adoption(self, cls: type, targets: Container[str]) -> Callable[[], None] | None:
        if not isinstance(cls, enum.EnumType) or cls is enum.Enum:
            return None
        for name in _TEXT + _FLAG_OPERATORS:
            if name in targets and name not in cls.__dict__:
                write(cls, name, _would_write(cls, name))
        if "__init__" not in targets or not cls.__dict__.get("_member_map_"):
            return None
        return functools.partial(
            warnings.warn,
            f"{cls.__name__}.__init__ ran without its hooks, because an Enum makes its members "
            "before a mixin learns of the class. Mark that __init__ @primary.",
            CombinationWarning,
        )


def _without_hooks(cls: type, name: str) -> object:
    return original_lookup(cls.__mro__, name)


def _would_write(cls: Any, name: str) -> object:
    """Return the method that `EnumType` would give the class under this name, or ABSENT."""
    if name in _FLAG_OPERATORS:
        return _without_hooks(enum.Flag, name) if issubclass(cls, enum.Flag) else ABSENT
    of_data = _without_hooks(cls._member_type_, name)
    if enum.ReprEnum in cls.__bases__ and name in ("__str__", "__format__"):
        return (
            _without_hooks(cls._member_type_, "__repr__") if of_data is object.__str__ else of_data
        )
    is_missing = _without_hooks(cls, name) in (of_data, _without_hooks(object, name))
    return _without_hooks(cls.__bases__[-1], name) if is_missing else ABSENT
