"""Connect each model, as it is defined, to the signals that it has receivers for and no others."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from django.db import models
from django.db.models import signals
from django.dispatch import Signal

from mcombo import generics_of
from mcombo_django import _deletes, _relations, _tracking
from mcombo_django._conditions import is_historical
from mcombo_django._receivers import Event, deliver
from mcombo_django._saves import Save, note_write
from mcombo_django._signals import MODEL_SIGNALS, target_of
from mcombo_django._uses import Use, uses_of

_DELETES = (signals.pre_delete, signals.post_delete)


def watch_for_models() -> None:
    signals.class_prepared.connect(_wire, dispatch_uid=__name__)


def _wire(sender: type[models.Model], **_: Any) -> None:
    if is_historical(sender):
        return
    uses = list(uses_of(sender))
    used = {use.signal for use in uses}
    sees_saves = _prepare_tracking(sender, uses)
    if sees_saves:
        used.add(signals.post_save)
    if sender._meta.parents:
        # Even with all its receivers turned off, or its parent's would run in their stead.
        used.update(signal for signal in _DELETES if target_of(signal) in generics_of(sender))
        if not used.isdisjoint(_DELETES):
            _deletes.follow_deletions()
    listeners = []
    for signal in MODEL_SIGNALS:
        if signal in used and signal is not signals.m2m_changed:
            listener = _listener(signal, sees_saves)
            # Django 5.2 knows a sender only by its id, so a listener must never outlive its model.
            vars(listener)["model"] = sender
            signal.connect(listener, sender=sender)
            listeners.append(listener)
    if listeners:
        # Django holds them weakly, so they go with the class.
        sender._meta.mcombo_listeners = listeners  # type: ignore[attr-defined]
    relations = {
        u.subscription.field for u in uses if u.subscription and u.signal is signals.m2m_changed
    }
    for field in sender._meta.many_to_many if relations else ():
        if None in relations or field.name in relations:
            _relations.connect(field)


def _prepare_tracking(model: type[models.Model], uses: list[Use]) -> bool:
    """Start what the model's conditions and commit hooks rely on; true if there is any."""
    if _tracking.inherits_tracking(model) or any(use.needs_values for use in uses):
        _tracking.track_values(model)
    for use in uses:
        waits = use.signal is signals.pre_save and use.subscription and use.subscription.on_commit
        if waits or (use.target == "save" and use.needs_saves):
            _tracking.frame_saves(model)
    return (
        _tracking.inherits_tracking(model)
        or _tracking.has_save_frames(model)
        or any(use.needs_saves for use in uses)
    )


def _listener(signal: Signal, sees_saves: bool) -> Callable[..., None]:
    target = target_of(signal)

    def for_class(**arguments: Any) -> None:
        deliver(arguments["sender"], target, Event(arguments))

    def for_instance(**arguments: Any) -> None:
        deliver(arguments["instance"], target, Event(arguments))

    def before_write(**arguments: Any) -> None:
        with Save(arguments["instance"], "pre_save", arguments["update_fields"]):
            for_instance(**arguments)

    def after_write(**arguments: Any) -> None:
        with note_write(arguments["instance"], arguments["created"], arguments["update_fields"]):
            deliver(arguments["instance"], target, Event(arguments))

    def for_row(**arguments: Any) -> None:
        instance = arguments["instance"]
        deliver(instance, target, Event(arguments, served=_deletes.served_elsewhere(instance)))

    if signal in _DELETES:
        return for_row
    if sees_saves and signal in (signals.pre_save, signals.post_save):
        return before_write if signal is signals.pre_save else after_write
    return for_class if signal is signals.pre_init else for_instance
