"""Run an `UPDATE` so that the rows which it writes are known, with their old and new values.

A read and then an `UPDATE` would each choose their own rows: another writer may come between, and
a filter such as `order_by("?")` never chooses the same twice. So only the read chooses. It locks
the rows, and the `UPDATE` then names them by key.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from django.db import connections, models
from django.db.models.sql import Query

from mcombo_django._state.columns import Values, columns_of
from mcombo_django._wrappers.django_method import UPDATE

Key = tuple[Any, ...]
BATCH = 450  # rows, so that even a key of two columns keeps under SQLite's 999 parameters
_OTHER_PARAMETERS = 1000  # room for the values that are written
_MOST_BOUND_ON_SERVER = 65_535


class TooManyRows(Exception):
    """An update by a subquery has more rows than one statement can name.

    With several statements, the later ones would read what the first wrote.
    """


class WrittenRows:
    """What one or more updates did to one model's rows. Use it inside a transaction."""

    def __init__(self, model: Any, using: str, *, wants_values: bool) -> None:
        self.model, self.using = model, using
        self.fields: set[str] = set()
        self._wants_values = wants_values
        self._keys = columns_of(model).keys
        # A plain queryset, as a manager may hide rows or rewrite names.
        self._every: Any = models.QuerySet(model, using=using).order_by(*self._keys)
        # For each update: its columns, and their values by key, before and after.
        self._updates: list[tuple[list[str], dict[Key, Key], dict[Key, Key]]] = []

    def update(self, queryset: Any, values: Values) -> int:
        """Write `values` to the queryset's rows, and return how many those are."""
        run = functools.partial(UPDATE.unwrapped, **values)
        run(queryset.none())  # so that Django refuses what it would, before anything is locked
        self.fields.update(values)
        changed = columns_of(self.model).changed_by(values) if self._wants_values else ()
        names = [field.attname for field in changed]
        self._wait_for_other_writers()
        old = dict(self._read(self._locked(queryset), names))
        size = self._most_keys_in_a_statement(len(old))
        if len(old) > size and any(map(_has_subquery, self._expressions(queryset, values))):
            raise TooManyRows(size)
        target = self._every.all()
        target.query.annotations = dict(queryset.query.annotations)  # which an `F()` may name
        target.query.order_by = queryset.query.order_by  # which MySQL follows
        count: int = sum(run(_with_keys(target, keys)) for keys in batches(old, size))
        new = old if not names else {}
        for keys in batches(old) if names else ():
            new.update(self._read(_with_keys(self._every, keys), names))
        self._updates.append((names, old, new))
        return count

    def keys(self) -> dict[Key, None]:
        return dict.fromkeys(key for _, _, new in self._updates for key in new)

    def values_of(self, key: Key) -> tuple[Values, Values]:
        """Return what the written columns of a row held before the first update, and hold now."""
        before: Values = {}
        after: Values = {}
        for names, old, new in self._updates:
            if key in new:
                before = dict(zip(names, old[key], strict=True)) | before
                after.update(zip(names, new[key], strict=True))
        return before, after

    def loaded(self, keys: Iterable[Key]) -> Iterator[tuple[Key, models.Model]]:
        """Load these rows, a batch at a time, so that few instances are alive at once."""
        for batch in batches(keys):
            for instance in _with_keys(self._every, batch):
                yield tuple(vars(instance)[name] for name in self._keys), instance

    def _wait_for_other_writers(self) -> None:
        """On SQLite, take the write lock now, by an `UPDATE` of no rows.

        A transaction that starts with a write waits for others. One that reads first fails.
        """
        connection, meta = connections[self.using], self.model._meta
        if connection.vendor == "sqlite":
            table, key = map(connection.ops.quote_name, (meta.db_table, meta.pk_fields[0].column))
            with connection.cursor() as cursor:
                cursor.execute(f"UPDATE {table} SET {key} = {key} WHERE 0")

    def _locked(self, queryset: Any) -> Any:
        """Return the rows that Django's own `UPDATE` would choose, to be locked in order of key."""
        query, rows = queryset.query, self._every.all()
        where = query.where
        if (
            query.count_active_tables() > 1
            or where.contains_aggregate
            or where.contains_over_clause
        ):
            rows = rows.filter(pk__in=queryset.using(self.using).order_by().values("pk"))
        else:
            # After waiting for a lock, PostgreSQL tests a row again, but only by the outer WHERE.
            rows.query.where = where.clone()
        no_key = connections[self.using].features.has_select_for_no_key_update
        return rows.select_for_update(no_key=no_key)

    def _read(self, rows: Any, names: list[str]) -> Iterator[tuple[Key, Key]]:
        width = len(self._keys)
        every = rows.values_list(*self._keys, *names).iterator(BATCH)
        return ((row[:width], row[width:]) for row in every)

    def _most_keys_in_a_statement(self, count: int) -> int:
        connection: Any = connections[self.using]
        if len(self._keys) > 1:  # a long list of pairs nests too deep for the databases' parsers
            return BATCH
        limit = connection.features.max_query_params
        if connection.vendor == "sqlite":
            limit = connection.connection.getlimit(connection.Database.SQLITE_LIMIT_VARIABLE_NUMBER)
        elif getattr(connection.features, "uses_server_side_binding", False):
            limit = _MOST_BOUND_ON_SERVER
        return max(BATCH, count if limit is None else limit - _OTHER_PARAMETERS)

    @staticmethod
    def _expressions(queryset: Any, values: Values) -> list[Any]:
        given = [each for each in values.values() if hasattr(each, "resolve_expression")]
        return [each.resolve_expression(queryset.query.chain(), for_save=True) for each in given]


def _has_subquery(expression: Any) -> bool:
    return isinstance(expression, Query) or bool(getattr(expression, "contains_subquery", False))


def batches(keys: Iterable[Key], size: int = BATCH) -> Iterator[list[Key]]:
    remaining = iter(keys)
    while batch := list(itertools.islice(remaining, size)):
        yield batch


def _with_keys(queryset: Any, keys: Sequence[Key]) -> Any:
    return queryset.filter(pk__in=keys if len(keys[0]) > 1 else [key for (key,) in keys])
