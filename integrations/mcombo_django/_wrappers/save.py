"""Keep a `Save` for each write, by wrapping two methods of `Model` itself.

Every write passes there, and no one can mute it. Signals can be silenced, and fixtures skip a
model's own methods.
"""

from __future__ import annotations

import contextlib
import weakref
from collections.abc import Sequence
from typing import Any

from django.db import models, transaction

from mcombo_django._state.columns import columns_of, is_tracked
from mcombo_django._state.lookup import look_up
from mcombo_django._state.save_under_way import (
    ALSO,
    RETURNS_VALUES,
    WRITE,
    Change,
    Save,
    current_save,
    under_way,
)
from mcombo_django._state.saved_values import note_table_write, note_write
from mcombo_django._wrappers.django_method import (
    SAVE_BASE,
    SAVE_TABLE,
    Args,
    Kwargs,
    Original,
    family_of,
)

_NO_BLOCK = contextlib.nullcontext()
# Models with a `save_base` of their own that is older than ours, and so may go round it.
_older: weakref.WeakSet[type] = weakref.WeakSet()


def follow_writes() -> None:
    SAVE_BASE.wrap(_save_base)
    SAVE_TABLE.wrap(_save_table)
    _older.update(model for model in family_of(models.Model)[1:] if "save_base" in vars(model))


def may_go_round_us(model: type) -> bool:
    """Whether the model has a `save_base` that may call Django's from before we wrapped it."""
    return any(base in _older for base in model.__mro__)


def track_save_base(self: models.Model, call_next: Original, *args: Any, **kwargs: Any) -> Any:
    """Keep the record of a write, as an around on the `save_base` of such a model."""
    return _save_base(self, call_next, args, kwargs, is_provisional=True)


def _callers(outers: Sequence[Save]) -> Sequence[Save]:
    """Return the `save` call that is making a write, and the `asave` call that made that one."""
    if not outers or not (outers[-1].is_provisional or outers[-1].stage in ("save", "asave")):
        return ()
    is_async = len(outers) > 1 and (outers[-2].stage, outers[-1].stage) == ("asave", "save")
    return outers[-2:] if is_async else outers[-1:]


def _save_base(
    self: models.Model, original: Original, args: Args, kwargs: Kwargs, is_provisional: bool = False
) -> Any:
    outers = [save for save in under_way.all() if save.instance is self]
    callers, also = _callers(outers), self._state.__dict__.pop(ALSO, frozenset())
    save = Save(self, WRITE, SAVE_BASE.named(args, kwargs))
    save.is_provisional = is_provisional
    for caller in callers:
        also |= caller.also
        save.answer = caller.answer or save.answer  # so that it isn't asked for twice
    if also and (names := save.names_written()) is not None:
        args, kwargs = SAVE_BASE.replaced(args, kwargs, "update_fields", frozenset({*names, *also}))
        save.options = SAVE_BASE.named(args, kwargs)
    try:
        with under_way.during(save):
            return original(*args, **kwargs)
    finally:
        if save.done is not None:
            for caller in callers:  # whose afters see every write that the override made
                caller.done = save.done if caller.done is None else caller.done.then(save.done)
            for outer in outers:
                outer.answer = None
            for action in save.when_written:
                action()


def _save_table(self: models.Model, original: Original, args: Args, kwargs: Kwargs) -> Any:
    """Note the old values before a row's first table is written, and the change after its last.

    Django calls this for each table, parents first, between `pre_save` and `post_save`.
    """
    save, given = current_save(self), SAVE_TABLE.named(args, kwargs)
    if save.stage != WRITE:
        return original(*args, **kwargs)
    if save.also and (names := given.get("update_fields")):
        args, kwargs = SAVE_TABLE.replaced(args, kwargs, "update_fields", {*names, *save.also})
    if save.about_to is None and is_tracked(self):
        columns, old = columns_of(self), save.ask_if_needed(of_row=False)
        new = columns.read(self, save.names_written())
        save.about_to = Change(old, new, columns.unforeseeable(new))
    planned = save.about_to
    # The write keeps its row locked until the result of an expression has been read back.
    is_read_back = planned and not columns_of(self).read_back.isdisjoint(planned.certain)
    with transaction.atomic(save.database(), savepoint=False) if is_read_back else _NO_BLOCK:
        was_updated = original(*args, **kwargs)
        if not was_updated:
            save.inserted += (given["cls"],)
        if given.get("cls") is self._meta.concrete_model:
            save.done = _written(save, planned) if planned else Change({}, {}, (), not was_updated)
    if planned is None:
        note_table_write(type(self), save.database)
    return was_updated


def _written(save: Save, planned: Change) -> Change:
    """Return what a finished write changed, and update the instance's saved values."""
    instance, old, is_new = save.instance, planned.old, bool(save.inserted)
    columns, names = columns_of(instance), save.names_written()
    if is_new:
        old = old | columns.blank(save.inserted)
    if len(old) < len(columns.kept):  # Django loads the deferred fields that it writes
        old = save.known_values() | old
    if save.options.get("raw") and instance._meta.parents:  # a fixture writes each table on its own
        names = [field.name for field in instance._meta.local_concrete_fields]
    current = columns.read(instance, None if names is None else [*names, *columns.generated])
    stale = () if is_new or RETURNS_VALUES else columns.generated
    for name in stale:
        current.pop(name, None)
    new = columns.snapshot(current)
    # An expression's value may have come back. If not, only the database knows it.
    if wanted := [name for name in planned.certain if name in columns.read_back - new.keys()]:
        key = {name: vars(instance)[name] for name in columns.keys}
        new |= columns.snapshot(look_up(instance, save.database(), key, wanted).values)
    unknown, certain = {}, []
    for name in planned.certain:
        if name not in new:
            unknown[name] = planned.new[name]
        if name not in new or isinstance(columns.fields[name], models.FileField):
            certain.append(name)
    note_write(instance, save.database(), new if is_new else old | new, (*stale, *unknown))
    return Change(old, new | unknown, certain, is_new)
