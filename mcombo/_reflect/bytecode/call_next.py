"""Read what a function does with its `call_next`. Only warnings and findings go by this."""

from __future__ import annotations

import enum
import functools
from types import CodeType, FunctionType
from typing import TYPE_CHECKING, NamedTuple

from mcombo._reflect.bytecode.steps import steps_of, variables_of
from mcombo._reflect.wrappers import innermost, nested_code

if TYPE_CHECKING:
    from dis import Instruction


_TESTS = ("POP_JUMP", "TO_BOOL")


class Fate(enum.Enum):
    """What a function does with a value."""

    DROPPED = enum.auto()
    RETURNED = enum.auto()
    YIELDED = enum.auto()
    TESTED = enum.auto()  # for its truth
    USED = enum.auto()  # in any other way


class NextCall(NamedTuple):
    """One `call_next(...)` in a function's text."""

    count: int | None  # type: ignore[assignment]  # of positional arguments; None with a star
    keywords: tuple[str, ...]
    reads: set[str]  # the variables in its arguments
    is_awaited: bool
    fates: set[Fate]  # of its value, once that is awaited

    @property
    def is_bare(self) -> bool:
        return self.count == 0 and not self.keywords


def uses_of_call_next(function: object) -> tuple[NextCall | None, ...]:
    """Describe each call of `call_next` in a function.

    A use that is neither a call nor a test of its truth, such as passing it to a helper, gives
    None.
    """
    written = innermost(function)
    if type(written) is not FunctionType:
        return (None,)
    return _uses(written.__code__)


@functools.lru_cache(maxsize=256)
def _uses(top: CodeType) -> tuple[NextCall | None, ...]:
    found: list[NextCall | None] = []
    for code in nested_code(top):
        if code is top or "call_next" in code.co_freevars:
            steps = steps_of(code)
            for index, step in enumerate(steps):
                if "call_next" not in variables_of(step):
                    continue
                if not step.opname.startswith("LOAD"):
                    found.append(None)
                elif not steps[index + 1].opname.startswith(_TESTS):
                    found.append(_call_from(code, steps, index))
    return tuple(found)


def _call_from(code: CodeType, steps: list[Instruction], start: int) -> NextCall | None:
    """Describe the call whose name is loaded at `start`, or return None if it isn't called.

    The instruction that makes the call is found by its position in the source, which starts at the
    same column as the name.
    """
    name = steps[start].positions
    if name is None or name.col_offset is None or len(variables_of(steps[start])) > 1:
        return None
    reads: set[str] = set()
    for index in range(start + 1, len(steps)):
        step, here = steps[index], steps[index].positions
        reads.update(variables_of(step))
        if here is None or (here.lineno, here.col_offset) != (name.lineno, name.col_offset):
            continue
        if step.opname == "CALL_FUNCTION_EX":
            return NextCall(None, (), reads, *_outcome(steps, index))
        if step.opname in ("CALL", "CALL_KW"):
            last = steps[index - 1]
            has_keywords = step.opname == "CALL_KW" or last.opname == "KW_NAMES"
            keywords = code.co_consts[last.arg or 0] if has_keywords else ()
            return NextCall(step.argval - len(keywords), keywords, reads, *_outcome(steps, index))
        if not step.opname.startswith(
            ("KW_NAMES", "LOAD_CONST", "BUILD_", "LIST_", "DICT_", "CALL_INTRINSIC")
        ):
            break
    return None


def _outcome(steps: list[Instruction], index: int) -> tuple[bool, set[Fate]]:
    """Return whether the value of this instruction is awaited, and what is then done with it."""
    is_awaited = steps[index + 1].opname == "GET_AWAITABLE"
    if is_awaited:
        end = next(step.argval for step in steps[index:] if step.opname == "SEND")
        index = next(i for i, step in enumerate(steps) if step.offset >= end)
        index -= steps[index].opname != "END_SEND"
    following = steps[index + 1]
    if not following.opname.startswith("STORE_FAST"):
        return is_awaited, {_fate(steps, index)}
    name = variables_of(following)[0]
    loads = [
        at
        for at, step in enumerate(steps)
        if "LOAD" in step.opname and name in variables_of(step)[step.opname.startswith("STORE") :]
    ]
    is_awaited = is_awaited or any(steps[at + 1].opname == "GET_AWAITABLE" for at in loads)
    return is_awaited, {_fate(steps, at) for at in loads} or {Fate.DROPPED}


def _fate(steps: list[Instruction], index: int) -> Fate:
    following = steps[index + 1].opname
    if following == "POP_TOP":
        return Fate.DROPPED
    if following == "RETURN_VALUE" or _is_before_leaving_a_block(steps, index):
        return Fate.RETURNED
    is_wrapped = following == "ASYNC_GEN_WRAP" or "ASYNC_GEN_WRAP" in steps[index + 1].argrepr
    return Fate.YIELDED if following == "YIELD_VALUE" or is_wrapped else Fate.USED


def _is_before_leaving_a_block(steps: list[Instruction], index: int) -> bool:
    """Whether a `with` or a `finally` is left next, as happens in the middle of a `return`."""
    value, following = steps[index].positions, steps[index + 1].positions
    if value is None or following is None or not (value.end_lineno and following.lineno):
        return False
    if steps[index + 1].opname == "SWAP":
        return following.lineno < (value.lineno or 0)
    # Nothing later belongs to an expression that began before this one.
    start = value.lineno, value.col_offset or 0
    for step in steps[index + 1 :]:
        if step.opname == "RETURN_VALUE":
            return True
        at = step.positions
        if step.opname != "NOP" and at and at.lineno:
            if (at.lineno, at.col_offset or 0) <= start or at.lineno <= value.end_lineno:
                return False
    return False
