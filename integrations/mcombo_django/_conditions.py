"""`changed` and `created`, and what `&`, `|` and `~` make of them."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from django.db import models
from django.dispatch import Signal

from mcombo import CombinationError, KeywordBinding
from mcombo_django._columns import DEFERRED, require_tracking
from mcombo_django._saves import Save, current_save
from mcombo_django._signals import picked
from mcombo_django._values import stores_the_same

_ANYTHING: Any = object()
_Predicate = Callable[..., object]

# Sent with a class as its sender, once `add_method` has given it a hook with a condition.
condition_added = Signal()


class Condition:
    """A predicate for `when=`, on a receiver or on a hook of `save`."""

    parts: tuple[Condition, ...] = ()

    def holds(self, save: Save, arguments: Mapping[str, Any]) -> bool:
        raise NotImplementedError

    def walk(self) -> Iterator[Condition]:
        yield self
        for part in self.parts:
            yield from part.walk()

    def __added_to__(self, cls: type) -> None:
        condition_added.send(cls)

    def __call__(
        self,
        instance: Any,
        /,
        *args: Any,
        result: Any = _ANYTHING,
        error: Any = None,
        **arguments: Any,
    ) -> bool:
        if result is not _ANYTHING:  # which only an after is given
            save = current_save(instance)
            if save.stage in ("save", "asave") and save.done is None and error is None:
                return False  # the override wrote nothing
            arguments |= {"result": result, "error": error}
        return self.allows(instance, arguments)

    def allows(self, instance: Any, arguments: Mapping[str, Any]) -> bool:
        save = current_save(instance)
        return self.holds(save, arguments) and (save.done is not None or self._is_first_time(save))

    def _is_first_time(self, save: Save) -> bool:
        """Before the write, a hook that saves again would see the same change for ever.

        Hooks may share a condition, so the inner save skips as many as have fired, and no more.
        """
        leaves = [each for each in self.walk() if isinstance(each, Changed)]
        event = (self, repr([each.differences(save) for each in leaves]))
        outers = [outer for outer in save.enclosing() if outer.stage == save.stage]
        if save.skipped.count(event) < sum(outer.fired.count(event) for outer in outers):
            save.skipped += (event,)
            return False
        save.fired += (event,)
        return True

    def __and__(self, other: _Predicate) -> Condition:
        return _Joined("&", self, other)

    def __rand__(self, other: _Predicate) -> Condition:
        return _Joined("&", other, self)

    def __or__(self, other: _Predicate) -> Condition:
        return _Joined("|", self, other)

    def __ror__(self, other: _Predicate) -> Condition:
        return _Joined("|", other, self)

    def __invert__(self) -> Condition:
        return _Not(self)

    def __bool__(self) -> bool:
        raise CombinationError(
            f"{self!r} has no truth of its own, so `and`, `or` and `not` would drop it. "
            "Join conditions with &, | and ~."
        )


class Plain(Condition):
    def __init__(self, predicate: _Predicate) -> None:
        if not callable(predicate):
            raise CombinationError(f"{predicate!r} is not a condition. Pass a function of self.")
        if inspect.iscoroutinefunction(predicate):
            raise CombinationError(f"The predicate {predicate!r} is async. Use a plain def.")
        self.predicate = predicate
        self.wanted = KeywordBinding(predicate)

    def holds(self, save: Save, arguments: Mapping[str, Any]) -> bool:
        return self.allows(save.instance, arguments)

    def allows(self, instance: Any, arguments: Mapping[str, Any]) -> bool:
        return bool(self.predicate(instance, **picked(self.wanted, arguments)))

    def __repr__(self) -> str:
        return getattr(self.predicate, "__name__", repr(self.predicate))


def as_condition(predicate: _Predicate) -> Condition:
    return predicate if isinstance(predicate, Condition) else Plain(predicate)


class _Joined(Condition):
    def __init__(self, symbol: str, *parts: _Predicate) -> None:
        self.symbol = symbol
        self.parts = tuple(map(as_condition, parts))

    def holds(self, save: Save, arguments: Mapping[str, Any]) -> bool:
        return (all if self.symbol == "&" else any)(p.holds(save, arguments) for p in self.parts)

    def __repr__(self) -> str:
        return f"({self.parts[0]!r} {self.symbol} {self.parts[1]!r})"


class _Not(Condition):
    def __init__(self, part: Condition) -> None:
        self.parts = (part,)

    def holds(self, save: Save, arguments: Mapping[str, Any]) -> bool:
        return not self.parts[0].holds(save, arguments)

    def __repr__(self) -> str:
        return f"~{self.parts[0]!r}"


class _Created(Condition):
    def holds(self, save: Save, arguments: Mapping[str, Any]) -> bool:
        return save.is_new()

    def __repr__(self) -> str:
        return "created"


class Changed(Condition):
    def __init__(self, fields: tuple[str, ...], was: Any, to: Any) -> None:
        self.fields = fields
        self.was = was
        self.to = to

    def differences(self, save: Save) -> list[tuple[Any, Any, Any]]:
        require_tracking(save.instance)
        return save.change().differences(save.instance, self.fields)

    def allows(self, instance: Any, arguments: Mapping[str, Any]) -> bool:
        done = current_save(instance).done  # which has values only if the model is tracked
        if done and done.new and self.was is _ANYTHING and self.to is _ANYTHING:
            return bool(done.differences(instance, self.fields))
        return super().allows(instance, arguments)

    def holds(self, save: Save, arguments: Mapping[str, Any]) -> bool:
        return any(
            _matches(self.was, old, field) and _matches(self.to, new, field)
            for field, old, new in self.differences(save)
        )

    def __repr__(self) -> str:
        limits = {"was": self.was, "to": self.to}
        named = (f"{key}={value!r}" for key, value in limits.items() if value is not _ANYTHING)
        return f"changed({', '.join((*map(repr, self.fields), *named))})"


def _matches(wanted: Any, value: Any, field: Any) -> bool:
    if wanted is _ANYTHING or wanted is DEFERRED or value is DEFERRED:
        return wanted is _ANYTHING or wanted is value
    if isinstance(wanted, models.Model):  # by key, which needs no query
        wanted = getattr(wanted, field.target_field.attname)
    return not hasattr(value, "resolve_expression") and stores_the_same(field, wanted, value)


def changed(*fields: str, was: Any = _ANYTHING, to: Any = _ANYTHING) -> Condition:
    """True if the save changes any of these fields, or with none, any field at all."""
    for field in fields:
        if not isinstance(field, str):
            raise CombinationError(
                f'changed() takes names, as in changed("a", "b"), not {field!r}.'
            )
    return Changed(fields, was, to)


created: Condition = _Created()
"""True if the save makes a new row."""
