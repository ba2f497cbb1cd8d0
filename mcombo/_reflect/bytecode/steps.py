"""Turn a function's code into instructions that read alike on each Python."""

from __future__ import annotations

from types import CodeType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dis import Instruction


_NOISE = ("EXTENDED_ARG", "PRECALL", "PUSH_NULL", "NOT_TAKEN", "MAKE_CELL", "LOAD_CLOSURE")
ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")


def steps_of(code: CodeType) -> list[Instruction]:
    import dis  # only here, as it is slow to import

    return [step for step in dis.get_instructions(code) if step.opname not in _NOISE]


def variables_of(step: Instruction) -> tuple[str, ...]:
    if "FAST" not in step.opname and "DEREF" not in step.opname:
        return ()
    return step.argval if isinstance(step.argval, tuple) else (step.argval,)
