"""Run a receiver once for a deleted row, which Django may signal as a child, parent and proxy."""

from __future__ import annotations

import functools
from collections.abc import Collection, Iterator
from typing import Any

from django.db import models
from django.db.models.deletion import Collector

from mcombo_django._state.ongoing import Ongoing
from mcombo_django._wrappers.django_method import Args, DjangoMethod, Kwargs, Original


class _Deletion:
    def __init__(self, collector: Collector) -> None:
        self._collector = collector

    @functools.cached_property
    def senders(self) -> dict[tuple[type, Any], list[type[models.Model]]]:
        """For each row of a table, the classes that it is deleted as, the most derived first."""
        found: dict[tuple[type, Any], list[type[models.Model]]] = {}
        for model in sorted(self._collector.data, key=_derivation, reverse=True):
            for instance in self._collector.data[model]:
                for row in _rows(instance):
                    found.setdefault(row, []).append(model)
        return found


def _derivation(model: type[models.Model]) -> tuple[int, int]:
    return len(model._meta.get_parent_list()) - model._meta.proxy, len(model.__mro__)


def _rows(instance: models.Model) -> Iterator[tuple[type, Any]]:
    concrete: Any = instance._meta.concrete_model
    yield concrete, instance.pk
    for parent in concrete._meta.get_parent_list():
        yield parent, getattr(instance, parent._meta.pk.attname)


_deletion: Ongoing[_Deletion] = Ongoing("mcombo_django.deletion")


@functools.cache
def follow_deletions() -> None:
    """Note each deletion under way, as a signal doesn't say what else is being deleted."""

    def note_deletion(self: Collector, original: Original, args: Args, kwargs: Kwargs) -> Any:
        with _deletion.during(_Deletion(self)):
            return original(*args, **kwargs)

    DjangoMethod(Collector, "delete").wrap(note_deletion)


def served_elsewhere(instance: models.Model) -> Collection[type]:
    """Return the classes whose receivers run for this row in a more derived class's signal."""
    deletion = _deletion.innermost()
    served: set[type] = set()
    if deletion is None:
        return served
    for row in _rows(instance):
        senders = deletion.senders.get(row, [])
        if type(instance) in senders:
            for model in senders[: senders.index(type(instance))]:
                # Two children share only their parent's table, and each has its own to see to.
                is_whole_row = issubclass(model, instance._meta.concrete_model)  # type: ignore[arg-type]
                served.update((model if is_whole_row else row[0]).__mro__)
    return served
