"""Note the values of a deferred field that Django 6.1 loads for many instances, with no refresh."""

from __future__ import annotations

import functools
from typing import Any

from django.db.models.query_utils import DeferredAttribute

from mcombo_django._state.columns import is_tracked
from mcombo_django._state.saved_values import current_values, note_read
from mcombo_django._wrappers.django_method import Args, DjangoMethod, Kwargs, Original


def _fetch_many(self: Any, original: Original, args: Args, kwargs: Kwargs) -> None:
    name, instances = self.field.attname, args[0] if args else kwargs["instances"]
    lacking = [instance for instance in instances if name not in instance.__dict__]
    original(*args, **kwargs)
    for instance in filter(is_tracked, lacking):
        note_read(instance, current_values(instance, [name])[0])


@functools.cache
def follow_peer_fetches() -> None:
    if hasattr(DeferredAttribute, "fetch_many"):
        DjangoMethod(DeferredAttribute, "fetch_many", "instances").wrap(_fetch_many)
