"""Undo things when a transaction or a savepoint is rolled back.

Django has no hook for that, and users' tests count its commit hooks. So we follow the connections.
"""

from __future__ import annotations

import functools
import weakref
from collections.abc import Callable, Collection
from typing import Any

from django.db import connections
from django.db.backends.base.base import BaseDatabaseWrapper

from mcombo import add_method

# The ids of the connections, in any thread, that have uncommitted writes. A load tests this first.
writing: set[int] = set()


class Level:
    """A transaction's start, or a savepoint, and what has happened since."""

    def __init__(self, savepoint: str | None = None) -> None:
        self.savepoint = savepoint
        self.tables: set[str] = set()
        self.undoers: weakref.WeakKeyDictionary[Any, Callable[[Any], None]]
        self.undoers = weakref.WeakKeyDictionary()

    def keep(self, subject: Any, undo: Callable[[Any], None]) -> None:
        """The first for each subject is the one that counts."""
        self.undoers.setdefault(subject, undo)


def for_write(using: str, tables: Collection[str]) -> Level | None:
    """None if the write is committed already."""
    connection = connections[using]
    if connection.autocommit:
        return None
    levels = _levels(connection)
    writing.add(id(connection))
    levels[-1].tables.update(tables)
    return levels[-1]


def for_read(using: str, tables: Collection[str]) -> Level | None:
    """The latest whose writes a read of these tables may have seen."""
    levels = _levels(connections[using]) if writing and using in connections.settings else []
    return next((each for each in reversed(levels) if not each.tables.isdisjoint(tables)), None)


def _levels(connection: Any) -> list[Level]:
    levels: list[Level] = vars(connection).setdefault("mcombo_levels", [])
    if not levels:
        levels.append(Level())
    return levels


def _taken_since(connection: Any, savepoint: str | None) -> list[Level]:
    """All of them, for a savepoint that is older than our following."""
    levels = _levels(connection)
    start = max((at for at, each in enumerate(levels) if each.savepoint == savepoint), default=0)
    taken, levels[start:] = levels[start:], []
    return taken


def _undo(levels: list[Level]) -> None:
    for level in reversed(levels):
        for subject, undo in [*level.undoers.items()]:
            undo(subject)


def _after_savepoint(self: Any, *, result: str | None) -> None:
    if result is not None:
        _levels(self).append(Level(result))


def _after_savepoint_commit(self: Any, sid: str | None) -> None:
    for level in _taken_since(self, sid) if sid else ():
        outer = _levels(self)[-1]
        outer.tables |= level.tables
        for subject, undo in level.undoers.items():
            outer.keep(subject, undo)


def _after_savepoint_rollback(self: Any, sid: str | None) -> None:
    if sid:
        _undo(_taken_since(self, sid))
        _levels(self).append(Level(sid))


def _after_commit(self: Any) -> None:
    _taken_since(self, None)
    writing.discard(id(self))


def _after_rollback(self: Any) -> None:
    _undo(_taken_since(self, None))
    writing.discard(id(self))


def _after_close(self: Any) -> None:
    if self.connection is None or self.closed_in_transaction:  # SQLite in memory stays open
        _after_rollback(self)


@functools.cache
def follow_transactions() -> None:
    for hook in (
        *(_after_savepoint, _after_savepoint_commit, _after_savepoint_rollback),
        *(_after_commit, _after_rollback, _after_close),
    ):
        add_method(BaseDatabaseWrapper, hook.__name__.removeprefix("_after_"), hook, "after")
