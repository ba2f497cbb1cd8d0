"""The built-in operators. Those in `MACROS` take forms and return one, so they cost no call."""

from __future__ import annotations

from mcombo import forms
from mcombo._combine.nodes import Form, ListOf, Operation, RunAll, ShortCircuit
from mcombo._reflect.wrappers import UserFunction

_START = "{total} = {values}"


def _fold(
    start: str, step: str, operands: tuple[Form, ...], function: UserFunction | None = None
) -> Form:
    steps = [(step if index else start, [index]) for index in range(len(operands))]
    return Operation(operands, steps, function, is_eager=function is not None)


def add(*operands: Form) -> Form:
    return _fold(_START, "{total} = {total} + {values}", operands)


def append(*operands: Form) -> Form:
    return _fold("{total} = [*{values}]", "{total}.extend({values})", operands)


def greatest(*operands: Form) -> Form:
    return _fold(_START, "{total} = {function}({total}, {values})", operands, max)


def least(*operands: Form) -> Form:
    return _fold(_START, "{total} = {function}({total}, {values})", operands, min)


def nconc(*operands: Form) -> Form:
    steps = [("{total}.extend({values})", [index]) for index in range(1, len(operands))]
    return Operation(operands, [(_START, [0]), *steps])


def merge(*operands: Form) -> Form:
    last, *earlier = reversed(range(len(operands)))
    steps = [("{total}.update({values})", [index]) for index in earlier]
    return Operation(operands, [("{total} = {function}({values})", [last]), *steps], dict)


def applied(function: UserFunction, operands: list[Form]) -> Form:
    """Return the form that calls a user's own operator on the operands' values."""
    return Operation(operands, [("{total} = {function}({values})", range(len(operands)))], function)


def first(*operands: Form) -> Form:
    return ShortCircuit("{} is None", None, *operands)


MACROS = (
    *(forms.and_, forms.or_, forms.progn, forms.prog1),
    *(add, append, greatest, least, nconc, merge, first, ListOf, RunAll),
)
