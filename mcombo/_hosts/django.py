"""Keep Django's `alters_data`, its `get_FOO_display` methods and its async views working."""

from __future__ import annotations

import functools
import sys
from typing import Any

from mcombo._hosts.host import Host
from mcombo._reflect.classes import ABSENT


class Django(Host):
    def is_inherited(self, attribute: str, value: object) -> bool:
        return attribute == "alters_data"

    def is_lazy(self, cls: type) -> bool:
        lazy = ("django.db.models.query", "django.utils.functional")
        return any(base.__module__ in lazy for base in cls.__mro__)

    def is_awaited(self, cls: Any, name: str) -> bool:
        views = sys.modules.get("django.views.generic.base") if name == "dispatch" else None
        if views is None or not issubclass(cls, views.View):
            return False
        try:
            return bool(cls.view_is_async)
        except views.ImproperlyConfigured:  # it has handlers of both styles, as a mixin may
            return False

    def may_write(self, name: str) -> bool:
        return name.startswith("get_") and name.endswith("_display")

    def unwritten_method(self, cls: Any, name: str) -> object:
        for field in getattr(cls.__dict__.get("_meta"), "local_fields", ()):
            if name == f"get_{field.name}_display" and field.choices is not None:
                return functools.partialmethod(cls._get_FIELD_display, field=field)
        return ABSENT
