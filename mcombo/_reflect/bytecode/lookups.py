"""Find `super().name` and `Base.name`, and the globals that a function reads."""

from __future__ import annotations

import functools
from types import CodeType, FunctionType
from typing import NamedTuple

from mcombo._reflect.bytecode.steps import ATTRIBUTE_LOADS, steps_of
from mcombo._reflect.wrappers import nested_code

_NAME_LOADS = ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_NAME")


class Lookup(NamedTuple):
    """One `super().name`, `super(Cls, self).name` or `Cls.name` in a function."""

    is_super: bool
    path: tuple[str, ...]  # how `Cls` is spelt
    line: int
    is_used: bool  # as a function, rather than for an attribute of its own


def lookups_in(function: FunctionType, name: str) -> list[Lookup]:
    """Find where a function looks up `name` on `super()`, or on something like a class."""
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


def global_names_in(code: CodeType) -> set[str]:
    """Return the globals that the code reads, as opposed to attributes such as `self.previous`."""
    steps = (step for each in nested_code(code) for step in steps_of(each))
    return {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}
