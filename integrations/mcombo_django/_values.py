"""Remember each instance's values as they were last loaded or saved.

The values are a plain dict on `instance._state`, so pickles name no class of ours. The dict is
replaced and never edited, so copies of an instance may share it.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable
from typing import Any

from django.core.exceptions import FieldDoesNotExist, ImproperlyConfigured
from django.db import models

DEFERRED: Any = models.DEFERRED
_SAVED, _COLUMNS = "mcombo_saved", "mcombo_columns"
# Exact classes: a subclass may hold anything.
_IMMUTABLE_FIELDS = {
    getattr(models, f"{name}Field")
    for name in """Auto BigAuto BigInteger Boolean Char Date DateTime Decimal Duration Email Float
    Integer OneToOne PositiveInteger PositiveSmallInteger Slug SmallInteger Text Time URL UUID
    """.split()
} | {models.ForeignKey}


class Columns:
    """How to copy one model's values."""

    def __init__(self, model: type[models.Model]) -> None:
        fields = model._meta.concrete_fields
        self.attnames = {
            name: field.attname for field in fields for name in (field.name, field.attname)
        }
        self._all = [field.attname for field in fields]
        self._every = frozenset(self._all)
        self._files = [field.attname for field in fields if isinstance(field, models.FileField)]
        self._mutable = [
            field.attname
            for field in fields
            if type(field) not in _IMMUTABLE_FIELDS and field.attname not in self._files
        ]
        # How many values an instance has, if a shallow copy of them is all that it takes.
        self.simple_count = None if self._files or self._mutable else len(fields)

    def among(self, names: Iterable[str] | None) -> list[str]:
        return (
            self._all if names is None else [self.attnames[n] for n in names if n in self.attnames]
        )

    def read(self, instance: models.Model, names: Iterable[str] | None = None) -> dict[str, Any]:
        """The values as they are, from `__dict__`, where a deferred field costs no query."""
        values = instance.__dict__.copy()
        del values["_state"]
        if names is not None or not self._every.issuperset(values):
            values = {name: values[name] for name in self.among(names) if name in values}
        for name in self._files:
            if name in values:
                values[name] = getattr(values[name], "name", values[name])
        return values

    def copy(self, instance: models.Model, names: Iterable[str] | None = None) -> dict[str, Any]:
        values = self.read(instance, names)
        for name in self._mutable:
            if name in values:
                values[name] = _copied(values[name])
        return values


def _copied(value: Any) -> Any:
    shape: Any = type(value)  # JSON's own shapes go several times faster than by `deepcopy`
    if shape is dict:
        return {key: _copied(item) for key, item in value.items()}
    if shape is list:
        return [_copied(item) for item in value]
    if value is None or shape in (str, int, float, bool):
        return value
    if shape is memoryview:
        return bytes(value)
    # An object that is only equal to itself would always look changed beside its copy.
    return value if shape.__eq__ is object.__eq__ else copy.deepcopy(value)


def track(model: type[models.Model]) -> None:
    setattr(model._meta, _COLUMNS, Columns(model))


def tracked(model_or_instance: Any) -> Columns | None:
    return getattr(getattr(model_or_instance, "_meta", None), _COLUMNS, None)


def columns_of(instance: object) -> Columns:
    columns = tracked(instance)
    if columns is None:
        raise ImproperlyConfigured(
            f"{type(instance).__name__} doesn't track changes. A model does once one of its own "
            "receivers or hooks has a when=changed(...), or names previous() in its body."
        )
    return columns


def attname_of(instance: object, field: str) -> str:
    try:
        return columns_of(instance).attnames[field]
    except KeyError:
        raise FieldDoesNotExist(f"{type(instance).__name__} has no column {field!r}.") from None


def saved_values(instance: models.Model) -> dict[str, Any]:
    return getattr(instance._state, _SAVED, {})


def remember(instance: models.Model, names: Iterable[str] | None = None) -> dict[str, Any]:
    """Take these fields, or all, to be as the database has them, and return their values."""
    columns = tracked(instance)
    if columns is None:
        return {}
    values = columns.copy(instance, names)
    known = {} if names is None else saved_values(instance)
    setattr(instance._state, _SAVED, known | values if known else values)
    return values


def note_load(cls: Any, call_next: Callable[[], Any]) -> Any:
    """An around on `from_db`. It runs for every row, so the usual case is spelt out."""
    instance = call_next()
    values = instance.__dict__.copy()
    state = values.pop("_state")
    if len(values) == getattr(getattr(cls._meta, _COLUMNS, None), "simple_count", None):
        setattr(state, _SAVED, values)
    else:
        remember(instance)
    return instance
