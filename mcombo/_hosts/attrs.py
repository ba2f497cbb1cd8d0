"""Recover the `__init__` that attrs doesn't write for a class that has hooks on it.

attrs writes no method whose name is taken. It keeps `__init__` as `__attrs_init__`, but the others
are lost, so hooks on those are refused.
"""

from __future__ import annotations

from mcombo._errors import CombinationError
from mcombo._hosts.dataclasses import Dataclasses
from mcombo._reflect.classes import ABSENT


class Attrs(Dataclasses):
    def unwritten_method(self, cls: type, name: str) -> object:
        if "__attrs_attrs__" not in cls.__dict__ or "__dataclass_fields__" in cls.__dict__:
            return ABSENT
        if name == "__init__":
            return cls.__dict__.get("__attrs_init__", ABSENT)
        raise CombinationError(
            f"{cls.__name__}.{name}: attrs writes no {name} for a class that has hooks on it. "
            f"Define {name} in the class, or attach the hooks afterwards with add_method()."
        )
