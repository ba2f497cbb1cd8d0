"""Follow bulk writes, to keep saved values true and to run the receivers with `bulk=True`."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from django.db import connections, models, router, transaction
from django.db.models.signals import post_save

from mcombo import CombinationError
from mcombo_django._delivery.known_signals import target_of
from mcombo_django._delivery.receivers import Event, deliver
from mcombo_django._state.columns import columns_of, is_tracked
from mcombo_django._state.ongoing import Ongoing
from mcombo_django._state.save_under_way import Change, Save, under_way
from mcombo_django._state.saved_values import (
    current_values,
    note_table_write,
    note_write,
    saved_values,
    was_loaded_from,
)
from mcombo_django._state.values import as_loaded
from mcombo_django._wrappers.django_method import (
    BULK_CREATE,
    BULK_UPDATE,
    UPDATE,
    UPDATE_BATCH,
    Args,
    Kwargs,
    Original,
)
from mcombo_django._wrappers.written_rows import Key, TooManyRows, WrittenRows, batches

HAS_BULK_RECEIVERS = "mcombo_has_bulk_receivers"  # on a model's `_meta`
_TARGET = target_of(post_save)


class _BulkUpdate(NamedTuple):
    """A `bulk_update` that is under way. Django carries it out by calls of `update`."""

    classes: Collection[type]  # of its objects
    rows: WrittenRows


_bulk_updates: Ongoing[_BulkUpdate] = Ongoing("mcombo_django.bulk_updates")


@functools.cache
def follow_bulk_writes() -> None:
    BULK_CREATE.wrap(_bulk_create)
    BULK_UPDATE.wrap(_bulk_update)
    UPDATE.wrap(_update)
    UPDATE_BATCH.wrap(_update_batch)


def _receivers_to_run(classes: Iterable[Any], updated: Collection[str] | None = None) -> list[str]:
    """Name these models' bulk receivers, less those that are muted.

    For an update, also less those whose condition can't hold if only these fields are written.
    """
    receivers: list[str] = []
    for model in classes if post_save.receivers else ():  # which `mute_signals` empties
        if getattr(getattr(model, "_meta", None), HAS_BULK_RECEIVERS, False):
            arguments = {"signal": post_save, "update_fields": updated}
            deliver(
                object.__new__(model), _TARGET, Event(arguments, is_bulk=True, names_only=receivers)
            )
    return [*dict.fromkeys(receivers)]


def _refusal(receivers: Sequence[str], problem: str, advice: str) -> CombinationError:
    return CombinationError(
        f"{problem}, so {receivers[0]}, which has bulk=True, couldn't run for them. "
        f"{advice}, or write inside `with muted({', '.join(receivers)}):`."
    )


def _unknown_rows(receivers: Sequence[str], write: str, advice: str) -> CombinationError:
    return _refusal(receivers, f"{write} can't say which rows it writes", advice)


def _database(queryset: Any) -> str:
    using: str | None = queryset._db
    return using or router.db_for_write(queryset.model, **queryset._hints)


def _announce(
    instance: models.Model, change: Change, using: str, fields: frozenset[str] | None
) -> None:
    """Run an instance's bulk receivers, as `post_save` would for this change."""
    if not getattr(instance._meta, HAS_BULK_RECEIVERS, False):
        return
    save = Save(instance, "bulk")
    save.done = change
    arguments = {
        **{"signal": post_save, "sender": type(instance), "instance": instance},
        **{"created": change.is_new, "raw": False, "using": using, "update_fields": fields},
    }
    with under_way.during(save):
        deliver(instance, _TARGET, Event(arguments, is_bulk=True))


def _bulk_create(self: Any, original: Original, args: Args, kwargs: Kwargs) -> Any:
    given = BULK_CREATE.named(args, kwargs)
    if not isinstance(given.get("objs"), Iterable):
        return original(*args, **kwargs)
    objs = list(given["objs"])
    args, kwargs = BULK_CREATE.replaced(args, kwargs, "objs", objs or given["objs"])
    classes = dict.fromkeys(map(type, objs))  # a proxy's objects may be among them
    receivers = _receivers_to_run(classes)
    if not (receivers or any(map(is_tracked, objs))):
        return original(*args, **kwargs)
    using = _database(self)
    conflicts = next(filter(given.get, ("ignore_conflicts", "update_conflicts")), None)
    if not receivers:
        made = original(*args, **kwargs)
        for instance in filter(is_tracked, objs):
            _note_creation(instance, using, is_sure=not conflicts)
        return made
    if conflicts:
        raise _unknown_rows(receivers, f"bulk_create({conflicts}=True)", "Leave that option out")
    if not connections[using].features.can_return_rows_from_bulk_insert:
        if any(instance.pk is None for instance in objs):
            raise _unknown_rows(
                receivers, "On this database, bulk_create", "Give each object its key"
            )
    with transaction.atomic(using):
        made = original(*args, **kwargs)
        for instance, change in [(each, _note_creation(each, using)) for each in objs]:
            _announce(instance, change, using, None)
    return made


def _note_creation(instance: models.Model, using: str, is_sure: bool = True) -> Change:
    if not is_tracked(instance):
        return Change({}, {}, (), is_new=True)
    columns, (values, unknown) = columns_of(instance), current_values(instance, None)
    # After a conflict, a row may hold other values than its instance, or under another key.
    note_write(instance, using, values, unknown if is_sure else columns.kept, is_creation=True)
    expressions = {name: vars(instance)[name] for name in unknown}
    return Change(columns.blank(), values | expressions, unknown, is_new=True)


def _bulk_update(self: Any, original: Original, args: Args, kwargs: Kwargs) -> Any:
    given = BULK_UPDATE.named(args, kwargs)
    if not (isinstance(given.get("objs"), Iterable) and given.get("fields")):
        return original(*args, **kwargs)
    objs, fields = list(given["objs"]), list(given["fields"])
    args, kwargs = BULK_UPDATE.replaced(args, kwargs, "objs", objs)
    args, kwargs = BULK_UPDATE.replaced(args, kwargs, "fields", fields)
    classes = dict.fromkeys(map(type, objs))  # a child's or a proxy's objects may be among them
    has_receivers, tracked = bool(_receivers_to_run(classes)), [*filter(is_tracked, objs)]
    if not (has_receivers or tracked or _receivers_to_run([self.model])):
        return original(*args, **kwargs)
    using = _database(self)
    rows = WrittenRows(self.model, using, wants_values=bool(tracked))
    with transaction.atomic(using) if has_receivers else contextlib.nullcontext():
        with _bulk_updates.during(_BulkUpdate(classes, rows)):
            count = original(*args, **kwargs)
        if rows.fields:
            _announce_objects(rows, objs, fields)
            return count
    for instance in tracked:
        if count == len(objs) and was_loaded_from(instance, using):
            note_write(instance, using, *current_values(instance, fields))
        else:  # the queryset may have left it out
            _forget(instance, using, fields)
    return count


def _forget(instance: models.Model, using: str, fields: Collection[str]) -> None:
    """Drop the saved values of fields that may have been written, unless to some other row."""
    if was_loaded_from(instance, using) or using == router.db_for_write(type(instance)):
        note_write(instance, using, {}, columns_of(instance).among(fields), is_same_row=True)


def _announce_objects(rows: WrittenRows, objs: list[models.Model], given: list[str]) -> None:
    """Note a `bulk_update` in its objects' saved values, and run the receivers for each row.

    If several objects have one key, the receivers run for the first, as Django writes that one.
    """
    written, meta = rows.keys(), rows.model._meta
    named = {meta.get_field(name) for name in given}
    fields = frozenset([*given, *(n for n in rows.fields if meta.get_field(n) not in named)])
    keyed = [(key, each) for each in objs if (key := _key_in(meta, each)) in written]
    first: dict[Key, tuple[models.Model, Change]] = {}
    for key, instance in keyed:
        change = _change(rows, key, instance)
        first.setdefault(key, (instance, change))
        if is_tracked(instance) and was_loaded_from(instance, rows.using):
            note_write(instance, rows.using, columns_of(instance).snapshot(change.new))
        elif is_tracked(instance):
            _forget(instance, rows.using, fields)
    for key, (instance, change) in first.items():
        # `set_<model>_order` passes blank objects, which would wipe their rows if they were saved.
        if not (instance._state.adding and given == ["_order"]):
            _announce(instance, change, rows.using, fields)
            del written[key]
    _announce_rows(rows, written, fields)


def _key_in(meta: Any, instance: models.Model) -> Key:
    """Return the key by which `bulk_update` finds the instance's row, as the database gives it."""
    parts = instance.pk if len(meta.pk_fields) > 1 else (instance.pk,)
    return tuple(map(as_loaded, meta.pk_fields, parts))


def _announce_rows(rows: WrittenRows, keys: Iterable[Key], fields: frozenset[str]) -> None:
    for key, instance in rows.loaded(keys):
        _announce(instance, _change(rows, key, instance), rows.using, fields)


def _change(rows: WrittenRows, key: Key, instance: models.Model) -> Change:
    old, new = rows.values_of(key)
    kept = columns_of(instance).kept_fields
    known = saved_values(instance) if was_loaded_from(instance, rows.using) else {}
    return Change(known | old, {name: value for name, value in new.items() if name in kept})


def _update(self: Any, original: Original, args: Args, kwargs: Kwargs) -> Any:
    model, outer = self.model, _bulk_updates.innermost()
    if outer is not None and (outer.rows.model, outer.rows.using) != (model, _database(self)):
        outer = None
    receivers = (
        _receivers_to_run([model] if outer is None else outer.classes, kwargs) if kwargs else []
    )
    if not receivers or args or (outer is None and self.query.is_empty()):
        count = original(*args, **kwargs)
        note_table_write(model, lambda: _database(self))
        return count
    keys = (field for each in columns_of(model).lineage for field in each._meta.pk_fields)
    if any(field.name in kwargs or field.attname in kwargs for field in keys):
        raise _unknown_rows(receivers, "An update of the primary key", "Save each row")
    using = _database(self)
    rows = outer.rows if outer else WrittenRows(model, using, wants_values=is_tracked(model))
    with transaction.atomic(using) if outer is None else contextlib.nullcontext():
        try:
            count = rows.update(self.using(using), kwargs)
        except TooManyRows as error:
            problem = f"An update by a subquery can name only {error} rows in one statement here"
            raise _refusal(receivers, problem, "Update fewer at a time") from None
        self._result_cache = None  # as `update` does
        note_table_write(model, lambda: using)
        if outer is None:  # only now, as a receiver may write to a later row
            _announce_rows(rows, rows.keys(), frozenset(kwargs))
    return count


def _update_batch(self: Any, original: Original, args: Args, kwargs: Kwargs) -> None:
    """Run the receivers for the rows that a deletion sets by `SET_DEFAULT` or `SET(function)`.

    Django writes those by `update_batch`, and `SET_NULL` by `update`.
    """
    given = UPDATE_BATCH.named(args, kwargs)
    values, using = given["values"], given["using"]
    if _receivers_to_run([self.model], values):
        for keys in batches(given["pk_list"]):
            models.QuerySet(self.model, using=using).filter(pk__in=keys).update(**values)
    else:
        original(*args, **kwargs)
        note_table_write(self.model, lambda: using)
