"""Keep saved values true when a related manager's `add` or `remove` writes to instances' rows."""

from __future__ import annotations

import functools
from typing import Any

from django.db import models, router
from django.db.models.fields.related_descriptors import ReverseManyToOneDescriptor

from mcombo_django._state.columns import columns_of, is_tracked
from mcombo_django._state.saved_values import current_values, note_write, was_loaded_from
from mcombo_django._wrappers.django_method import Args, DjangoMethod, Kwargs, Original

_IS_FOLLOWED = "_mcombo_is_followed"


@functools.cache
def follow_managers() -> None:
    """Wrap each related manager's class as it is first handed out, as Django makes them late."""
    DjangoMethod(ReverseManyToOneDescriptor, "__get__").wrap(_handing_out)


def _handing_out(self: object, original: Original, args: Args, kwargs: Kwargs) -> Any:
    manager = original(*args, **kwargs)
    cls = type(manager)
    if _IS_FOLLOWED in vars(cls) or not isinstance(manager, models.Manager):
        return manager
    if is_tracked(manager.model) and not hasattr(manager, "through"):
        setattr(cls, _IS_FOLLOWED, True)
        DjangoMethod(cls, "__call__").wrap(_handing_out)
        DjangoMethod(cls, "add").follow_with(_after_add)
        if hasattr(cls, "remove"):
            DjangoMethod(cls, "remove").follow_with(_after_remove)
    return manager


def _written_by(manager: Any) -> tuple[str, list[str]]:
    using = router.db_for_write(manager.model, instance=manager.instance)
    if hasattr(manager, "content_type_field_name"):
        return using, [manager.content_type_field_name, manager.object_id_field_name]
    return using, [manager.field.name]


def _after_add(self: Any, *objs: models.Model, bulk: bool = True, **_: Any) -> None:
    using, names = _written_by(self)
    for instance in filter(is_tracked, objs if bulk else ()):  # otherwise it saved them
        note_write(instance, using, *current_values(instance, names))


def _after_remove(self: Any, *objs: models.Model, **_: Any) -> None:
    """Forget the saved foreign keys of the objects that `remove` was given.

    It leaves the instances as they were, and skips rows that the manager hides, so we can't tell.
    """
    using, names = _written_by(self)
    for instance in filter(is_tracked, objs):
        if was_loaded_from(instance, using):
            note_write(instance, using, {}, columns_of(instance).among(names))
