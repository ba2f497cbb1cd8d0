"""Read what a function returns."""

from __future__ import annotations

import itertools
from types import FunctionType

from mcombo._reflect.bytecode.steps import steps_of
from mcombo._reflect.wrappers import innermost

_INERT = ("RESUME", "NOP", "RETURN_VALUE", "RETURN_CONST", "LOAD_CONST")


def line_returning_a_value(function: FunctionType) -> int | None:
    """Return the first line at which the function may return anything but None."""
    steps = steps_of(function.__code__)
    for before, step in itertools.pairwise([None, *steps]):
        assert step is not None
        if step.opname == "RETURN_CONST":
            is_value = step.argval is not None
        elif step.opname == "RETURN_VALUE":
            is_none = before is not None and before.opname == "LOAD_CONST" and before.argval is None
            is_value = step.is_jump_target or not is_none
        else:
            continue
        if is_value:
            return (step.positions and step.positions.lineno) or function.__code__.co_firstlineno
    return None


def returns_only_none(function: object) -> bool:
    """Whether the function has a way to return, and each of them gives None."""
    written = innermost(function)
    if type(written) is not FunctionType or line_returning_a_value(written) is not None:
        return False
    return any(
        step.opname in ("RETURN_VALUE", "RETURN_CONST") for step in steps_of(written.__code__)
    )


def does_nothing(function: FunctionType) -> bool:
    """Whether the function's body is empty, or only returns None."""
    steps = steps_of(function.__code__)
    return all(
        step.opname in _INERT and (step.opname == "RESUME" or step.argval is None) for step in steps
    )
