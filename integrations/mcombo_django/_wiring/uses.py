"""Read off a model which of the adapter's features it uses."""

from __future__ import annotations

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterator

from django.dispatch import Signal

from mcombo import Method, generics_of
from mcombo_django._conditions import Changed, Condition, Plain, as_condition
from mcombo_django._delivery.receivers import Subscription, receivers, subscription_of
from mcombo_django._previous import also_save
from mcombo_django._wiring.scan import named_by, reads_values


@dataclasses.dataclass(frozen=True)
class Use:
    """One receiver or hook of a model, with what it needs of the adapter."""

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

    @property
    def changes(self) -> list[Changed]:
        return [each for each in self.conditions if isinstance(each, Changed)]

    @property
    def fields(self) -> list[str]:
        return [name for each in self.changes for name in each.selection.fields]

    @functools.cached_property
    def reads_any_field(self) -> bool:
        predicates = [each.predicate for each in self.conditions if isinstance(each, Plain)]
        return any(map(reads_values, map(_written, (self.method.function, *predicates))))

    @property
    def asks_about_saves(self) -> bool:
        return (
            self.reads_any_field
            or any(not isinstance(each, Plain) for each in self.conditions)
            or any(value is also_save for value in named_by(_written(self.method.function)))
        )


def _written(function: Callable[..., object]) -> object:
    """Return the user's own function, without its decorators."""
    inner = inspect.unwrap(function)
    return inner.__func__ if inspect.ismethod(inner) else inner


def uses_of(model: type) -> Iterator[Use]:
    for target, generic in generics_of(model).items():
        for method in (method for row in generic.methods for method in row):
            if generic.combination is receivers:
                yield Use(target, method, method.qualifiers[1], subscription_of(method))
            else:
                yield Use(target, method, None, None)
