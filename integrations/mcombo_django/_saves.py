"""The record of each save under way, and what users may ask of it."""

from __future__ import annotations

from collections.abc import Callable, Collection
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import django
from django.db import models, router

from mcombo import CombinationError, generics_of
from mcombo_django._columns import (
    DEFERRED,
    SAVED,
    Columns,
    Values,
    columns_of,
    field_of,
    is_tracked,
    remember,
    require_tracking,
    saved_values,
    watched_by,
)
from mcombo_django._values import as_loaded, is_unforeseeable, stores_the_same

# Whether an update brings back the values that the database computed.
RETURNS_VALUES = django.VERSION >= (6, 0)
WRITE = "save_base"  # the stage from `pre_save` to `post_save`; the others are "save" and "asave"
ALSO = "mcombo_also_save"


@dataclass(slots=True)
class Change:
    """What one or more writes did, or what a write would do."""

    old: Values | None  # None for a new row
    new: Values
    certain: Collection[str] = ()  # changed, although their values don't show it
    columns: Columns | None = None  # where they are at hand

    def then(self, later: Change) -> Change:
        return Change(self.old, self.new | later.new, {*self.certain, *later.certain})

    def differences(self, instance: object, names: Collection[str]) -> list[tuple[Any, Any, Any]]:
        """(field, old, new) for each of these fields, or with none of all, that it changes."""
        old, new, found, columns = self.old, self.new, [], self.columns or columns_of(instance)
        for name in names or columns.all:
            field = columns.fields.get(name) or field_of(instance, name)
            if field is not None and (column := field.attname) in new:
                was = None if old is None else old.get(column, DEFERRED)
                is_certain = old is None or was is DEFERRED or column in self.certain
                if is_certain or not stores_the_same(field, was, new[column]):
                    found.append((field, was, new[column]))
        return found


class Save:
    """One call of `save` or `asave`, or one write. With no stage, the one that would happen now."""

    done: Change | None = None  # None until the row is written
    about_to: Change | None = None
    also: frozenset[str] = frozenset()
    missing_row: object = None  # the key that was looked for, and not found
    has_asked = False  # so the saved values are from this save's database
    fired: tuple[object, ...] = ()
    skipped: tuple[object, ...] = ()
    when_written: tuple[Callable[[], None], ...] = ()

    def __init__(
        self,
        instance: Any,
        stage: str | None = None,
        update_fields: Collection[str] | None = None,
        force_insert: object = False,
        using: str | None = None,
        raw: bool = False,
    ) -> None:
        self.instance = instance
        self.stage = stage
        self.update_fields = update_fields
        self.force_insert = force_insert
        self.using = using
        self.raw = raw

    def enclosing(self) -> list[Save]:
        return [s for s in under_way.get() if s.instance is self.instance and s is not self]

    def names_written(self) -> Collection[str] | None:
        return None if self.update_fields is None else {*self.update_fields, *self.also}

    def is_new(self) -> bool:
        return self.old() is None

    def old(self) -> Values | None:
        # Read afresh until the write, since a hook may have saved in the meantime.
        if self.done is not None:
            return self.done.old
        instance = self.instance
        if self.stage is None:
            return (
                None
                if instance._state.adding and not saved_values(instance)
                else saved_values(instance)
            )
        if self.must_ask():
            self.ask()
        return None if self._inserts() else saved_values(instance)

    def known_values(self) -> Values:
        """The saved values, if they are those of the row that this save writes."""
        return saved_values(self.instance) if self._knows_row() else {}

    def change(self) -> Change:
        if self.done is not None:
            return self.done
        old, columns = self.old(), columns_of(self.instance)
        new = columns.read(self.instance, self.names_written())
        for name in columns.generated:
            new.pop(name, None)
        return Change(old, new, columns.unforeseeable(new))

    def frozen(self) -> Save:
        """This save as it looks now, for a commit hook to look back on."""
        twin = Save(self.instance, "commit")
        twin.done = self.done
        if twin.done is None and is_tracked(self.instance):
            now = self.change()
            twin.done = Change(now.old, columns_of(self.instance).snapshot(now.new), now.certain)
        return twin if twin.done is not None else Save(self.instance)

    def _key(self) -> Values | None:
        instance, key = self.instance, {}
        for field in instance._meta.pk_fields:
            source, value = field, getattr(instance, field.attname)
            while value is None and source.remote_field and source.remote_field.parent_link:
                source = source.target_field  # Django takes a child's key from its parent's
                value = instance.__dict__.get(source.attname)
            if value is None and field.is_relation:
                value = columns_of(instance).read(instance, [field.name]).get(field.attname)
            if value is None or is_unforeseeable(value):
                return None
            key[field.attname] = value
        return key

    def _inserts(self) -> bool:
        """Whether it is known, with no query, that the row is new."""
        instance, key = self.instance, self._key()
        if self.force_insert or key is None or key == self.missing_row:
            return True
        has_defaults = all(f.has_default() or f.has_db_default() for f in instance._meta.pk_fields)
        return (
            instance._state.adding and has_defaults and not self.raw and self.update_fields is None
        )

    def _database(self) -> str:
        return self.using or router.db_for_write(type(self.instance), instance=self.instance)

    def _knows_row(self) -> bool:
        state = self.instance._state
        if state.db not in (None, self._database()):
            return self.has_asked and self.missing_row is None
        return columns_of(self.instance).is_same_row(saved_values(self.instance), self._key() or {})

    def _unknown(self) -> list[str]:
        """The watched columns that the instance holds, and whose stored values it doesn't know."""
        instance, columns = self.instance, columns_of(self.instance)
        known = self.known_values()
        held = {*instance.__dict__, *columns.generated * RETURNS_VALUES}
        return [name for name in watched_by(instance) if name in held and name not in known]

    def must_ask(self, *, of_row: bool = True) -> bool:
        """Whether only the database can say what this save changes, or that its row exists."""
        instance, unknown = self.instance, self._unknown()
        columns = columns_of(instance)
        written = {*columns.among(self.names_written())}
        written = (
            written | {*columns.generated} if RETURNS_VALUES else written - {*columns.generated}
        )
        may_be_new = of_row and self.update_fields is None and not self._knows_row()
        if may_be_new and not is_tracked(instance):
            may_be_new = instance._state.adding or instance._state.db != self._database()
        return bool(may_be_new or written.intersection(unknown)) and not self._inserts()

    def ask(self) -> None:
        """Read the watched columns. This is the only query that tracking adds."""
        instance, key, names = self.instance, self._key() or {}, self._unknown()
        # A plain queryset, as a manager may hide rows or rewrite names.
        rows: Any = models.QuerySet(type(instance), using=self._database())
        found = next(iter(rows.filter(**key).order_by().values(*key, *{*names} - {*key})), None)
        if found is not None:
            if not self._knows_row():
                setattr(instance._state, SAVED, {})
            remember(instance, found)
        self.has_asked, self.missing_row = True, key if found is None else None


under_way: ContextVar[tuple[Save, ...]] = ContextVar("mcombo_django.saves", default=())


def current_save(instance: object) -> Save:
    """The innermost save under way; outside any, the one that would happen now."""
    saves = under_way.get()
    if saves and saves[-1].instance is instance:
        return saves[-1]
    for save in reversed(saves):
        if save.instance is instance:
            return save
    return Save(instance)


def previous(instance: models.Model, field: str) -> Any:
    """The field's value before the save under way, or at the last load, refresh or save.

    It is None for a new row, the key for a foreign key, and `models.DEFERRED` if never loaded.
    """
    require_tracking(instance)
    column, old = field_of(instance, field), current_save(instance).old()
    if old is None:
        return None
    return DEFERRED if column is None else _handed_out(column, old.get(column.attname, DEFERRED))


def changes(instance: models.Model) -> dict[str, tuple[Any, Any]]:
    """By field name, the old and new value of all that the save under way, or the next, changes."""
    require_tracking(instance)
    found = current_save(instance).change().differences(instance, ())
    return {
        field.name: (_handed_out(field, old), _handed_out(field, new))
        for field, old, new in found
        if old is not None or new is not None
    }


def _handed_out(field: Any, value: Any) -> Any:
    if isinstance(field, models.FileField):
        return getattr(value, "name", value)
    return value if value is DEFERRED else as_loaded(field, value)


def also_save(instance: models.Model, *fields: str) -> None:
    """From a before on `save` or a `pre_save` receiver: write these despite `update_fields`."""
    columns = list(filter(None, (field_of(instance, name) for name in fields)))
    for column in columns:
        if column in instance._meta.pk_fields or getattr(column, "generated", False):
            raise CombinationError(f"also_save: an update can't write {column.name!r}. Remove it.")
    save, names = current_save(instance), {column.name for column in columns}
    if save.stage is None and "save" in generics_of(type(instance)):
        # From a hook that `add_method` gave a model whose saves we don't follow.
        vars(instance._state)[ALSO] = {*vars(instance._state).get(ALSO, ()), *names}
    elif save.stage is None or save.done is not None:
        raise CombinationError(
            f"also_save: no save of this {type(instance).__name__} is about to write. "
            "Call it from a before on save, or from a pre_save receiver."
        )
    else:
        save.also |= names
