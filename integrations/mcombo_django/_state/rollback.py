"""Undo things when a transaction or a savepoint is rolled back.

Django has no hook for that, and users' tests count its commit hooks. So `_wrappers.transactions`
reports what each connection does.
"""

from __future__ import annotations

import weakref
from collections.abc import Callable, Collection
from typing import Any

from django.db import connections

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
        """Arrange to call `undo(subject)` on a rollback, unless the subject has an earlier one."""
        self.undoers.setdefault(subject, undo)


def for_write(using: str, tables: Collection[str]) -> Level | None:
    """Note a write to these tables, and return the level whose rollback would undo it.

    Returns None if there is no transaction, so that the write is committed already.
    """
    connection = connections[using]
    if connection.autocommit:
        return None
    levels = _levels(connection)
    writing.add(id(connection))
    levels[-1].tables.update(tables)
    return levels[-1]


def for_read(using: str, tables: Collection[str]) -> Level | None:
    """Return the latest level that has written to any of these tables, or None.

    A read may have seen those writes, so its values can't be trusted if that level is rolled back.
    """
    levels = _levels(connections[using]) if writing and using in connections.settings else []
    return next((each for each in reversed(levels) if not each.tables.isdisjoint(tables)), None)


def _levels(connection: Any) -> list[Level]:
    levels: list[Level] = vars(connection).setdefault("mcombo_levels", [])
    if not levels:
        levels.append(Level())
    return levels


def _taken_since(connection: Any, savepoint: str | None) -> list[Level]:
    """Remove and return the levels from this savepoint on.

    That is all of them if the savepoint is None, or was made before we began to follow.
    """
    levels = _levels(connection)
    start = max((at for at, each in enumerate(levels) if each.savepoint == savepoint), default=0)
    taken, levels[start:] = levels[start:], []
    return taken


def _undo(levels: list[Level]) -> None:
    for level in reversed(levels):
        for subject, undo in [*level.undoers.items()]:
            undo(subject)


def note_savepoint(connection: Any, sid: str | None) -> None:
    if sid is not None:
        _levels(connection).append(Level(sid))


def note_savepoint_commit(connection: Any, sid: str | None) -> None:
    for level in _taken_since(connection, sid) if sid else ():
        outer = _levels(connection)[-1]
        outer.tables |= level.tables
        for subject, undo in level.undoers.items():
            outer.keep(subject, undo)


def note_savepoint_rollback(connection: Any, sid: str | None) -> None:
    if sid:
        _undo(_taken_since(connection, sid))
        _levels(connection).append(Level(sid))


def note_commit(connection: Any) -> None:
    _taken_since(connection, None)
    writing.discard(id(connection))


def note_rollback(connection: Any) -> None:
    _undo(_taken_since(connection, None))
    writing.discard(id(connection))


def note_close(connection: Any) -> None:
    # An SQLite database in memory stays open, and so keeps its transaction.
    if connection.connection is None or connection.closed_in_transaction:
        note_rollback(connection)
