"""What a function returns and does with its `call_next`, as far as its bytecode shows."""

from __future__ import annotations

import enum
import functools
import itertools
from types import CodeType, FunctionType
from typing import TYPE_CHECKING, NamedTuple

from mcombo._reflect.wrappers import innermost, nested_code

if TYPE_CHECKING:
    from dis import Instruction

_NOISE = ("EXTENDED_ARG", "PRECALL", "PUSH_NULL", "NOT_TAKEN", "MAKE_CELL", "LOAD_CLOSURE")
_TESTS = ("POP_JUMP", "TO_BOOL")
ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")


def steps_of(code: CodeType) -> list[Instruction]:
    import dis  # only here, as it is slow to import

    return [step for step in dis.get_instructions(code) if step.opname not in _NOISE]


def line_returning_a_value(function: FunctionType) -> int | None:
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
    """Whether it can return, and never with a value."""
    written = innermost(function)
    if type(written) is not FunctionType or line_returning_a_value(written) is not None:
        return False
    return any(
        step.opname in ("RETURN_VALUE", "RETURN_CONST") for step in steps_of(written.__code__)
    )


class Fate(enum.Enum):
    """What becomes of a value."""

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
    """Each call of `call_next`, and None for each use that isn't plainly a call or a test."""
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
                if "call_next" not in _variables(step):
                    continue
                if not step.opname.startswith("LOAD"):
                    found.append(None)
                elif not steps[index + 1].opname.startswith(_TESTS):
                    found.append(_call_from(code, steps, index))
    return tuple(found)


def _variables(step: Instruction) -> tuple[str, ...]:
    if "FAST" not in step.opname and "DEREF" not in step.opname:
        return ()
    return step.argval if isinstance(step.argval, tuple) else (step.argval,)


def _call_from(code: CodeType, steps: list[Instruction], start: int) -> NextCall | None:
    """A call of a plain name starts at the same column as the name."""
    name = steps[start].positions
    if name is None or name.col_offset is None or len(_variables(steps[start])) > 1:
        return None
    reads: set[str] = set()
    for index in range(start + 1, len(steps)):
        step, here = steps[index], steps[index].positions
        reads.update(_variables(step))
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
    """Whether the value that this step leaves is awaited, and what becomes of it then."""
    is_awaited = steps[index + 1].opname == "GET_AWAITABLE"
    if is_awaited:
        end = next(step.argval for step in steps[index:] if step.opname == "SEND")
        index = next(i for i, step in enumerate(steps) if step.offset >= end)
        index -= steps[index].opname != "END_SEND"
    following = steps[index + 1]
    if not following.opname.startswith("STORE_FAST"):
        return is_awaited, {_fate(steps, index)}
    name = _variables(following)[0]
    loads = [
        at
        for at, step in enumerate(steps)
        if "LOAD" in step.opname and name in _variables(step)[step.opname.startswith("STORE") :]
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


class PassedOn(NamedTuple):
    """What a call such as `super().pay(amount, *args)` gives ahead of its stars."""

    positional: int  # how many arguments, not counting the receiver and `call_next`
    variables: frozenset[str]  # those that the arguments read


def arguments_passed_on(function: FunctionType) -> PassedOn | None:
    """Describe the call by which a function passes its stars on, with the same receiver.

    Returns None if it has no such call, or several that differ.
    """
    return _passed_on(function.__code__) if type(function) is FunctionType else None


@functools.lru_cache(maxsize=256)
def _passed_on(code: CodeType) -> PassedOn | None:
    steps, found = steps_of(code), set()
    receivers = {"self", *code.co_varnames[:1]}
    for end, call in enumerate(steps):
        if call.opname != "CALL_FUNCTION_EX":
            continue
        start = end
        while start and _is_within(steps[start - 1], call):
            start -= 1
        # The step that gathers the leading arguments has the position of the call itself.
        gathering = (
            at
            for at in range(start, end)
            if steps[at].positions == call.positions and _count_gathered(steps, at) is not None
        )
        last = next(gathering, start)
        count = _count_gathered(steps, last) or 0
        variables = frozenset(name for step in steps[start:last] for name in _variables(step))
        is_call_next = steps[start].argval == "call_next"
        count -= "call_next" in variables and not is_call_next
        if is_call_next or any(step.argval == "super" for step in steps[start : start + 2]):
            found.add(PassedOn(count, variables))
        elif count and any(
            receivers.intersection(_variables(step)) and following.opname not in ATTRIBUTE_LOADS
            for step, following in itertools.pairwise(steps[start : last + 1])
        ):
            found.add(PassedOn(count - 1, variables))  # as in `Base.pay(self, amount, *args)`
    return found.pop() if len(found) == 1 else None


def _count_gathered(steps: list[Instruction], index: int) -> int | None:
    step = steps[index]
    if step.opname in ("BUILD_LIST", "BUILD_TUPLE"):
        return step.arg
    is_tuple = step.opname == "LOAD_CONST" and type(step.argval) is tuple
    holds_keywords = steps[index + 1].opname == "BUILD_CONST_KEY_MAP"
    return len(step.argval) if is_tuple and not holds_keywords else None


def _is_within(step: Instruction, call: Instruction) -> bool:
    inner, outer = step.positions, call.positions
    if not (inner and inner.lineno and outer and outer.lineno):
        return False
    return (inner.lineno, inner.col_offset or 0) >= (outer.lineno, outer.col_offset or 0)
