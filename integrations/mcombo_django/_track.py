"""`track`, which turns change tracking on."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from mcombo import CombinationError
from mcombo_django._state.columns import Selection, names_for
from mcombo_django._wiring.connect import TRACKED, wire_family

_Class = TypeVar("_Class", bound=type)


def track(*fields: str) -> Callable[[_Class], _Class]:
    """Track changes in a model and its subclasses: to these fields, or with none, to all."""
    if any(isinstance(each, type) for each in fields):
        raise CombinationError("track needs its parentheses. Write @track().")
    selection = Selection(names_for("track", fields))

    def mark(cls: _Class) -> _Class:
        if not isinstance(cls, type):
            raise CombinationError(f"@track(...) decorates a model or a mixin, not {cls!r}.")
        setattr(cls, TRACKED, (*vars(cls).get(TRACKED, ()), selection))
        wire_family(cls)
        return cls

    return mark
