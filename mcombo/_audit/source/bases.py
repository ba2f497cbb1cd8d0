"""Work out a class statement's real bases, which `typing` makes differ from those in its text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from mcombo._audit.model import Class


class Alias(NamedTuple):
    """`Box[int]`, or one of typing's names for a class, such as `List`."""

    origin: Class
    is_typings_name: bool = False


def real_bases(written: Sequence[Class | Alias], generic: Class) -> list[list[Class]]:
    """Return the classes that each written base stands for, as its `__mro_entries__` would."""

    def is_typings(base: Class | Alias) -> bool:
        return isinstance(base, Alias) and (base.is_typings_name or generic in base.origin.mro)

    def entries(base: Class | Alias, later: Sequence[Class | Alias]) -> list[Class]:
        if isinstance(base, Class):
            return [base]
        if base.origin is generic:
            is_protocol = any(getattr(each, "name", "") == "Protocol" for each in written)
            return [] if is_protocol or any(map(is_typings, later)) else [generic]
        if not base.is_typings_name:
            return [base.origin]
        found = [] if base.origin in written else [base.origin]
        comes_anyway = any(is_typings(b) or generic in getattr(b, "mro", ()) for b in later)
        return found if comes_anyway else [*found, generic]

    return [entries(base, written[index + 1 :]) for index, base in enumerate(written)]
