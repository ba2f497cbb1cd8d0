"""A model's columns, and each instance's values as they were last loaded or saved.

Those values are a plain dict on `instance._state`, so pickles name no class of ours. The dict is
replaced and never edited, so copies of an instance may share it.
"""

from __future__ import annotations

import inspect
from collections.abc import Iterable
from typing import Any

from django.core.exceptions import FieldDoesNotExist, ImproperlyConfigured
from django.db import models
from django.db.models.query_utils import DeferredAttribute

from mcombo_django._values import SCALARS, copied, is_unforeseeable, stores_the_same

DEFERRED: Any = models.DEFERRED
SAVED, COLUMNS, WATCHED = "mcombo_saved", "mcombo_columns", "mcombo_watched"
# Exact classes: a subclass may hold anything.
_IMMUTABLE_FIELDS = {
    getattr(models, f"{name}Field")
    for name in """Auto BigAuto BigInteger Boolean Char Date DateTime Decimal Duration Email Float
    Integer OneToOne PositiveInteger PositiveSmallInteger Slug SmallInteger Text Time URL UUID
    """.split()
} | {models.ForeignKey}

Values = dict[str, Any]  # by attname


class Columns:
    def __init__(self, model: type[models.Model]) -> None:
        # Django makes this anew when a field is added, as mptt and modeltranslation do late.
        self.source = fields = model._meta.concrete_fields
        self.fields: dict[str, Any] = {n: f for f in fields for n in (f.name, f.attname)}
        self.all = [field.attname for field in fields]
        self.keys = [field.attname for field in model._meta.pk_fields]
        self.generated = [field.attname for field in fields if getattr(field, "generated", False)]
        self._files = [field.attname for field in fields if isinstance(field, models.FileField)]
        self._mutable = [
            field.attname
            for field in fields
            if type(field) not in _IMMUTABLE_FIELDS and field.attname not in self._files
        ]
        self._relations: list[Any] = [field for field in fields if field.is_relation]
        # Django writes what the attribute gives, which someone's descriptor may compute.
        self._computed = [
            name
            for name in self.all
            if not isinstance(found := inspect.getattr_static(model, name, None), DeferredAttribute)
            and hasattr(type(found), "__set__")
        ]
        self.names = frozenset(self.all)
        # One table, one key, and nothing but attributes to write.
        is_special = self._files or self._computed or self.generated
        has_parents = model._meta.concrete_model._meta.parents  # type: ignore[union-attr]
        self.is_flat = len(self.keys) == 1 and not (is_special or has_parents)
        # How many values an instance has, if a shallow copy of them is all that it takes.
        self.simple_count = None if self._files or self._mutable else len(fields)

    def read_scalars(self, instance: models.Model) -> Values | None:
        """The usual case, which is its own snapshot: every column is loaded and holds a scalar."""
        held, values = instance.__dict__, {}
        for name in self.all:
            value = values[name] = held.get(name, DEFERRED)
            if type(value) not in SCALARS:
                return None
        return values

    def among(self, names: Iterable[str] | None) -> list[str]:
        if names is None:
            return self.all
        return [self.fields[name].attname for name in names if name in self.fields]

    def read(self, instance: models.Model, names: Iterable[str] | None = None) -> Values:
        """What a save would write. A deferred field is left out, and costs no query."""
        held = instance.__dict__
        values = {name: held[name] for name in self.among(names) if name in held}
        for name in self._computed:
            if name in values:
                values[name] = getattr(instance, name)
        for field in self._relations:
            if (
                field.attname in values
                and values[field.attname] is None
                and field.is_cached(instance)
            ):
                # Its object was saved after it was assigned.
                related = field.get_cached_value(instance)
                values[field.attname] = getattr(related, field.target_field.attname, None)
        return values

    def snapshot(self, values: Values) -> Values:
        """Copies that no later edit reaches, less those that only the database knows."""
        kept = {n: v for n, v in values.items() if not hasattr(v, "resolve_expression")}
        for name in self._files:
            if name in kept:
                kept[name] = getattr(kept[name], "name", kept[name])
        for name in self._mutable:
            if name in kept:
                kept[name] = copied(kept[name])
        return kept

    def unforeseeable(self, values: Values) -> set[str]:
        return {name for name, value in values.items() if is_unforeseeable(value)}

    def is_same_row(self, one: Values, other: Values) -> bool:
        for key in self.keys:
            if key not in one or key not in other:
                return False
            if not stores_the_same(self.fields[key], one[key], other[key]):
                return False
        return True


def watch(model: type[models.Model], names: Iterable[str] | None) -> None:
    """Track the model's values. These fields, or all, are read if a save doesn't know them."""
    known: frozenset[str] | None = getattr(model._meta, WATCHED, frozenset())
    setattr(model._meta, WATCHED, None if known is None or names is None else known | {*names})


def is_tracked(model_or_instance: Any) -> bool:
    return hasattr(getattr(model_or_instance, "_meta", None), WATCHED)


def watched_by(instance: models.Model) -> list[str]:
    return columns_of(instance).among(getattr(instance._meta, WATCHED, ()))


def columns_of(instance: Any) -> Columns:
    meta = instance._meta
    columns: Columns | None = meta.__dict__.get(COLUMNS)
    if columns is None or columns.source is not meta.concrete_fields:
        columns = meta.__dict__[COLUMNS] = Columns(meta.model)
    return columns


def require_tracking(instance: object) -> None:
    if not is_tracked(instance):
        raise ImproperlyConfigured(
            f"{type(instance).__name__} doesn't track changes. To turn that on, give one of its "
            "receivers or hooks a when=changed(...), or call previous() or changes() in one of its "
            "methods."
        )


def is_historical(cls: type) -> bool:
    """Whether this is a model as some migration saw it."""
    return cls.__module__ == "__fake__"


def field_of(instance: object, name: str) -> Any:
    """None in a migration that comes before the field does."""
    field = columns_of(instance).fields.get(name)
    if field is None and not is_historical(type(instance)):
        raise FieldDoesNotExist(f"{type(instance).__name__} has no column {name!r}.")
    return field


def saved_values(instance: models.Model) -> Values:
    return getattr(instance._state, SAVED, {})


def remember(instance: models.Model, values: Values, unknown: Iterable[str] = ()) -> None:
    """Note what the instance's row now holds. `values` must be a snapshot."""
    columns, known, held = columns_of(instance), saved_values(instance), instance.__dict__
    values = {key: held[key] for key in columns.keys if key in held} | values
    if len(values) < len(columns.all) and columns.is_same_row(known, values):
        values = known | values
    for name in unknown:
        values.pop(name, None)
    setattr(instance._state, SAVED, values)


def remember_as_held(instance: models.Model, names: Iterable[str] | None = None) -> None:
    """Take these fields, or all, to be in the database as the instance has them."""
    columns, held = columns_of(instance), instance.__dict__
    values = {name: held[name] for name in columns.among(names) if name in held}
    kept = columns.snapshot(values)
    remember(instance, kept, values.keys() - kept.keys())
