"""Choose the combined method that a slot should hold: an earlier version, or else a new one."""

from __future__ import annotations

from typing import NamedTuple

from mcombo._collect.mro import Collected, collect
from mcombo._combine.generic import generic_of
from mcombo._combine.plan import Plan
from mcombo._combine.shape import Shape
from mcombo._declare.records import Slot
from mcombo._errors import CombinationError
from mcombo._install.installed import Installed, Routes, installed_on
from mcombo._install.watches import Watches, watches_for


class Key(NamedTuple):
    """All that a combined method is made from. An old version with an equal key can come back."""

    mro: tuple[type, ...]
    methods: list[object]
    watches: Watches
    is_crossed: bool
    awaits_host: bool
    combination_version: int


def version_for(slot: Slot, routes: Routes) -> Installed:
    """Return a version for the slot's methods as they are now, reusing an old one if it fits."""
    cls, name = slot.owner, slot.name
    collected = collect(cls, name)
    plan = Plan(generic_of(cls, name, collected), _previous_shape(cls, name))
    watches = watches_for(cls, collected, plan)
    version = plan.generic.combination.version
    key = Key(
        cls.__mro__, _identity(collected), watches, slot.is_crossed, slot.awaits_host, version
    )
    for known in slot.versions():
        if isinstance(known, Installed) and known.key == key:
            return known
    return Installed(slot, collected, plan, watches, key, routes)


def _identity(collected: Collected) -> list[object]:
    """Return a value that two collections share only if they have the same functions and roles."""
    return [
        (
            id(method.callee.attribute),
            id(method.origin.owner),
            id(method.declaration),
            method.origin.source,
            method.callee.is_called_by_name,
        )
        for row in collected.by_class
        for method in row
    ]


def _previous_shape(cls: type, name: str) -> Shape | None:
    """Return the shape of the nearest combined method of this name that has a primary."""
    for base in cls.__mro__:
        installed = installed_on(base, name)
        if installed is not None and installed.plan.form is not None:
            return installed.plan.shape
    return None


def is_outdated(installed: Installed) -> bool:
    """Whether collecting the methods now gives others than this version was made from."""
    slot, key = installed.slot, installed.key
    try:
        methods = _identity(collect(slot.owner, slot.name))
    except CombinationError:  # which the next call raises
        return True
    return not isinstance(key, Key) or key.methods != methods
