"""Connect each model to the signals that it has receivers for and no others, and start tracking."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from django.db import models
from django.db.models import signals
from django.dispatch import Signal

from mcombo_django._conditions import condition_added
from mcombo_django._delivery.known_signals import MODEL_SIGNALS, target_of
from mcombo_django._delivery.receivers import Event, deliver, has_target
from mcombo_django._state.columns import (
    EVERY_FIELD,
    Selection,
    Tracking,
    is_historical,
    is_tracked,
    set_tracking,
    tracking_of,
)
from mcombo_django._wiring import model_hooks
from mcombo_django._wiring.scan import has_reading_method
from mcombo_django._wiring.uses import Use, uses_of
from mcombo_django._wrappers import deletion, many_to_many
from mcombo_django._wrappers.bulk import HAS_BULK_RECEIVERS, follow_bulk_writes
from mcombo_django._wrappers.deferred_fields import follow_peer_fetches
from mcombo_django._wrappers.django_method import family_of
from mcombo_django._wrappers.related_managers import follow_managers
from mcombo_django._wrappers.transactions import follow_transactions

TRACKED = "_mcombo_tracked"
_DELETES = (signals.pre_delete, signals.post_delete)
_LISTENERS, _RELATIONS = "mcombo_listeners", "mcombo_relations"


def watch_for_models() -> None:
    signals.class_prepared.connect(_on_prepared, dispatch_uid=__name__)
    condition_added.connect(wire_family, dispatch_uid=__name__)


def _on_prepared(sender: type[models.Model], **_: Any) -> None:
    uses, meta = list(uses_of(sender)), sender._meta
    _track(sender, uses)
    if uses or meta.parents:
        # Once it is registered, so that packages which connect now, such as a history, go first.
        key = meta.app_label, str(meta.model_name)
        meta.apps.lazy_model_operation(lambda registered: _connect(sender, uses), key)


def wire_family(sender: type, **_: Any) -> None:
    """Set up a class's models again, after it has gained or lost a receiver or a hook."""
    for model in _models_from(sender):
        uses = list(uses_of(model))
        _track(model, uses)
        _connect(model, uses)


def _models_from(cls: type) -> Iterator[type[models.Model]]:
    for each in family_of(cls):
        if issubclass(each, models.Model) and hasattr(each, "_meta") and not each._meta.abstract:
            yield each


def tracked_by_request(model: type) -> list[Selection]:
    return [each for base in model.__mro__ for each in vars(base).get(TRACKED, ())]


def _tracking_for(model: type[models.Model], uses: list[Use]) -> Tracking | None:
    """Decide which of a model's fields to track, or return None if it needs no tracking."""
    watched = {each.selection for use in uses for each in use.changes}
    with_to = frozenset(e.selection for use in uses for e in use.changes if "to" in e.limits)
    if requested := tracked_by_request(model):
        return Tracking(frozenset({*requested, *watched}), is_limited=True, read_back=with_to)
    if has_reading_method(model) or any(use.reads_any_field for use in uses):
        watched.add(EVERY_FIELD)
    if watched or any(map(is_tracked, model.__mro__)):
        return Tracking(
            frozenset(watched) | (tracking_of(model) or Tracking()).watched, read_back=with_to
        )
    return None


def _track(model: type[models.Model], uses: list[Use]) -> None:
    tracking = _tracking_for(model, uses)
    if tracking is not None:
        set_tracking(model, tracking)
        follow_transactions()
        follow_managers()
        follow_peer_fetches()
        follow_bulk_writes()
        model_hooks.follow_loads(model)
        model_hooks.follow_calls(model, "save")
    if tracking is not None or any(use.asks_about_saves for use in uses):
        model_hooks.follow_save_base(model)
    for use in uses:
        if use.target in ("save", "asave") and use.asks_about_saves:
            model_hooks.follow_calls(model, use.target)
            model_hooks.follow_options(model, use.target)


def _connect(model: type[models.Model], uses: list[Use]) -> None:
    """Connect the model to each signal that it has receivers for, and disconnect the others."""
    if is_historical(model):
        return
    used = {use.signal for use in uses}
    in_bulk = any(use.subscription and use.subscription.bulk for use in uses)
    setattr(model._meta, HAS_BULK_RECEIVERS, in_bulk)
    if in_bulk:
        follow_bulk_writes()
    if model._meta.parents:
        # Even with all its receivers turned off, or its parent's would run in their stead.
        used.update(signal for signal in _DELETES if has_target(model, target_of(signal)))
        if not used.isdisjoint(_DELETES):
            deletion.follow_deletions()
    # Django holds them weakly, so they go with the class.
    listeners = vars(model._meta).setdefault(_LISTENERS, {})
    for signal in MODEL_SIGNALS.keys() - {signals.m2m_changed}:
        if signal in used and signal not in listeners:
            listeners[signal] = _listener(signal)
            # Django 5.2 knows a sender only by its id, so a listener must never outlive its model.
            vars(listeners[signal])["model"] = model
            signal.connect(listeners[signal], sender=model)
        elif signal in listeners and signal not in used:
            signal.disconnect(listeners.pop(signal), sender=model)
    _connect_relations(model, uses)


def _connect_relations(model: type[models.Model], uses: list[Use]) -> None:
    names = {
        u.subscription.field for u in uses if u.subscription and u.signal is signals.m2m_changed
    }
    before = vars(model._meta).get(_RELATIONS, [])
    wanted = [f for f in (model._meta.many_to_many if names else ()) if names & {None, f.name}]
    vars(model._meta)[_RELATIONS] = wanted
    for field in wanted:
        many_to_many.connect(field)
    for field in before:
        if not any(field in vars(m._meta).get(_RELATIONS, ()) for m in _models_from(field.model)):
            many_to_many.disconnect(field)


def _listener(signal: Signal) -> Callable[..., None]:
    target = target_of(signal)

    def for_class(**arguments: Any) -> None:
        deliver(arguments["sender"], target, Event(arguments))

    def for_instance(**arguments: Any) -> None:
        deliver(arguments["instance"], target, Event(arguments))

    def for_row(**arguments: Any) -> None:
        instance = arguments["instance"]
        deliver(instance, target, Event(arguments, served=deletion.served_elsewhere(instance)))

    if signal in _DELETES:
        return for_row
    return for_class if signal is signals.pre_init else for_instance
