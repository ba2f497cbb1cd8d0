"""Follow Django's connections, which have no hook for a rollback."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from django.db.backends.base.base import BaseDatabaseWrapper

from mcombo_django._state import rollback
from mcombo_django._wrappers.django_method import Args, DjangoMethod, Kwargs, Original


def _savepoint(self: Any, original: Original, args: Args, kwargs: Kwargs) -> Any:
    savepoint = original(*args, **kwargs)
    rollback.note_savepoint(self, savepoint)
    return savepoint


@functools.cache
def follow_transactions() -> None:
    DjangoMethod(BaseDatabaseWrapper, "savepoint").wrap(_savepoint)
    notes: dict[str, Callable[..., None]] = {
        "savepoint_commit": rollback.note_savepoint_commit,
        "savepoint_rollback": rollback.note_savepoint_rollback,
        "commit": rollback.note_commit,
        "rollback": rollback.note_rollback,
        "close": rollback.note_close,
    }
    for name, note in notes.items():
        DjangoMethod(BaseDatabaseWrapper, name).follow_with(note)
