"""The hooks that keep a model's saved values in step. Only models that need them get them."""

from __future__ import annotations

import functools
import math
import weakref
from collections.abc import Callable
from typing import Any

from django.db import models
from django.db.models.query_utils import DeferredAttribute

from mcombo import add_method
from mcombo_django._saves import SAVE_METHOD, Save
from mcombo_django._values import note_load, remember, track, tracked

_with_save_frames: weakref.WeakSet[type] = weakref.WeakSet()


def track_values(model: type[models.Model]) -> None:
    track(model)
    if not inherits_tracking(model):
        add_method(model, "from_db", note_load, "around", priority=math.inf)
        add_method(model, "refresh_from_db", _note_refresh, "around", priority=math.inf)
        _follow_peer_fetches()


def inherits_tracking(model: type[models.Model]) -> bool:
    return any(map(tracked, model.__mro__[1:]))


def frame_saves(model: type[models.Model]) -> None:
    if not has_save_frames(model):
        add_method(model, "save", _note_save, "around", priority=math.inf)
        _with_save_frames.add(model)


def has_save_frames(model: type[models.Model]) -> bool:
    return any(base in _with_save_frames for base in model.__mro__)


def _note_refresh(
    self: models.Model, call_next: Callable[..., Any], *args: Any, **kwargs: Any
) -> Any:
    result = call_next(*args, **kwargs)
    remember(self, args[1] if len(args) > 1 else kwargs.get("fields"))
    return result


def _note_save(self: models.Model, call_next: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    if (
        kwargs.get("update_fields") is not None
        and iter(kwargs["update_fields"]) is kwargs["update_fields"]
    ):
        kwargs["update_fields"] = list(kwargs["update_fields"])  # we read it too
    save = Save(self, SAVE_METHOD, args[3] if len(args) > 3 else kwargs.get("update_fields"))
    try:
        with save:
            return call_next(*args, **kwargs)
    finally:
        for action in save.when_done if save.written is not None else ():
            action()


@functools.cache
def _follow_peer_fetches() -> None:
    """From Django 6.1, a deferred field may be loaded for many instances with no refresh."""

    def note_fetch(self: Any, call_next: Callable[..., Any], instances: Any) -> None:
        name = self.field.attname
        lacking = [instance for instance in instances if name not in instance.__dict__]
        call_next(instances)
        for instance in lacking:
            remember(instance, [name])

    if hasattr(DeferredAttribute, "fetch_many"):
        add_method(DeferredAttribute, "fetch_many", note_fetch, "around")
