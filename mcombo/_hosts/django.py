"""Django's guard against templates, and `get_FOO_display`."""

from __future__ import annotations

import functools
from typing import Any

from mcombo._hosts.host import Host
from mcombo._reflect.classes import ABSENT


class Django(Host):
    def is_inherited(self, attribute: str, value: object) -> bool:
        return attribute == "alters_data"

    def may_write(self, name: str) -> bool:
        return name.startswith("get_") and name.endswith("_display")

    def held_back(self, cls: Any, name: str) -> object:
        for field in getattr(cls.__dict__.get("_meta"), "local_fields", ()):
            if name == f"get_{field.name}_display" and field.choices is not None:
                return functools.partialmethod(cls._get_FIELD_display, field=field)
        return ABSENT
