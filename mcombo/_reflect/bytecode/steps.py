"""Turn a function's code into instructions that read alike on each Python."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from types import CodeType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dis import Instruction


_NOISE = ("EXTENDED_ARG", "PRECALL", "PUSH_NULL", "NOT_TAKEN", "MAKE_CELL", "LOAD_CLOSURE")
_CONSTANT_LOADS = ("LOAD_COMMON_CONSTANT", "LOAD_SMALL_INT")
ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")

before_first_use: list[Callable[[], None]] = []


def steps_of(code: CodeType) -> list[Instruction]:
    """Return the instructions that matter, with one name for each way to load a constant."""
    import dis  # only here, as it is slow to import

    with contextlib.suppress(IndexError):
        before_first_use.pop()()
    return [
        step._replace(opname="LOAD_CONST") if step.opname in _CONSTANT_LOADS else step
        for step in dis.get_instructions(code)
        if step.opname not in _NOISE
    ]


def variables_of(step: Instruction) -> tuple[str, ...]:
    """Return the local variables that an instruction loads or stores."""
    if "FAST" not in step.opname and "DEREF" not in step.opname:
        return ()
    return step.argval if isinstance(step.argval, tuple) else (step.argval,)
