"""`Save`: what is known about one save while it is under way."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import django
from django.db import router

from mcombo_django._state.columns import (
    DEFERRED,
    Selection,
    Values,
    columns_of,
    is_tracked,
    kept_field_of,
)
from mcombo_django._state.lookup import Answer, look_up
from mcombo_django._state.ongoing import Ongoing
from mcombo_django._state.saved_values import is_unsaved, saved_values, was_loaded_from
from mcombo_django._state.values import SCALARS, is_unforeseeable, stores_the_same

# Whether an update brings back the values that the database computed.
RETURNS_VALUES = django.VERSION >= (6, 0)
WRITE = "save_base"  # the stage from `pre_save` to `post_save`; the others are "save" and "asave"
ALSO = "mcombo_also_save"


@dataclass(slots=True)
class Change:
    """What one or more writes did, or what a write would do."""

    old: Values  # None in each column of a new row
    new: Values
    certain: Collection[str] = ()  # changed, although their values don't show it
    is_new: bool = False

    def then(self, later: Change) -> Change:
        """Return the change that this one and a later one make together."""
        return Change(self.old, self.new | later.new, {*self.certain, *later.certain}, self.is_new)

    def differences(self, instance: object, selection: Selection) -> list[tuple[Any, Any, Any]]:
        """Return the field, its old value and its new, for each selected field that is changed."""
        if selection.fields:
            fields = [kept_field_of(instance, name) for name in selection.fields]
        else:
            fields = [each for each in columns_of(instance).source if selection.covers(each)]
        found = []
        for field in fields:
            if field is not None and (column := field.attname) in self.new:
                old, new = self.old.get(column, DEFERRED), self.new[column]
                if (
                    old is DEFERRED
                    or column in self.certain
                    or not stores_the_same(field, old, new)
                ):
                    found.append((field, old, new))
        return found


class Save:
    """One call of `save` or `asave`, or one write.

    `stage` says which. With no stage it is the save that would happen now, for use outside any.
    """

    done: Change | None = None  # None until the row is written
    about_to: Change | None = None
    inserted: tuple[type, ...] = ()  # the models in whose tables it has made rows
    answer: Answer | None = None
    also: frozenset[str] = frozenset()
    is_provisional = False  # for a write that may yet get a record of its own
    fired: tuple[object, ...] = ()
    skipped: tuple[object, ...] = ()
    when_written: tuple[Callable[[], None], ...] = ()

    def __init__(
        self, instance: Any, stage: str | None = None, options: Mapping[str, Any] | None = None
    ) -> None:
        self.instance = instance
        self.stage = stage
        self.options = {} if options is None else options  # the arguments of `save` or `save_base`

    def enclosing(self) -> list[Save]:
        """Return the other saves of this instance that are under way, outermost first."""
        return [s for s in under_way.all() if s.instance is self.instance and s is not self]

    def names_written(self) -> Collection[str] | None:
        fields = self.options.get("update_fields")
        return None if fields is None else {*fields, *self.also}

    def database(self) -> str:
        using: str | None = self.options.get("using")
        return using or router.db_for_write(type(self.instance), instance=self.instance)

    def is_new(self) -> bool:
        if self.done is not None:
            return self.done.is_new
        if self.stage is None:
            return is_unsaved(self.instance)
        if self.options.get("force_insert") or self._is_wholly_new():
            return True
        self.ask_if_needed()
        answer = self._answer(self._key())
        return answer is not None and not answer.has_row

    def old(self) -> Values:
        """Return the values that the row had before this save."""
        # Read afresh until the write, since a hook may have saved in the meantime.
        if self.done is not None:
            return self.done.old
        if is_unsaved(self.instance) if self.stage is None else self._is_wholly_new():
            return columns_of(self.instance).blank()
        return saved_values(self.instance) if self.stage is None else self.ask_if_needed()

    def change(self) -> Change:
        if self.done is not None:
            return self.done
        old, columns = self.old(), columns_of(self.instance)
        new = columns.read(self.instance, self.names_written())
        for name in columns.generated:
            new.pop(name, None)
        return Change(old, new, columns.unforeseeable(new), self.is_new())

    def frozen(self) -> Save:
        """Return a copy of this save as it is now, for a commit hook to look back on."""
        copy = Save(self.instance, "commit")
        copy.done = self.done
        if copy.done is None and is_tracked(self.instance):
            copy.done = self.change()
            copy.done.new = columns_of(self.instance).snapshot(copy.done.new)
        return copy if copy.done is not None else Save(self.instance)

    def known_values(self) -> Values:
        """Return what is known of the row that this save writes, without making a query."""
        instance, key = self.instance, self._key()
        if key is None:
            return {}
        saved = saved_values(instance)
        is_same_row = columns_of(instance).is_same_row(saved, key)
        if not (is_same_row and was_loaded_from(instance, self.database())):
            saved = {}
        answer = self._answer(key)
        return saved if answer is None else answer.values | key | saved

    def must_ask(self, known: Values, *, of_row: bool = True) -> bool:
        """Whether only the database can say what this save changes, or whether its row exists.

        With `of_row=False`, the row's existence is of no interest.
        """
        instance, unknown = self.instance, self._unknown(known)
        if unknown:
            columns = columns_of(instance)
            written, generated = {*columns.among(self.names_written())}, {*columns.generated}
            written = written | generated if RETURNS_VALUES else written - generated
            if not written.isdisjoint(unknown):
                return not self._is_wholly_new()
        if known or not of_row or self.names_written() is not None:
            return False
        is_sure = self.options.get("force_insert") or self.options.get("force_update")
        is_loaded = not (is_tracked(instance) or instance._state.adding)
        return not (
            is_sure
            or (is_loaded and was_loaded_from(instance, self.database()))
            or self._is_wholly_new()
        )

    def ask_if_needed(self, *, of_row: bool = True) -> Values:
        """Query the database if `must_ask` says so, and return all that is known of the row."""
        known = self.known_values()
        if not self.must_ask(known, of_row=of_row):
            return known
        key = self._key() or {}
        earlier = self._answer(key)
        found = look_up(self.instance, self.database(), key, self._unknown(known))
        self.answer = found._replace(values=earlier.values | found.values) if earlier else found
        return self.known_values()

    def _answer(self, key: Values | None) -> Answer | None:
        """Return the earlier query's answer, unless a hook has changed the key or the database."""
        answer = self.answer
        return answer if answer and (answer.key, answer.using) == (key, self.database()) else None

    def _unknown(self, known: Values) -> list[str]:
        """Return the watched columns that the instance has, but whose stored values it lacks."""
        attributes, columns = self.instance.__dict__, columns_of(self.instance)
        returned = columns.generated if RETURNS_VALUES else ()
        return [n for n in columns.watched if n not in known and (n in attributes or n in returned)]

    def _key(self) -> Values | None:
        """Return the primary key of the row to be written, or None if it has none yet."""
        instance, key = self.instance, {}
        for field in instance._meta.pk_fields:
            source, value = field, getattr(instance, field.attname)
            while value is None and source.remote_field and source.remote_field.parent_link:
                source = source.target_field  # Django takes a child's key from its parent's
                value = instance.__dict__.get(source.attname)
            if value is None and field.is_relation:
                value = columns_of(instance).read(instance, [field.name]).get(field.attname)
            if value is None or (type(value) not in SCALARS and is_unforeseeable(value)):
                return None
            key[field.attname] = value
        return key

    def _is_wholly_new(self) -> bool:
        """Whether it is known, with no query, that each of its tables gets a new row."""
        top, *below = columns_of(self.instance).lineage
        forced, is_raw = self.options.get("force_insert"), self.options.get("raw")
        if self._key() is None or (forced and (is_raw or not below)):
            return True
        if isinstance(forced, tuple) and issubclass(top, forced):
            return True
        if is_raw or self.options.get("force_update") or self.names_written() is not None:
            return False
        keys = top._meta.pk_fields
        return bool(self.instance._state.adding) and all(
            field.has_default() or field.has_db_default() for field in keys
        )


under_way: Ongoing[Save] = Ongoing("mcombo_django.saves")


def current_save(instance: object) -> Save:
    """Return the instance's innermost save under way, or else the one that would happen now."""
    for save in reversed(under_way.all()):
        if save.instance is instance:
            return save
    return Save(instance)


def must_prepare(save: Save) -> bool:
    """Whether async code must wait for `ask_if_needed`, as it can't query from the event loop."""
    return save.stage is not None and save.done is None and save.must_ask(save.known_values())
