"""Keep one record of each write, where every write passes and no one can mute it.

That is in `Model` itself. Signals can be silenced, and fixtures skip a model's own methods.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from typing import Any

from django.db import models

from mcombo_django._columns import (
    SAVED,
    WATCHED,
    Columns,
    columns_of,
    is_tracked,
    remember,
    remember_as_held,
)
from mcombo_django._saves import ALSO, RETURNS_VALUES, WRITE, Change, Save, current_save, under_way

_Function = Callable[..., Any]


def follow_writes() -> None:
    for cls, name, follow in (
        (models.Model, "save_base", _follow_save_base),
        (models.Model, "_save_table", _follow_save_table),
        (models.QuerySet, "bulk_create", _follow_bulk_create),
        (models.QuerySet, "bulk_update", _follow_bulk_update),
    ):
        original = getattr(cls, name)
        setattr(cls, name, functools.wraps(original)(follow(original)))


def _callers(outers: tuple[Save, ...]) -> tuple[Save, ...]:
    """The `save` call that is making a write, and the `asave` call that made that."""
    if not outers or outers[-1].stage not in ("save", "asave"):
        return ()
    is_async = len(outers) > 1 and (outers[-2].stage, outers[-1].stage) == ("asave", "save")
    return outers[-2:] if is_async else outers[-1:]


def _follow_save_base(original: _Function) -> _Function:
    def save_base(
        self: models.Model,
        raw: bool = False,
        force_insert: Any = False,
        force_update: bool = False,
        using: str | None = None,
        update_fields: Any = None,
    ) -> Any:
        callers = outers = saves = under_way.get()
        if len(saves) != 1 or saves[0].instance is not self or saves[0].stage != "save":
            outers = tuple(save for save in saves if save.instance is self)
            callers = _callers(outers)
        also = self._state.__dict__.pop(ALSO, ())
        if update_fields is not None:
            update_fields = frozenset(update_fields).union(also, *(each.also for each in callers))
        save = Save(self, WRITE, update_fields, force_insert, using, raw)
        for caller in callers:  # which needn't be asked twice
            if caller.has_asked and caller.done is None and caller.using in (None, using):
                save.has_asked, save.missing_row = True, caller.missing_row
        token = under_way.set((*saves, save))
        try:
            return original(self, raw, force_insert, force_update, using, update_fields)
        finally:
            under_way.reset(token)
            if save.done is not None:
                for caller in callers:  # whose afters see every write that the override made
                    caller.done = save.done if caller.done is None else caller.done.then(save.done)
                for outer in outers:
                    outer.missing_row = None
                for action in save.when_written:
                    action()

    return save_base


def _follow_save_table(original: _Function) -> _Function:
    def save_table(
        self: models.Model,
        raw: bool = False,
        cls: Any = None,
        force_insert: Any = False,
        force_update: bool = False,
        using: str | None = None,
        update_fields: Any = None,
    ) -> Any:
        """Runs for each table of the row, parents first, between `pre_save` and `post_save`."""
        save = current_save(self)
        if save.stage != WRITE:
            return original(self, raw, cls, force_insert, force_update, using, update_fields)
        if save.also and update_fields:
            update_fields = update_fields | save.also
        meta = self._meta
        columns = columns_of(self) if WATCHED in meta.__dict__ else None
        state, held = self._state, self.__dict__
        old = getattr(state, SAVED, None)
        # The usual case, spelt out: all of a known row is written, under the very key it had.
        if columns and old and columns.is_flat and update_fields is None and state.db == using:
            if old.keys() >= columns.names and old[columns.keys[0]] is held.get(columns.keys[0]):
                given = held.copy()
                was_updated = original(self, raw, cls, force_insert, force_update, using, None)
                if new := columns.read_scalars(self):
                    setattr(state, SAVED, new)
                    save.done = Change(old if was_updated else None, new, (), columns)
                else:
                    given = {name: given[name] for name in columns.names & given.keys()}
                    save.about_to = Change(old, given, columns.unforeseeable(given))
                    save.done = _written(save, columns, was_updated)
                return was_updated
        if columns and save.about_to is None:
            save.about_to = _about_to_write(save, columns)
        was_updated = original(self, raw, cls, force_insert, force_update, using, update_fields)
        if cls is meta.concrete_model:
            save.done = (
                _written(save, columns, was_updated)
                if columns
                else Change({} if was_updated else None, {})
            )
        return was_updated

    return save_table


def _about_to_write(save: Save, columns: Columns) -> Change:
    if save.must_ask(of_row=False):
        save.ask()
    new = columns.read(save.instance, save.names_written())
    return Change(save.known_values(), new, columns.unforeseeable(new))


def _written(save: Save, columns: Columns, was_updated: bool) -> Change:
    instance, planned = save.instance, save.about_to
    assert planned is not None and planned.old is not None
    if len(planned.old) < len(columns.all):  # Django loads the deferred fields that it writes
        planned.old = save.known_values() | planned.old
    names = save.names_written()
    if save.raw and instance._meta.parents:  # a fixture writes each table of a row on its own
        names = [field.name for field in instance._meta.local_concrete_fields]
    held = columns.read(instance, None if names is None else [*names, *columns.generated])
    stale = columns.generated if was_updated and not RETURNS_VALUES else ()
    for name in stale:
        held.pop(name, None)
    kept = columns.snapshot(held)
    # An expression's value may have come back. If not, only the database knows it.
    unknown = {name: planned.new[name] for name in planned.certain if name not in kept}
    if instance._state.db not in (None, save.using) and not save.has_asked:
        setattr(instance._state, SAVED, {})
    remember(instance, kept, (*stale, *unknown))
    uploads = {n for n in planned.certain if isinstance(columns.fields[n], models.FileField)}
    return Change(planned.old if was_updated else None, kept | unknown, {*unknown, *uploads})


def _follow_bulk_create(original: _Function) -> _Function:
    def bulk_create(self: Any, *args: Any, **kwargs: Any) -> Any:
        made = original(self, *args, **kwargs)
        # After a conflict, a row may hold other values than its instance.
        may_conflict = (*args[2:4], kwargs.get("ignore_conflicts"), kwargs.get("update_conflicts"))
        for instance in made if is_tracked(self.model) else ():
            setattr(instance._state, SAVED, {})
            if not any(may_conflict):
                remember_as_held(instance)
        return made

    return bulk_create


def _follow_bulk_update(original: _Function) -> _Function:
    def bulk_update(
        self: Any, objs: Iterable[Any], fields: Iterable[str], *args: Any, **kwargs: Any
    ) -> Any:
        if not is_tracked(self.model):
            return original(self, objs, fields, *args, **kwargs)
        objs, fields = tuple(objs), list(fields)
        count = original(self, objs, fields, *args, **kwargs)
        for instance in objs:
            if count == len(objs):
                remember_as_held(instance, fields)
            else:  # the queryset left some out, and we can't tell which
                remember(instance, {}, columns_of(instance).among(fields))
        return count

    return bulk_update
