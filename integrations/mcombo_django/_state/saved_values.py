"""Keep each instance's saved values: those that it last loaded or wrote.

They are a plain dict on `instance._state`, so pickles name no class of ours. The dict is replaced
and never edited, so copies of an instance may share it.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from typing import Any

from django.db import models, router

from mcombo_django._state import rollback
from mcombo_django._state.columns import Values, columns_of, tables_of, tracked_tables
from mcombo_django._state.ongoing import Ongoing

_SAVED = "mcombo_saved"
_IS_UNSAVED = "mcombo_unsaved"  # its creation was rolled back, though Django says it isn't `adding`
_MOST_ASKED = 20
_replicas: set[tuple[object, ...]] = set()
# Gathers the instances that are loaded during a refresh.
refreshing: Ongoing[list[Any]] = Ongoing("mcombo_django.refreshing")


def saved_values(instance: models.Model) -> Values:
    return getattr(instance._state, _SAVED, {})


def is_unsaved(instance: models.Model) -> bool:
    state = instance._state
    return not saved_values(instance) and (state.adding or hasattr(state, _IS_UNSAVED))


def was_loaded_from(instance: models.Model, using: str) -> bool:
    """Whether an instance's saved values come from this database, or from a replica of it."""
    source = instance._state.db
    return source in (using, None) or _is_replica(type(instance), source, using)


def _is_replica(model: type[models.Model], source: str | None, using: str) -> bool:
    """Whether the routers read the model from `source`, and write it to `using`.

    A router may pick a replica at random, so it is asked several times, and a yes is remembered.
    A wrong no only costs a query.
    """
    fact = model._meta.label, source, using, *map(type, router.routers)
    if fact not in _replicas and router.routers and using == router.db_for_write(model):
        if any(router.db_for_read(model) == source for _ in range(_MOST_ASKED)):
            _replicas.add(fact)
    return fact in _replicas


def note_table_write(model: Any, database: Callable[[], str]) -> None:
    """Note a write to rows that no instance stands for, since a later load may see it undone."""
    if tracked_tables and not tracked_tables.isdisjoint(tables := tables_of(model)):
        rollback.for_write(database(), tables)


def note_load(cls: Any, *, result: Any) -> None:
    """Save the values of an instance that was just loaded. This is an after on `from_db`."""
    if rollback.writing:
        _before_read(result)
    result._state.mcombo_saved = columns_of(result).snapshot(result.__dict__)
    if (loaded := refreshing.innermost()) is not None:
        loaded.append(result)


def note_read(instance: models.Model, values: Values, *, afresh: bool = False) -> None:
    """Add values that were just read to the saved ones, or with `afresh`, replace those.

    `values` must be a snapshot, which no later edit reaches.
    """
    if afresh:
        setattr(instance._state, _SAVED, {})
    _before_read(instance)
    _store(instance, saved_values(instance), values, ())


def note_write(
    instance: models.Model,
    using: str,
    values: Values,
    unknown: Iterable[str] = (),
    *,
    is_creation: bool = False,
    is_same_row: bool = False,
) -> None:
    """Note what the row now holds. Of the `unknown` columns, only the database knows that."""
    is_same_row = is_same_row or (not is_creation and was_loaded_from(instance, using))
    earlier = saved_values(instance) if is_same_row else {}
    if undoing := rollback.for_write(using, columns_of(instance).tables):
        _keep(undoing, instance, using, earlier, is_creation or is_unsaved(instance))
    _store(instance, earlier, values, unknown)


def current_values(instance: models.Model, names: Iterable[str] | None) -> tuple[Values, set[str]]:
    """Return a snapshot of these fields, or of all, and the names of those with expressions."""
    columns, attributes = columns_of(instance), instance.__dict__
    values = {name: attributes[name] for name in columns.among(names) if name in attributes}
    copies = columns.snapshot(values)
    return copies, values.keys() - copies.keys()


def _before_read(instance: models.Model) -> None:
    using = instance._state.db
    if using and (undoing := rollback.for_read(using, columns_of(instance).tables)):
        _keep(undoing, instance, using, saved_values(instance), was_unsaved=False)


def _keep(
    undoing: rollback.Level, instance: models.Model, using: str, earlier: Values, was_unsaved: bool
) -> None:
    """Arrange for a rollback of this level to give the instance its earlier saved values back."""
    databases = (using, instance._state.db)
    undoing.keep(instance._state, functools.partial(_restore, databases, earlier, was_unsaved))


def _restore(databases: tuple[Any, ...], earlier: Values, was_unsaved: bool, state: Any) -> None:
    if state.db in databases:  # or it has since moved to another, where nothing was undone
        setattr(state, _SAVED, earlier)
        if was_unsaved:
            setattr(state, _IS_UNSAVED, True)


def _store(instance: models.Model, earlier: Values, values: Values, unknown: Iterable[str]) -> None:
    columns, attributes = columns_of(instance), instance.__dict__
    values = values.copy()
    for key in columns.keys:
        if key in attributes:
            values.setdefault(key, attributes[key])
    if len(values) < len(columns.kept) and columns.is_same_row(earlier, values):
        values = earlier | values
    for name in unknown:
        values.pop(name, None)
    vars(instance._state).pop(_IS_UNSAVED, None)
    setattr(instance._state, _SAVED, values)
