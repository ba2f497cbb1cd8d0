"""Read off a model which of the adapter's features it uses."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import inspect
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any

from django.dispatch import Signal

from mcombo import Method, generics_of
from mcombo_django._conditions import Changed, Condition, Plain, as_condition, changed
from mcombo_django._receivers import Subscription, receivers, subscription_of
from mcombo_django._saves import also_save, changes, previous

_READERS = (previous, changes, changed)


@dataclasses.dataclass(frozen=True)
class Use:
    """One receiver or hook."""

    target: str
    method: Method
    signal: Signal | None
    subscription: Subscription | None

    @functools.cached_property
    def conditions(self) -> list[Condition]:
        when = self.subscription.when if self.subscription else self.method.when
        if when is None or inspect.iscoroutinefunction(when):
            return []
        return list(as_condition(when).walk())

    @functools.cached_property
    def reads_any_field(self) -> bool:
        predicates = [each.predicate for each in self.conditions if isinstance(each, Plain)]
        return any(
            isinstance(each, Changed) and not each.fields for each in self.conditions
        ) or any(map(_reads_values, (self.method.function, *predicates)))

    @property
    def fields(self) -> list[str]:
        return [
            name for each in self.conditions if isinstance(each, Changed) for name in each.fields
        ]

    @property
    def asks_about_saves(self) -> bool:
        return (
            self.reads_any_field
            or any(not isinstance(each, Plain) for each in self.conditions)
            or any(value is also_save for value in _named_by(self.method.function))
        )


def uses_of(model: type) -> Iterator[Use]:
    for target, generic in generics_of(model).items():
        for method in (method for row in generic.methods for method in row):
            if generic.combination is receivers:
                yield Use(target, method, method.qualifiers[1], subscription_of(method))
            else:
                yield Use(target, method, None, None)


def has_reading_method(model: type) -> bool:
    """Whether some ordinary method, such as an override of `save`, names `previous`."""
    return any(
        _reads_values(value)
        for base in model.__mro__
        if not base.__module__.startswith("django.")
        for value in vars(base).values()
        if type(value) is FunctionType
    )


def _reads_values(function: Any) -> bool:
    return any(
        issubclass(type(value), Changed)
        or any(value is each for each in _READERS)
        or (
            issubclass(type(value), Condition) and any(isinstance(p, Changed) for p in value.walk())
        )
        for value in _named_by(function)
    )


def _named_by(function: Any) -> Iterator[Any]:
    """The globals and closure variables that its code mentions, and our functions by name."""
    function = inspect.unwrap(function)
    code = getattr(function, "__code__", None)
    if code is None or str(function.__module__).startswith("mcombo_django."):
        return
    names = set(_names_in(code))
    values = [function.__globals__.get(name) for name in names]
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):
            values.append(cell.cell_contents)
    yield from values
    # It may be an attribute of our module, or be imported in the body or further down.
    if (
        "mcombo_django" in names
        or "previous" in names - function.__globals__.keys()
        or any(inspect.ismodule(value) and value.__name__ == "mcombo_django" for value in values)
    ):
        yield from (each for each in (*_READERS, also_save) if each.__name__ in names)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from (*code.co_names, *code.co_freevars)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
