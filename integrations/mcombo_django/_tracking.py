"""The hooks that follow loads and calls of `save`. Only models that need them get them."""

from __future__ import annotations

import functools
import inspect
import math
import weakref
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

from asgiref.sync import sync_to_async
from django.db import models
from django.db.models.query_utils import DeferredAttribute

from mcombo import add_method
from mcombo_django._columns import (
    COLUMNS,
    SAVED,
    is_tracked,
    remember,
    remember_as_held,
    saved_values,
)
from mcombo_django._saves import Save, under_way

_added: weakref.WeakKeyDictionary[type, set[str]] = weakref.WeakKeyDictionary()
_refreshes: list[object] = []  # under way in any thread: cheaper for a load to test than `_loaded`
_loaded: ContextVar[list[models.Model] | None] = ContextVar("mcombo_django.loaded", default=None)


def _add_once(model: type[models.Model], name: str, around: Callable[..., Any]) -> None:
    if not any(name in _added.get(base, ()) for base in model.__mro__):
        add_method(model, name, around, "around", priority=math.inf)
        _added.setdefault(model, set()).add(name)


def follow_loads(model: type[models.Model]) -> None:
    _add_once(model, "from_db", track_load)
    _add_once(model, "refresh_from_db", track_refresh)
    _follow_peer_fetches()


def follow_calls(model: type[models.Model], name: str) -> None:
    _add_once(model, name, track_save if name == "save" else track_asave)


def track_load(cls: Any, call_next: Callable[[], Any]) -> Any:
    """It runs for every row, so the usual case is spelt out."""
    instance = call_next()
    values = instance.__dict__.copy()
    state, meta = values.pop("_state"), cls._meta
    columns = meta.__dict__.get(COLUMNS)
    if columns and len(values) == columns.simple_count and columns.source is meta.concrete_fields:
        setattr(state, SAVED, values)
    else:
        remember_as_held(instance)
    if _refreshes and (loaded := _loaded.get()) is not None:
        loaded.append(instance)
    return instance


def track_refresh(
    self: models.Model, call_next: Callable[..., Any], *args: Any, **kwargs: Any
) -> Any:
    """Django copies from a second instance, which shows what was really read."""
    loaded: list[models.Model] = []
    token, database = _loaded.set(loaded), self._state.db
    _refreshes.append(token)
    try:
        result = call_next(*args, **kwargs)
    finally:
        _refreshes.remove(token)
        _loaded.reset(token)
    if database != self._state.db:
        setattr(self._state, SAVED, {})
    table: Any = self._meta.concrete_model
    twin = next((each for each in loaded if isinstance(each, table) and each.pk == self.pk), None)
    if twin is None:
        remember_as_held(self, args[1] if len(args) > 1 else kwargs.get("fields"))
    else:
        remember(self, saved_values(twin))
    return result


def _called_with(
    instance: models.Model, stage: str, args: tuple[Any, ...], kwargs: dict[str, Any]
) -> Save:
    fields = kwargs.get("update_fields")
    if fields is not None and iter(fields) is fields:
        kwargs["update_fields"] = list(fields)  # we read it too
    given = kwargs
    if args:  # which Django 5.2 still takes, though an override's own mean something else
        given = dict(zip(_positional_names(type(instance), stage), args, strict=False)) | kwargs
    return Save(
        instance, stage, given.get("update_fields"), given.get("force_insert"), given.get("using")
    )


def _positional_names(model: type, name: str) -> list[str]:
    code = inspect.unwrap(getattr(model, name)).__code__
    named = [*code.co_varnames[1 : code.co_argcount]]
    return named + [
        n for n in ("force_insert", "force_update", "using", "update_fields") if n not in named
    ]


def track_save(self: models.Model, call_next: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    save = _called_with(self, "save", args, kwargs) if args or kwargs else Save(self, "save")
    token = under_way.set((*under_way.get(), save))
    try:
        return call_next(*args, **kwargs)
    finally:
        under_way.reset(token)


async def track_asave(
    self: models.Model, call_next: Callable[..., Any], *args: Any, **kwargs: Any
) -> Any:
    save = _called_with(self, "asave", args, kwargs)
    if save.must_ask():  # now, as a condition can't query from the event loop
        await sync_to_async(save.ask)()
    token = under_way.set((*under_way.get(), save))
    try:
        return await call_next(*args, **kwargs)
    finally:
        under_way.reset(token)


@functools.cache
def _follow_peer_fetches() -> None:
    """From Django 6.1, a deferred field may be loaded for many instances with no refresh."""

    def note_fetch(self: Any, call_next: Callable[..., Any], instances: Any) -> None:
        name = self.field.attname
        lacking = [instance for instance in instances if name not in instance.__dict__]
        call_next(instances)
        for instance in filter(is_tracked, lacking):
            remember_as_held(instance, [name])

    if hasattr(DeferredAttribute, "fetch_many"):
        add_method(DeferredAttribute, "fetch_many", note_fetch, "around")
