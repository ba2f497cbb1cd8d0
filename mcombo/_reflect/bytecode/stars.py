"""Read what a function puts ahead of the `*args` and `**kwargs` that it passes on."""

from __future__ import annotations

import functools
import itertools
from types import CodeType, FunctionType
from typing import TYPE_CHECKING, NamedTuple

from mcombo._reflect.bytecode.steps import ATTRIBUTE_LOADS, steps_of, variables_of

if TYPE_CHECKING:
    from dis import Instruction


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
        variables = frozenset(name for step in steps[start:last] for name in variables_of(step))
        is_call_next = steps[start].argval == "call_next"
        count -= "call_next" in variables and not is_call_next
        if is_call_next or any(step.argval == "super" for step in steps[start : start + 2]):
            found.add(PassedOn(count, variables))
        elif count and any(
            receivers.intersection(variables_of(step)) and following.opname not in ATTRIBUTE_LOADS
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
