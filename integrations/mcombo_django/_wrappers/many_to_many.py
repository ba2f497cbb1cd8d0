"""Deliver `m2m_changed` to the model that declares a relation, whichever side was changed."""

from __future__ import annotations

import functools
import sys
from collections.abc import Iterator
from types import FrameType
from typing import Any

from django.db import models
from django.db.models.fields.related import lazy_related_operation
from django.db.models.signals import m2m_changed

from mcombo_django._delivery.known_signals import target_of
from mcombo_django._delivery.receivers import Event, deliver, has_target
from mcombo_django._state.ongoing import Ongoing
from mcombo_django._state.values import as_loaded
from mcombo_django._wrappers.django_method import Args, DjangoMethod, Kwargs, Original

_TARGET = target_of(m2m_changed)
_LISTENER = "_mcombo_listener"
_is_loading_fixture: Ongoing[bool] = Ongoing("mcombo_django.is_loading_fixture")


@functools.cache
def _follow_fixtures() -> None:
    """Note when a fixture is loaded, which Django 5.2 doesn't tell `m2m_changed` receivers."""
    from django.core.serializers.base import DeserializedObject

    def note_fixture(self: object, original: Original, args: Args, kwargs: Kwargs) -> Any:
        with _is_loading_fixture.during(True):
            return original(*args, **kwargs)

    DjangoMethod(DeserializedObject, "save").wrap(note_fixture)


def connect(field: Any) -> None:
    """Listen to one relation, once, for the model that declares it and all that inherit it."""
    if hasattr(field, _LISTENER) or field.remote_field.through is None:  # as for a swapped model
        return
    _follow_fixtures()

    def listener(**arguments: Any) -> None:
        arguments.setdefault("raw", bool(_is_loading_fixture.innermost()))
        other = arguments["instance"]
        ends = field.m2m_field_name(), field.m2m_reverse_field_name()
        changed = _ends_changed(arguments) or ends[:: -1 if arguments["reverse"] else 1]
        is_mutual = field.remote_field.symmetrical and changed == ends
        if changed == ends:
            deliver(other, _TARGET, Event(arguments | {"reverse": False}, field.name))
        if changed != ends[::-1] and not is_mutual:
            return
        key = getattr(other, _link(field, field.m2m_reverse_field_name()).attname)
        for instance in _affected(field, key, arguments):
            if not (is_mutual and instance.pk == other.pk):
                seen = {"instance": instance, "model": field.related_model, "pk_set": {key}}
                deliver(
                    instance,
                    _TARGET,
                    Event(arguments | seen | {"reverse": not is_mutual}, field.name),
                )

    setattr(field, _LISTENER, listener)  # Django holds it weakly
    lazy_related_operation(
        lambda model, through: m2m_changed.connect(listener, sender=through),
        field.model,
        field.remote_field.through,
    )


def disconnect(field: Any) -> None:
    if hasattr(field, _LISTENER):
        m2m_changed.disconnect(vars(field).pop(_LISTENER), sender=field.remote_field.through)


def _ends_changed(arguments: dict[str, Any]) -> tuple[str, str] | None:
    """Return the through model's foreign keys for the signal's `instance` and its `pk_set`.

    Two relations may share one through model. The signal doesn't say which was used, but the
    manager that is sending it knows. Returns None if no manager is.
    """
    frame: FrameType | None = sys._getframe(2)
    while frame is not None and frame.f_globals.get("__name__", "").startswith("django."):
        manager: Any = frame.f_locals.get("self")
        if getattr(manager, "through", None) is arguments["sender"]:
            return manager.source_field_name, manager.target_field_name
        frame = frame.f_back
    return None


def _link(field: Any, name: str) -> Any:
    """Return the field that one of the through model's foreign keys points at."""
    return field.remote_field.through._meta.get_field(name).target_field


def _affected(field: Any, other_key: Any, arguments: dict[str, Any]) -> Iterator[models.Model]:
    """Load the declaring side's objects, each as its most derived class that has receivers."""
    keys, using, state = arguments["pk_set"], arguments["using"], arguments["instance"]._state
    clearing = f"mcombo_clearing {field}"
    if arguments["action"] == "pre_clear":  # a clear names no keys, and afterwards they are gone
        links = field.remote_field.through._base_manager.using(using)
        links = links.filter(**{field.m2m_reverse_field_name(): other_key})
        keys = vars(state)[clearing] = list(links.values_list(field.m2m_field_name(), flat=True))
    elif arguments["action"] == "post_clear":
        keys = vars(state).pop(clearing, ())
    key_field = _link(field, field.m2m_field_name())
    remaining = {as_loaded(key_field, key) for key in keys}
    for model in _receiving_models(field.model):
        if remaining:
            found = model._base_manager.using(using).filter(**{f"{key_field.name}__in": remaining})
            for instance in found.order_by("pk"):
                remaining.discard(getattr(instance, key_field.attname))
                yield instance


def _receiving_models(declaring: type[models.Model]) -> list[type[models.Model]]:
    family = [
        model
        for model in declaring._meta.apps.get_models()
        if issubclass(model, declaring) and has_target(model, _TARGET) and not model._meta.proxy
    ]
    return sorted(family, key=lambda model: len(model.__mro__), reverse=True)
