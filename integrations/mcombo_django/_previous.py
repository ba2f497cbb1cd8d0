"""`previous`, `changes` and `also_save`, by which users ask about the save under way."""

from __future__ import annotations

from typing import Any

from django.db import models

from mcombo import CombinationError, generics_of
from mcombo_django._state.columns import (
    DEFERRED,
    EVERY_FIELD,
    field_of,
    kept_field_of,
    require_tracking,
)
from mcombo_django._state.save_under_way import ALSO, current_save
from mcombo_django._state.values import as_loaded


def previous(instance: models.Model, field: str) -> Any:
    """Return the field's value before the save under way, or at the last load, refresh or save.

    It is None for a new row, the key for a foreign key, and `models.DEFERRED` if never loaded.
    """
    require_tracking(instance)
    column, save = kept_field_of(instance, field), current_save(instance)
    if column is None:
        return None if save.is_new() else DEFERRED
    return handed_out(column, save.old().get(column.attname, DEFERRED))


def changes(instance: models.Model) -> dict[str, tuple[Any, Any]]:
    """Return the old and the new value of each field that the save under way changes.

    Outside a save, it is for the save that would happen now.
    """
    require_tracking(instance)
    found = current_save(instance).change().differences(instance, EVERY_FIELD)
    return {f.name: (handed_out(f, old), handed_out(f, new)) for f, old, new in found}


def handed_out(field: Any, value: Any) -> Any:
    """Return a saved value as users get it: a copy in the field's own type, or a file's name."""
    if isinstance(field, models.FileField):
        return getattr(value, "name", value)
    return value if value is DEFERRED else as_loaded(field, value)


def also_save(instance: models.Model, *fields: str) -> None:
    """Have the save under way write these fields, even if `update_fields` leaves them out.

    Call it from a before on `save`, or from a `pre_save` receiver.
    """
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
