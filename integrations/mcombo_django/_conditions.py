"""`changed` and `created`, and what `&`, `|` and `~` make of them."""

from __future__ import annotations

import enum
import inspect
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any

from django.db import models
from django.dispatch import Signal

from mcombo import CombinationError, KeywordBinding
from mcombo_django._previous import handed_out
from mcombo_django._state.columns import DEFERRED, Selection, names_for, require_tracking
from mcombo_django._state.save_under_way import Save, current_save
from mcombo_django._state.values import stores_the_same

_ANYTHING: Any = object()
_Predicate = Callable[..., object]

# Sent with a class as its sender, once `add_method` has given it a hook with a condition.
condition_added = Signal()


class Condition:
    """A predicate for `when=`, on a receiver or on a hook of `save`."""

    parts: tuple[Condition, ...] = ()

    def holds(self, save: Save, arguments: Mapping[str, Any]) -> bool:
        raise NotImplementedError

    def foreseen(self, updated: Collection[Any]) -> bool | None:
        """Return the answer for any update of just these fields, or None if that may vary."""
        return None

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
        """Whether this change is new to the hook, and not one that an outer save ran it for.

        Before the write, a hook that saves again would see the same change for ever. Several hooks
        may have the same condition, so the inner save skips as many as have run, and no more.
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


def picked(wanted: KeywordBinding, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return the signal's arguments that a function asks for.

    It has the instance as `self`, so its `**kwargs` doesn't get that again.
    """
    found = wanted.pick(arguments)
    if "instance" not in wanted.names:
        found.pop("instance", None)
    return found


class Plain(Condition):
    """A user's own predicate, as a part of a condition."""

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

    def foreseen(self, updated: Collection[Any]) -> bool | None:
        answers, deciding = {part.foreseen(updated) for part in self.parts}, self.symbol == "|"
        return deciding if deciding in answers else None if None in answers else not deciding

    def __repr__(self) -> str:
        return f"({self.parts[0]!r} {self.symbol} {self.parts[1]!r})"


class _Not(Condition):
    def __init__(self, part: Condition) -> None:
        self.parts = (part,)

    def holds(self, save: Save, arguments: Mapping[str, Any]) -> bool:
        return not self.parts[0].holds(save, arguments)

    def foreseen(self, updated: Collection[Any]) -> bool | None:
        answer = self.parts[0].foreseen(updated)
        return None if answer is None else not answer

    def __repr__(self) -> str:
        return f"~{self.parts[0]!r}"


class _Created(Condition):
    def holds(self, save: Save, arguments: Mapping[str, Any]) -> bool:
        return save.is_new()

    def foreseen(self, updated: Collection[Any]) -> bool | None:
        return False

    def __repr__(self) -> str:
        return "created"


class Changed(Condition):
    def __init__(self, selection: Selection, was: Any, to: Any) -> None:
        self.selection = selection
        self.limits = {k: v for k, v in {"was": was, "to": to}.items() if v is not _ANYTHING}

    def differences(self, save: Save) -> list[tuple[Any, Any, Any]]:
        require_tracking(save.instance)
        return save.change().differences(save.instance, self.selection)

    def holds(self, save: Save, arguments: Mapping[str, Any]) -> bool:
        was, to = self.limits.get("was", _ANYTHING), self.limits.get("to", _ANYTHING)
        for field, old, new in self.differences(save):
            if _matches(was, old, field) and _matches(to, new, field):
                return True
        return False

    def foreseen(self, updated: Collection[Any]) -> bool | None:
        return None if any(map(self.selection.covers, updated)) else False

    def __repr__(self) -> str:
        fields, excluded = self.selection
        options = ({"exclude": [*excluded]} if excluded else {}) | self.limits
        shown = {k: v.__name__ if inspect.isfunction(v) else repr(v) for k, v in options.items()}
        named = (f"{option}={text}" for option, text in shown.items())
        return f"changed({', '.join((*map(repr, fields), *named))})"


def is_test(wanted: Any) -> bool:
    """Whether a `was` or a `to` is a function that tests the value, and not a value itself."""
    return callable(wanted) and not isinstance(wanted, models.Model | enum.Enum)


def _matches(wanted: Any, value: Any, field: Any) -> bool:
    if wanted is _ANYTHING:
        return True
    if isinstance(wanted, set | frozenset):
        return any(_matches(each, value, field) for each in wanted)
    if wanted is DEFERRED or value is DEFERRED or hasattr(value, "resolve_expression"):
        return wanted is value
    if is_test(wanted):
        return bool(wanted(handed_out(field, value)))
    if isinstance(wanted, models.Model) and field.is_relation:  # by key, which needs no query
        wanted = getattr(wanted, field.target_field.attname)
    return stores_the_same(field, wanted, value)


def changed(
    *fields: str, was: Any = _ANYTHING, to: Any = _ANYTHING, exclude: Iterable[str] = ()
) -> Condition:
    """Make a condition that holds if the save changes any of these fields.

    With no fields, any field counts that isn't excluded. `was` and `to` each take a value, a set of
    values, or a function that tests the value.
    """
    if isinstance(exclude, str) or not isinstance(exclude, Iterable):
        raise CombinationError(f'exclude takes a list, as in exclude=["a"], not {exclude!r}.')
    selection = Selection(names_for("changed", fields), names_for("changed", tuple(exclude)))
    if selection.fields and selection.excluded:
        raise CombinationError("changed() takes fields or exclude, but not both.")
    for limit in was, to:
        if inspect.iscoroutinefunction(limit):
            raise CombinationError(f"changed(): the test {limit!r} is async. Use a plain def.")
        if isinstance(limit, set | frozenset) and not limit:
            raise CombinationError("changed(): an empty set would match no value.")
    return Changed(selection, was, to)


created: Condition = _Created()
"""True if the save makes a new row."""
