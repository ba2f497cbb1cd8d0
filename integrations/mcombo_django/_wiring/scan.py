"""Find the functions that name `previous` and its like, so that their models are tracked.

It sees every model, so it must run nothing. Even `isinstance` would evaluate a lazy object.
"""

from __future__ import annotations

import contextlib
import functools
import sys
import traceback
import types
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any

from django.utils.functional import cached_property

from mcombo import Method
from mcombo_django._conditions import Changed, Condition, changed
from mcombo_django._previous import also_save, changes, previous

_READERS = (previous, changes, changed)
_OURS = (*_READERS, also_save)
_PACKAGE = __name__.partition(".")[0]
_LAZY_IMPORT = getattr(types, "LazyImportType", None)  # from Python 3.15
_HOLDERS = (
    ((classmethod, staticmethod), ("__func__",)),
    ((property,), ("fget", "fset")),
    ((functools.cached_property,), ("func",)),
    ((cached_property,), ("real_func",)),
)


def has_reading_method(model: type) -> bool:
    """Whether some ordinary method, such as an override of `save`, names `previous`."""
    return any(
        reads_values(value)
        for base in model.__mro__
        if not base.__module__.startswith("django.")
        for value in [*vars(base).values()]
    )


def reads_values(attribute: object) -> bool:
    """Whether a method's code names `previous`, `changes` or a `changed` condition."""
    return any(
        any(value is each for each in _READERS)
        or (_is_condition(value) and any(isinstance(each, Changed) for each in value.walk()))
        for value in named_by(attribute)
    )


def named_by(attribute: object) -> Iterator[Any]:
    """Yield the functions and conditions of ours that a method's code uses."""
    for function in _functions_in(attribute):
        if not str(function.__module__).startswith(f"{_PACKAGE}."):
            yield from _used_by(function)


def _functions_in(attribute: object) -> Iterator[FunctionType]:
    pending, seen = [attribute], set()
    for each in pending:
        if id(each) in seen:
            continue
        seen.add(id(each))
        if type(each) is FunctionType:
            yield each
            pending.append(vars(each).get("__wrapped__"))
        for kinds, names in _HOLDERS:
            if issubclass(type(each), kinds):
                pending += [getattr(each, name) for name in names]


def _is_condition(value: object) -> bool:
    return issubclass(type(value), Condition)


def _used_by(function: FunctionType) -> Iterator[Any]:
    codes, variables = [*_nested(function.__code__)], function.__globals__
    names = {name for code in codes for name in code.co_names}
    package = sys.modules[_PACKAGE]

    def is_ours(value: object) -> bool:
        return _is_condition(value) or any(value is each for each in (*_OURS, package))

    # Reading the code is slow, and is only needed to tell a global from, say, `self.previous`.
    is_late = "previous" in names and "previous" not in variables and _imports_us_later(variables)
    suspects = [variables.get(name) for name in names]
    values = []
    if is_late or any(is_ours(each) or type(each) is _LAZY_IMPORT for each in suspects):
        read = Method(function).globals_read()
        values = [*read.values(), *[previous] * (is_late and "previous" in read)]
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):
            values.append(cell.cell_contents)
    yield from filter(is_ours, values)
    if _PACKAGE in names or any(value is package for value in values):
        yield from (each for each in _OURS if each.__name__ in names)


def _imports_us_later(variables: dict[str, Any]) -> bool:
    """Whether the module with these globals is still running, and imports us somewhere."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    return any(f.f_globals is variables and _PACKAGE in f.f_code.co_names for f in frames)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)
