"""The hooks that follow loads and calls of `save`. Only models that need them get them."""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable
from typing import Any

from asgiref.sync import sync_to_async
from django.db import models

from mcombo import add_method
from mcombo_django._state.save_under_way import Save, current_save, must_prepare, under_way
from mcombo_django._state.saved_values import (
    current_values,
    note_load,
    note_read,
    refreshing,
    saved_values,
)
from mcombo_django._wrappers.django_method import Args, Kwargs, positional_names
from mcombo_django._wrappers.save import may_go_round_us, track_save_base

_Next = Callable[..., Any]
_added: weakref.WeakKeyDictionary[type, set[object]] = weakref.WeakKeyDictionary()
_OPTIONS = ("force_insert", "force_update", "using", "update_fields")


def _add_once(
    model: type, name: str, hook: _Next, kind: str = "around", priority: float = math.inf
) -> None:
    if not any(hook in _added.get(base, ()) for base in model.__mro__):
        add_method(model, name, hook, kind, priority=priority)
        _added.setdefault(model, set()).add(hook)


def follow_loads(model: type[models.Model]) -> None:
    _add_once(model, "from_db", note_load, "after")
    _add_once(model, "refresh_from_db", track_refresh)


def follow_calls(model: type[models.Model], name: str) -> None:
    _add_once(model, name, track_save if name == "save" else track_asave)


def follow_options(model: type[models.Model], name: str) -> None:
    """Have a save note its arguments again, inside all of the user's arounds.

    An around may pass other `update_fields`, and the conditions of the hooks inside it must see
    those.
    """
    _add_once(model, name, track_options if name == "save" else track_aoptions, priority=-math.inf)


def follow_save_base(model: type[models.Model]) -> None:
    """Hook the `save_base` of a model whose override may never reach our wrapper on `Model`."""
    if may_go_round_us(model):
        _add_once(model, "save_base", track_save_base)


def track_refresh(self: models.Model, call_next: _Next, *args: Any, **kwargs: Any) -> Any:
    """Note the values that `refresh_from_db` reads.

    Django loads a second instance and copies from it. That one shows what was really read.
    """
    loaded: list[models.Model] = []
    database = self._state.db
    with refreshing.during(loaded):
        result = call_next(*args, **kwargs)
    table: Any = self._meta.concrete_model
    fresh = next((each for each in loaded if isinstance(each, table) and each.pk == self.pk), None)
    names = args[1] if len(args) > 1 else kwargs.get("fields")
    values = current_values(self, names)[0] if fresh is None else saved_values(fresh)
    note_read(self, values, afresh=database != self._state.db)
    return result


def _options(instance: models.Model, stage: str, args: Args, kwargs: Kwargs) -> Kwargs:
    """Return the options of a call of `save`, by name, such as `update_fields`."""
    if not (args or kwargs):
        return {}
    fields = kwargs.get("update_fields")
    if fields is not None and iter(fields) is fields:
        kwargs["update_fields"] = list(fields)  # we read it too
    given = kwargs
    if args:  # which Django 5.2 still takes, though an override's own mean something else
        names, _ = positional_names(getattr(type(instance), stage))
        given = dict(zip(dict.fromkeys((*names, *_OPTIONS)), args, strict=False)) | kwargs
    return {name: given[name] for name in _OPTIONS if name in given}


def track_save(self: models.Model, call_next: _Next, *args: Any, **kwargs: Any) -> Any:
    save = Save(self, "save", _options(self, "save", args, kwargs))
    with under_way.during(save):
        return call_next(*args, **kwargs)


def track_options(self: models.Model, call_next: _Next, *args: Any, **kwargs: Any) -> Any:
    """Note the arguments of `save` as the other arounds have left them."""
    current_save(self).options = _options(self, "save", args, kwargs)
    return call_next(*args, **kwargs)


async def _prepare(save: Save) -> None:
    if must_prepare(save):
        await sync_to_async(save.ask_if_needed)()


async def track_asave(self: models.Model, call_next: _Next, *args: Any, **kwargs: Any) -> Any:
    await _prepare(save := Save(self, "asave", _options(self, "asave", args, kwargs)))
    with under_way.during(save):
        return await call_next(*args, **kwargs)


async def track_aoptions(self: models.Model, call_next: _Next, *args: Any, **kwargs: Any) -> Any:
    save = current_save(self)
    save.options = _options(self, "asave", args, kwargs)
    await _prepare(save)
    return await call_next(*args, **kwargs)
