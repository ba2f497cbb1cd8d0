"""Find `super().name` and `Base.name` in bytecode, which exists even where source doesn't."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import NamedTuple

from mcombo._reflect.bytecode import ATTRIBUTE_LOADS, steps_of
from mcombo._reflect.classes import mro_of
from mcombo._reflect.wrappers import nested_code, written_as

_NAME_LOADS = ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_NAME")


class Lookup(NamedTuple):
    """One `super().name`, `super(Cls, self).name` or `Cls.name` in a function."""

    is_super: bool
    path: tuple[str, ...]  # how `Cls` is spelt
    line: int
    is_used: bool  # as a function, rather than for an attribute of its own


def lookups_in(function: FunctionType, name: str) -> list[Lookup]:
    codes = nested_code(function.__code__)
    return [
        each
        for code in codes
        if name in code.co_names
        for each in _lookups(code, code.co_filename, name)
    ]


@functools.lru_cache(maxsize=1024)
def _lookups(code: CodeType, file: str, name: str) -> tuple[Lookup, ...]:
    steps, found = steps_of(code), []
    for index, step in enumerate(steps):
        if step.argval != name or step.opname not in (*ATTRIBUTE_LOADS, "LOAD_SUPER_ATTR"):
            continue
        line = (step.positions and step.positions.lineno) or code.co_firstlineno
        is_used = steps[index + 1].opname not in (*ATTRIBUTE_LOADS, "STORE_ATTR")
        start = index - 1
        if step.opname == "LOAD_SUPER_ATTR" or steps[start].opname == "CALL":
            # The arguments of `super` are names, each perhaps with attributes.
            start -= step.opname != "LOAD_SUPER_ATTR"
            while (
                start > 0
                and steps[start].argval != "super"
                and steps[start].opname.startswith("LOAD")
            ):
                start -= 1
            if steps[start].opname in _NAME_LOADS and steps[start].argval == "super":
                given = steps[start + 1 : index - 1 - (step.opname != "LOAD_SUPER_ATTR")]
                if index - start <= 6:
                    found.append(
                        Lookup(True, tuple(str(each.argval) for each in given), line, is_used)
                    )
            continue
        while start > 0 and steps[start].opname in ATTRIBUTE_LOADS:
            start -= 1
        if steps[start].opname in _NAME_LOADS:
            found.append(
                Lookup(False, tuple(each.argval for each in steps[start:index]), line, is_used)
            )
    return tuple(found)


def class_meant(
    function: FunctionType, path: tuple[str, ...], candidates: tuple[type, ...]
) -> type | None:
    """The class that a dotted name stands for; or if it isn't bound yet, the one of that name."""
    if not path:
        return None
    value = function.__globals__.get(path[0])
    if path[0] in function.__code__.co_freevars:
        cell = (function.__closure__ or ())[function.__code__.co_freevars.index(path[0])]
        try:
            value = cell.cell_contents
        except ValueError:
            value = None
    for part in path[1:]:
        value = vars(value).get(part) if issubclass(type(value), type | ModuleType) else None
    if issubclass(type(value), type) and (not candidates or value in candidates):
        return value
    return next((each for each in candidates if each.__name__ == path[-1]), None)


def inherited_lookups(
    function: object, name: str, owner: object
) -> Iterator[tuple[bool, type | None]]:
    """For each reach at an inherited `name`: whether by `super`, and the class that it names."""
    written = written_as(function, name)
    if written is None:
        return
    mro = mro_of(owner)
    for lookup in lookups_in(written, name):
        cls = class_meant(written, lookup.path, mro) if mro else None
        if lookup.is_super or (cls is not None and cls is not owner):
            yield lookup.is_super, cls


def calls_inherited(function: object, name: str, owner: object) -> bool:
    return any(inherited_lookups(function, name, owner))


def may_call_super(attribute: object, name: str) -> bool:
    """A quick test, which reads no instructions."""
    written = written_as(attribute, name) if hasattr(type(attribute), "__get__") else None
    codes = nested_code(written.__code__) if written else ()
    return any("super" in code.co_names and name in code.co_names for code in codes)
