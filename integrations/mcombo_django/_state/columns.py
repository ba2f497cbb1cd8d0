"""A model's columns: which of them are tracked, and how to read them off an instance."""

from __future__ import annotations

import inspect
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

from django.core.exceptions import FieldDoesNotExist, ImproperlyConfigured
from django.db import models
from django.db.models.query_utils import DeferredAttribute

from mcombo import CombinationError
from mcombo_django._state.values import SCALARS, copied, is_unforeseeable, stores_the_same

DEFERRED: Any = models.DEFERRED
_TRACKING = "mcombo_tracking"

tracked_tables: set[str] = set()  # an untracked parent, child or proxy may write to them too

Values = dict[str, Any]  # by attname


class Selection(NamedTuple):
    """Some of a model's fields: those in `fields`, or if that is empty, all but `excluded`."""

    fields: tuple[str, ...] = ()
    excluded: tuple[str, ...] = ()

    def covers(self, field: Any) -> bool:
        names = {field.name, field.attname}
        return not names.isdisjoint(self.fields) if self.fields else names.isdisjoint(self.excluded)


EVERY_FIELD = Selection()


def names_for(function: str, given: tuple[Any, ...]) -> tuple[str, ...]:
    for name in given:
        if not isinstance(name, str):
            raise CombinationError(
                f'{function}() takes names, as in {function}("a", "b"), not {name!r}.'
            )
    return given


class Tracking(NamedTuple):
    """Which fields of a model are tracked, and how."""

    watched: frozenset[Selection] = frozenset()  # read from the database if a save lacks them
    is_limited: bool = False  # no others are kept
    read_back: frozenset[Selection] = frozenset()  # after an expression is saved, for a `to=`


class Columns:
    """What tracking needs to know about one model's fields, worked out once."""

    def __init__(self, model: Any) -> None:
        meta = model._meta
        watched, is_limited, read_back = tracking_of(model) or Tracking()
        # Django makes this anew when a field is added, as mptt and modeltranslation do late.
        self.source = fields = meta.concrete_fields
        self.fields: dict[str, Any] = {n: f for f in fields for n in (f.name, f.attname)}
        self.keys: list[str] = [field.attname for field in meta.pk_fields]
        self.watched = [f.attname for f in fields if any(each.covers(f) for each in watched)]
        self.read_back = {f.attname for f in fields if any(each.covers(f) for each in read_back)}
        if is_limited:
            fields = [f for f in fields if f.attname in self.watched or f.attname in self.keys]
        self.kept: list[str] = [field.attname for field in fields]
        self.kept_fields: dict[str, Any] = {n: f for f in fields for n in (f.name, f.attname)}
        self.generated = [field.attname for field in fields if field.generated]
        self._files = {field.attname for field in fields if isinstance(field, models.FileField)}
        self._relations: list[Any] = [f for f in self.source if f.is_relation]
        # Django writes what the attribute gives, which someone's descriptor may compute.
        self._computed = [
            name
            for name in self.kept
            if not isinstance(found := inspect.getattr_static(model, name, None), DeferredAttribute)
            and hasattr(type(found), "__set__")
        ]
        self.tables = tables_of(model)
        # The models whose tables share the key, from the topmost down to this one.
        self.lineage: list[Any] = [meta.concrete_model]
        while (link := self.lineage[0]._meta.pk.remote_field) and link.parent_link:
            self.lineage.insert(0, link.model._meta.concrete_model)

    def among(self, names: Iterable[str] | None) -> list[str]:
        """Return the attnames of those of these fields whose values are kept, or with None, all."""
        if names is None:
            return self.kept
        return [self.kept_fields[name].attname for name in names if name in self.kept_fields]

    def changed_by(self, names: Collection[str]) -> list[Any]:
        """Return the fields that an update of these may change, which includes generated ones."""
        return [f for f in self.source if f.generated or f.name in names or f.attname in names]

    def blank(self, tables: Iterable[Any] | None = None) -> Values:
        """Return the old values of a new row, all None, or just those in these models' tables."""
        if tables is None:
            return dict.fromkeys(self.kept)
        fields = (field for model in tables for field in model._meta.local_concrete_fields)
        return dict.fromkeys(self.among(field.attname for field in fields))

    def read(self, instance: models.Model, names: Iterable[str] | None = None) -> Values:
        """Return the values that a save would write. A deferred field is left out, unloaded."""
        attributes, values = instance.__dict__, {}
        for name in self.among(names):
            if name in attributes:
                values[name] = attributes[name]
        for name in self._computed:
            if name in values:
                values[name] = getattr(instance, name)
        for field in self._relations:
            if values.get(field.attname, DEFERRED) is None and field.is_cached(instance):
                # Its object was saved after it was assigned.
                related = field.get_cached_value(instance)
                values[field.attname] = getattr(related, field.target_field.attname, None)
        return values

    def snapshot(self, values: Mapping[str, Any]) -> Values:
        """Copy the values of the kept fields, so that no later edit reaches them.

        An expression is left out, as only the database knows its value.
        """
        copies = {}
        for name in self.kept:
            if name in values:
                value = values[name]
                if type(value) in SCALARS:
                    copies[name] = value
                elif not hasattr(value, "resolve_expression"):
                    is_file = name in self._files
                    copies[name] = getattr(value, "name", value) if is_file else copied(value)
        return copies

    def unforeseeable(self, values: Values) -> Values:
        return {n: v for n, v in values.items() if type(v) not in SCALARS and is_unforeseeable(v)}

    def is_same_row(self, one: Values, other: Values) -> bool:
        for key in self.keys:
            if key not in one or key not in other:
                return False
            if not stores_the_same(self.fields[key], one[key], other[key]):
                return False
        return True


def tables_of(model: Any) -> set[str]:
    return {each._meta.db_table for each in (model, *model._meta.get_parent_list())}


def tracking_of(model_or_instance: Any) -> Tracking | None:
    return getattr(getattr(model_or_instance, "_meta", None), _TRACKING, None)


def is_tracked(model_or_instance: Any) -> bool:
    return hasattr(getattr(model_or_instance, "_meta", None), _TRACKING)


def set_tracking(model: type[models.Model], tracking: Tracking) -> None:
    setattr(model._meta, _TRACKING, tracking)
    tracked_tables.update(tables_of(model))
    vars(model._meta).pop("mcombo_columns", None)


def columns_of(model_or_instance: Any) -> Columns:
    meta = model_or_instance._meta
    try:
        columns: Columns = meta.mcombo_columns
        if columns.source is meta.concrete_fields:
            return columns
    except AttributeError:
        pass
    meta.mcombo_columns = columns = Columns(meta.model)
    return columns


def require_tracking(instance: object) -> None:
    if not is_tracked(instance):
        raise ImproperlyConfigured(
            f"{type(instance).__name__} doesn't track changes. To turn that on, decorate the class "
            "with @track(), or give one of its receivers or hooks a when=changed(...)."
        )


def is_historical(cls: type) -> bool:
    """Whether this is a model as some migration saw it."""
    return cls.__module__ == "__fake__"


def field_of(instance: object, name: str) -> Any:
    """Return the model's column of this name, or raise if it has none.

    In a migration that comes before the field was added, it returns None.
    """
    field = columns_of(instance).fields.get(name)
    if field is None and not is_historical(type(instance)):
        raise FieldDoesNotExist(f"{type(instance).__name__} has no column {name!r}.")
    return field


def kept_field_of(instance: object, name: str) -> Any:
    field = columns_of(instance).kept_fields.get(name)
    if field is None and field_of(instance, name) is not None:
        raise ImproperlyConfigured(
            f"{type(instance).__name__} doesn't track {name!r}. Add it to the class's @track(...)."
        )
    return field
