"""`changed` and `created`, and what `&`, `|` and `~` make of them."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from django.db import models

from mcombo import CombinationError
from mcombo_django._arguments import Wanted
from mcombo_django._saves import Save, current_save
from mcombo_django._values import DEFERRED, attname_of, columns_of

_ANYTHING: Any = object()
_Predicate = Callable[..., object]


def is_historical(cls: type) -> bool:
    """Whether this is a model as some migration saw it."""
    return cls.__module__ == "__fake__"


class Condition:
    """A predicate for `when=`, on a receiver or on a hook of `save`."""

    parts: tuple[Condition, ...] = ()

    def holds(self, save: Save, arguments: Mapping[str, Any]) -> bool:
        raise NotImplementedError

    def walk(self) -> Iterator[Condition]:
        yield self
        for part in self.parts:
            yield from part.walk()

    def __call__(self, instance: Any, /, *args: Any, **arguments: Any) -> bool:
        return not is_historical(type(instance)) and self.allows(instance, arguments)

    def allows(self, instance: Any, arguments: Mapping[str, Any]) -> bool:
        save = current_save(instance)
        if not self.holds(save, arguments):
            return False
        return save.written is not None or self._is_first_time(save)

    def _is_first_time(self, save: Save) -> bool:
        """Before the write, a hook that saves again would see the same change for ever.

        Hooks may share a condition, so the inner save skips as many as have fired, and no more.
        """
        leaves = [each for each in self.walk() if isinstance(each, Changed)]
        event = (self, [each.differences(save) for each in leaves])
        if save.skipped.count(event) < sum(outer.fired.count(event) for outer in save.enclosing()):
            save.skipped.append(event)
            return False
        save.fired.append(event)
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
            raise CombinationError(f"{predicate!r} is no condition. Use a function of self.")
        if inspect.iscoroutinefunction(predicate):
            raise CombinationError(f"The predicate {predicate!r} is async. Use a plain def.")
        self.predicate = predicate
        self.wanted = Wanted(predicate)

    def holds(self, save: Save, arguments: Mapping[str, Any]) -> bool:
        return self.allows(save.instance, arguments)

    def allows(self, instance: Any, arguments: Mapping[str, Any]) -> bool:
        return bool(self.predicate(instance, **self.wanted.pick(arguments)))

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
        return save.old is None

    def __repr__(self) -> str:
        return "created"


class Changed(Condition):
    def __init__(self, fields: tuple[str, ...], was: Any, to: Any) -> None:
        self.fields = fields
        self.was = was
        self.to = to

    def differences(self, save: Save) -> list[tuple[str, Any, Any]]:
        """(column, old, new) for each of the fields that this save changes."""
        instance, old, new = save.instance, save.old, save.new
        found = []
        for field in self.fields or columns_of(instance).among(None):
            name = attname_of(instance, field)
            was = None if old is None else old.get(name, DEFERRED)
            if name in new and (old is None or was != new[name]):
                found.append((name, was, new[name]))
        return found

    def holds(self, save: Save, arguments: Mapping[str, Any]) -> bool:
        for name, old, new in self.differences(save):
            if (self.was is _ANYTHING or _matches(self.was, old, save, name)) and (
                self.to is _ANYTHING or _matches(self.to, new, save, name)
            ):
                return True
        return False

    def __repr__(self) -> str:
        limits = {"was": self.was, "to": self.to}
        named = (f"{key}={value!r}" for key, value in limits.items() if value is not _ANYTHING)
        return f"changed({', '.join((*map(repr, self.fields), *named))})"


def _matches(wanted: Any, value: Any, save: Save, column: str) -> bool:
    if isinstance(wanted, models.Model):  # by key, which needs no query
        wanted = getattr(wanted, save.instance._meta.get_field(column).target_field.attname)
    return bool(wanted == value)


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
