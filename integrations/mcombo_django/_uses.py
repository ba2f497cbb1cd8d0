"""Read off a model which of the adapter's features it uses."""

from __future__ import annotations

import dataclasses
import functools
import inspect
from collections.abc import Iterator
from types import CodeType
from typing import Any

from django.dispatch import Signal

from mcombo import Method, generics_of
from mcombo_django._conditions import Changed, Condition, Plain, as_condition, changed
from mcombo_django._receivers import Subscription, receivers, subscription_of
from mcombo_django._saves import previous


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
    def needs_values(self) -> bool:
        predicates = [each.predicate for each in self.conditions if isinstance(each, Plain)]
        return any(isinstance(each, Changed) for each in self.conditions) or any(
            map(_names_our_functions, (self.method.function, *predicates))
        )

    @property
    def needs_saves(self) -> bool:
        return self.needs_values or any(not isinstance(each, Plain) for each in self.conditions)


def uses_of(model: type) -> Iterator[Use]:
    for target, generic in generics_of(model).items():
        for method in (method for level in generic.methods for method in level):
            if generic.combination is receivers:
                yield Use(target, method, method.qualifiers[1], subscription_of(method))
            else:
                yield Use(target, method, None, None)


def _names_our_functions(function: Any) -> bool:
    """Whether its code mentions `previous` or `changed`, under any name."""
    function = inspect.unwrap(function)
    code = getattr(function, "__code__", None)
    if code is None or str(function.__module__).startswith("mcombo_django."):
        return False
    names = set(_names_in(code))
    values = [function.__globals__.get(name) for name in names]
    return "previous" in names or any(
        issubclass(type(value), Condition) or value is previous or value is changed
        for value in values
    )


def _names_in(code: CodeType) -> Iterator[str]:
    yield from (*code.co_names, *code.co_freevars)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
