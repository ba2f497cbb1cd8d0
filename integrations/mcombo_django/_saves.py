"""The saves under way, and what each does to its instance's values."""

from __future__ import annotations

from collections.abc import Callable, Collection
from contextvars import ContextVar
from typing import Any

from django.db import models

from mcombo_django._values import DEFERRED, attname_of, columns_of, remember, saved_values, tracked


class Save:
    """One save of one instance, as a `save` call or one of its signals sees it."""

    def __init__(self, instance: Any, stage: object, update_fields: Collection[str] | None) -> None:
        self.instance = instance
        self.stage = stage
        self.update_fields = update_fields
        self.written: dict[str, Any] | None = None  # None until the row is
        self.before: dict[str, Any] | None = None
        self.fired: list[object] = []
        self.skipped: list[object] = []
        self.when_done: list[Callable[[], None]] = []

    def __enter__(self) -> Save:
        self._token = _under_way.set((*_under_way.get(), self))
        return self

    def __exit__(self, *details: object) -> None:
        _under_way.reset(self._token)

    @property
    def old(self) -> dict[str, Any] | None:
        # Read afresh until the write, since a hook may have saved in the meantime.
        if self.written is not None:
            return self.before
        is_new = self.instance._state.adding or (self.stage and self.instance.pk is None)
        return None if is_new else saved_values(self.instance)

    @property
    def new(self) -> dict[str, Any]:
        if self.written is not None:
            return self.written
        return columns_of(self.instance).read(self.instance, self.update_fields)

    def frozen(self) -> Save:
        """This save as it looks now, for a commit hook to look back on."""
        twin = Save(self.instance, self.stage, self.update_fields)
        twin.before, twin.written = self.old, self.new if tracked(self.instance) else {}
        return twin

    def enclosing(self) -> list[Save]:
        return [
            save
            for save in saves_of(self.instance)
            if save is not self and save.stage == self.stage
        ]


_under_way: ContextVar[tuple[Save, ...]] = ContextVar("mcombo_django.saves", default=())
SAVE_METHOD = "save"


def saves_of(instance: object) -> list[Save]:
    return [save for save in _under_way.get() if save.instance is instance]


def current_save(instance: object) -> Save:
    """The innermost save under way; outside any, the one that would happen now."""
    for save in reversed(_under_way.get()):
        if save.instance is instance:
            return save
    return Save(instance, None, None)


def note_write(instance: models.Model, is_new: bool, update_fields: Collection[str] | None) -> Save:
    """Move the saved values on at once, so that a receiver that saves again sees no change."""
    save = Save(instance, "written", update_fields)
    save.before = None if is_new else saved_values(instance)
    save.written = remember(instance, update_fields)
    method_call = current_save(instance) if _under_way.get() else save
    if method_call.stage == SAVE_METHOD:  # its afters see every write that the override made
        if method_call.written is None:
            method_call.before = save.before
        method_call.written = {**(method_call.written or {}), **save.written}
    return save


def previous(instance: models.Model, field: str) -> Any:
    """The field's value before the save under way, or at the last load, refresh or save.

    It is None for a new row, the key for a foreign key, and `models.DEFERRED` if never loaded.
    """
    attname = attname_of(instance, field)
    old = current_save(instance).old
    return None if old is None else old.get(attname, DEFERRED)
