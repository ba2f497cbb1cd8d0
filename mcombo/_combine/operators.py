"""The built-in operators that Python has no function for, or has syntax for instead.

Those in `MACROS` take forms rather than values, so that they compile to no call at all.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Mapping
from typing import Any

from mcombo import forms
from mcombo._combine.nodes import Display, Form, RunAll, ShortCircuit

_LONGEST_INLINE_SUM = 50  # Python's compiler recurses once for each `+`


def _fold(*values: Any) -> Any:
    return functools.reduce(operator.add, values)


def add(*operands: Form) -> Form:
    if len(operands) > _LONGEST_INLINE_SUM:
        return forms.apply(_fold, *operands)
    return Display(lambda values: f"({' + '.join(values)})", *operands)


def make_list(*operands: Form) -> Form:
    return Display(lambda values: f"[{', '.join(values)}]", *operands)


def append(*operands: Form) -> Form:
    return Display(lambda values: f"[*{', *'.join(values)}]", *operands)


def first(*operands: Form) -> Form:
    return ShortCircuit("{} is None", None, *operands)


def cleanup(*operands: Form) -> Form:
    return RunAll(*operands)


def nconc(head: Any, *rest: Any) -> Any:
    for items in rest:
        head.extend(items)
    return head


def merge(*mappings: Mapping[Any, Any]) -> dict[Any, Any]:
    merged: dict[Any, Any] = {}
    for mapping in reversed(mappings):
        merged.update(mapping)
    return merged


MACROS = (forms.and_, forms.or_, forms.progn, forms.prog1, add, make_list, append, first, cleanup)
