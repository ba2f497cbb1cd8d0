"""Bulk writes: keep their instances' saved values true, and run the receivers that ask to hear."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Any

from django.db import connections, models, router, transaction
from django.db.models.signals import post_save

from mcombo import CombinationError
from mcombo_django._delivery.known_signals import target_of
from mcombo_django._delivery.receivers import Event, deliver
from mcombo_django._state import rollback
from mcombo_django._state.columns import Values, columns_of, is_tracked
from mcombo_django._state.ongoing import Ongoing
from mcombo_django._state.save_under_way import Change, Save, under_way
from mcombo_django._state.saved_values import as_held, is_home, note_write, saved_values
from mcombo_django._wrappers.django_method import BULK_CREATE, BULK_UPDATE, UPDATE, Args, Kwargs

HAS_BULK_RECEIVERS = "mcombo_has_bulk_receivers"  # on a model's `_meta`
_BATCH = 450  # rows, so that even a key of two columns keeps under SQLite's 999 parameters
_TARGET = target_of(post_save)
_Original = Callable[..., Any]
_Key = tuple[Any, ...]
# The model whose `bulk_update` is calling `update`.
_updating: Ongoing[type] = Ongoing("mcombo_django.updating")


def follow_bulk_writes() -> None:
    BULK_CREATE.wrap(_bulk_create)
    BULK_UPDATE.wrap(_bulk_update)
    UPDATE.wrap(_update)


def _hearers(model: Any) -> list[str]:
    """The model's bulk receivers, less those that are muted."""
    if not getattr(getattr(model, "_meta", None), HAS_BULK_RECEIVERS, False):
        return []
    hearers: list[str] = []
    if post_save.receivers:  # which factory_boy's `mute_signals` empties
        roll_call = Event({"signal": post_save}, is_bulk=True, roll_call=hearers)
        deliver(object.__new__(model), _TARGET, roll_call)
    return hearers


def _refusal(hearers: Sequence[str], write: str, advice: str) -> CombinationError:
    return CombinationError(
        f"{write} can't say which rows it writes, so {hearers[0]}, which has bulk=True, couldn't "
        f"run for them. {advice}, or write inside `with muted({', '.join(hearers)}):`."
    )


def _database(queryset: Any) -> str:
    using: str | None = queryset._db
    return using or router.db_for_write(queryset.model, **queryset._hints)


def _announce(
    instance: models.Model, change: Change, using: str, fields: frozenset[str] | None
) -> None:
    save = Save(instance, "bulk")
    save.done = change
    arguments = {
        **{"signal": post_save, "sender": type(instance), "instance": instance},
        **{"created": change.is_new, "raw": False, "using": using, "update_fields": fields},
    }
    with under_way.during(save):
        deliver(instance, _TARGET, Event(arguments, is_bulk=True))


def _bulk_create(self: Any, original: _Original, args: Args, kwargs: Kwargs) -> Any:
    given, hearers = BULK_CREATE.named(args, kwargs), _hearers(self.model)
    if "objs" not in given or not (hearers or is_tracked(self.model)):
        return original(*args, **kwargs)
    objs, using = list(given["objs"] or ()), _database(self)
    args, kwargs = BULK_CREATE.replaced(args, kwargs, "objs", objs or given["objs"])
    conflicts = next(filter(given.get, ("ignore_conflicts", "update_conflicts")), None)
    if not (hearers and objs):
        made = original(*args, **kwargs)
        for instance in filter(is_tracked, objs):
            _note_creation(instance, using, is_sure=not conflicts)
        return made
    if conflicts:
        raise _refusal(hearers, f"bulk_create({conflicts}=True)", "Leave that option out")
    if not connections[using].features.can_return_rows_from_bulk_insert:
        if any(instance.pk is None for instance in objs):
            raise _refusal(hearers, "On this database, bulk_create", "Give each object its key")
    with transaction.atomic(using):
        made = original(*args, **kwargs)
        for instance, change in [(each, _note_creation(each, using)) for each in objs]:
            _announce(instance, change, using, None)
    return made


def _note_creation(instance: models.Model, using: str, is_sure: bool = True) -> Change:
    if not is_tracked(instance):
        return Change({}, {}, (), is_new=True)
    columns, (values, unknown) = columns_of(instance), as_held(instance, None)
    # After a conflict, a row may hold other values than its instance, or under another key.
    note_write(instance, using, values, unknown if is_sure else columns.kept, is_creation=True)
    expressions = {name: vars(instance)[name] for name in unknown}
    return Change(columns.blank(), values | expressions, unknown, is_new=True)


def _bulk_update(self: Any, original: _Original, args: Args, kwargs: Kwargs) -> Any:
    given, hearers = BULK_UPDATE.named(args, kwargs), _hearers(self.model)
    if not ("objs" in given and given.get("fields") and (hearers or is_tracked(self.model))):
        return original(*args, **kwargs)
    objs, fields, using = list(given["objs"]), list(given["fields"]), _database(self)
    args, kwargs = BULK_UPDATE.replaced(args, kwargs, "objs", objs)
    args, kwargs = BULK_UPDATE.replaced(args, kwargs, "fields", fields)
    at_home = [each for each in objs if is_tracked(each) and is_home(each, using)]

    def write() -> Any:
        with _updating.during(self.model):
            return original(*args, **kwargs)

    if not hearers or _is_refused_by_django(self):
        count = write()
        for instance in at_home:
            if count == len(objs):
                note_write(instance, using, *as_held(instance, fields))
            else:  # the queryset left some out, and we can't tell which
                note_write(instance, using, {}, columns_of(instance).among(fields))
        return count
    columns = columns_of(self.model)
    by_key = {columns.key_of(each): each for each in reversed(objs) if each.pk is not None}
    with transaction.atomic(using):
        rows = _Rows(self.model, using, fields)
        for keys in _batches(by_key):
            rows.read_before(_with_keys(self, keys))
        count = write()
        rows.read_after()
        changes = {
            key: rows.change(key, by_key[key]) for key in reversed(by_key) if key in rows.new
        }
        for instance in at_home:
            if (key := columns.key_of(instance)) in changes:
                note_write(instance, using, columns_of(instance).snapshot(changes[key].new))
        for key, change in changes.items():
            _announce(by_key[key], change, using, frozenset(fields))
    return count


def _update(self: Any, original: _Original, args: Args, kwargs: Kwargs) -> Any:
    model = self.model

    def write() -> Any:
        count = original(*args, **kwargs)
        if is_tracked(model):
            rollback.for_write(_database(self), columns_of(model).tables)
        return count

    hearers = () if _updating.innermost() is model else _hearers(model)
    if not (hearers and kwargs) or _is_refused_by_django(self):
        return write()
    columns, using, fields = columns_of(model), _database(self), frozenset(kwargs)
    keys = (field for each in columns.lineage for field in each._meta.pk_fields)
    if any(field.name in fields or field.attname in fields for field in keys):
        raise _refusal(hearers, "An update of the primary key", "Save each row")
    with transaction.atomic(using):
        rows = _Rows(model, using, fields)
        rows.read_before(self)
        count = write()
        rows.read_after()  # all of them first, as a receiver may write to a later row
        for batch in _batches(rows.new):
            for instance in _with_keys(rows.every, batch):
                key = tuple(vars(instance)[name] for name in columns.keys)
                _announce(instance, rows.change(key, instance), using, fields)
    return count


def _is_refused_by_django(queryset: Any) -> bool:
    return bool(queryset.query.is_sliced or queryset.query.combinator)


class _Rows:
    """The rows that a write matches, with only the columns that it may change."""

    def __init__(self, model: Any, using: str, fields: Collection[str]) -> None:
        columns, self._using = columns_of(model), using
        self._keys = columns.keys
        self._names = [*{*columns.among(fields), *columns.generated}] if is_tracked(model) else []
        # A plain queryset, as a manager may hide rows or rewrite names.
        self.every: Any = models.QuerySet(model, using=using).order_by(*self._keys)
        self.old: dict[_Key, tuple[Any, ...]] = {}
        self.new: dict[_Key, tuple[Any, ...]] = {}

    def read_before(self, matching: Any) -> None:
        # Locked, so that of two writers only the first sees the change.
        no_key = connections[self._using].features.has_select_for_no_key_update
        rows = self.every.filter(pk__in=matching.using(self._using).order_by().values("pk"))
        self.old.update(self._values(rows.select_for_update(no_key=no_key)))

    def read_after(self) -> None:
        if not self._names:
            self.new = self.old
        for keys in _batches(self.old) if self._names else ():
            self.new.update(self._values(_with_keys(self.every, keys)))

    def _values(self, rows: Any) -> Iterator[tuple[_Key, tuple[Any, ...]]]:
        width = len(self._keys)
        every = rows.values_list(*self._keys, *self._names).iterator(_BATCH)
        return ((row[:width], row[width:]) for row in every)

    def change(self, key: _Key, instance: models.Model) -> Change:
        old: Values = {**saved_values(instance)} if is_home(instance, self._using) else {}
        old.update(zip(self._names, self.old[key], strict=True))
        return Change(old, dict(zip(self._names, self.new[key], strict=True)))


def _batches(keys: Iterable[_Key]) -> Iterator[list[_Key]]:
    remaining = iter(keys)
    while batch := list(itertools.islice(remaining, _BATCH)):
        yield batch


def _with_keys(queryset: Any, keys: Sequence[_Key]) -> Any:
    return queryset.filter(pk__in=keys if len(keys[0]) > 1 else [key for (key,) in keys])
