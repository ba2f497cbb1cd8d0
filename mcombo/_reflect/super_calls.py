"""Tell which inherited methods a function calls, even where it has no source."""

from __future__ import annotations

from collections.abc import Iterator
from types import FunctionType, ModuleType
from typing import cast

from mcombo._reflect.bytecode import lookups_in
from mcombo._reflect.classes import mro_of
from mcombo._reflect.global_names import global_of
from mcombo._reflect.wrappers import cell_of, written_as


def class_meant(
    function: FunctionType, path: tuple[str, ...], candidates: tuple[type, ...]
) -> type | None:
    """Return the class that a dotted name stands for in a function.

    While a class is being made, its name isn't bound yet. Then the candidate of that name is taken.
    """
    if not path:
        return None
    value: object = global_of(function, path[0])
    if (cell := cell_of(function, path[0])) is not None:
        try:
            value = cell.cell_contents
        except ValueError:
            value = None
    for part in path[1:]:
        value = vars(value).get(part) if issubclass(type(value), type | ModuleType) else None
    if issubclass(type(value), type) and (not candidates or value in candidates):
        return cast(type, value)
    return next((each for each in candidates if each.__name__ == path[-1]), None)


def inherited_lookups(
    function: object, name: str, owner: object
) -> Iterator[tuple[bool, type | None]]:
    """Yield a pair for each `super().name` and `Base.name` in a function.

    A pair says whether the lookup is by `super`, and which class it names, if any.
    """
    written = written_as(function, name)
    if written is None:
        return
    mro = mro_of(owner)
    for lookup in lookups_in(written, name):
        cls = class_meant(written, lookup.path, mro) if mro else None
        if lookup.is_super or (cls is not None and cls is not owner):
            yield lookup.is_super, cls


def calls_inherited(function: object, name: str, owner: object) -> bool:
    """Whether the function reaches an inherited `name`, by `super()` or by a base's name."""
    return any(inherited_lookups(function, name, owner))
