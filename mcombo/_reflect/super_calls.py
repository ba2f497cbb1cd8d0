"""Find `super().name` and `Base.name` in bytecode, which exists even where source doesn't."""

from __future__ import annotations

from collections.abc import Container
from types import CodeType

from mcombo._reflect.bytecode import steps_of
from mcombo._reflect.wrappers import innermost, nested_code

_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")
_NAME_LOADS = ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_NAME")


def calls_inherited(function: object, name: str, owner: object) -> bool:
    """Whether the function reaches for the `name` that its class inherits."""
    written = innermost(function)
    if written is None:
        return False
    for code in nested_code(written.__code__):
        if name in code.co_names:
            bases = {base.__name__ for base in getattr(owner, "__mro__", ())[1:]}
            if _loads_inherited(code, name, bases):
                return True
    return False


def _loads_inherited(code: CodeType, name: str, bases: Container[str]) -> bool:
    steps = steps_of(code)
    for index, step in enumerate(steps):
        if step.argval != name:
            continue
        if step.opname == "LOAD_SUPER_ATTR":
            return True
        if step.opname not in _ATTRIBUTE_LOADS:
            continue
        previous = steps[index - 1]
        if previous.opname in _NAME_LOADS and previous.argval in bases:
            return True
        if previous.opname == "CALL":
            callee = steps[max(0, index - 2 - previous.argval)]
            if callee.opname in _NAME_LOADS and callee.argval == "super":
                return True
    return False
