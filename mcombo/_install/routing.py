"""Decide what a call runs when its gate turned it away.

That is a `super()` call with no shortcut, a method that is out of date, a `muted` or `trace`
block, or an instance of a subclass that we never saw being made.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

from mcombo._collect.mro import is_target
from mcombo._declare.records import ABSENT, lookup, own_attribute, slot_of, write
from mcombo._errors import CombinationWarning
from mcombo._install.compiled import LOCK
from mcombo._install.installed import ClassEntry, Missing
from mcombo._install.updates import adopt, rebuild
from mcombo._reflect.attributes import bind, invoker, kind_of


def current_entry(cls: type, name: str) -> ClassEntry | None:
    """The class's entry for the name, brought up to date."""
    slot = slot_of(cls, name)
    entry: ClassEntry | None = None if slot is None else slot.entry
    if entry is not None and entry.is_ready() and name in cls.__dict__:
        if own_attribute(cls, name) is entry.slot.own:
            return entry
    with LOCK:
        if not is_target(cls, name):
            return None
        adopt(cls)
        slot = slot_of(cls, name)
        if slot is not None and slot.awaits_host:
            rebuild([(cls, name)])  # by now the host has been, if it was coming
            slot.awaits_host = False
        rebuild([(cls, name)])
        slot = slot_of(cls, name)
        return None if slot is None else slot.entry


def _was_entry_point(entry: ClassEntry, cls: type) -> bool:
    """Whether a subclass with no combined method of its own was called, rather than `super()`."""
    owner, name = entry.slot.owner, entry.slot.name
    if name in cls.__dict__ and slot_of(cls, name) is not None:
        return False
    with LOCK:
        if not is_target(owner, name) or (name in cls.__dict__ and slot_of(cls, name)):
            return False
        holder = next((base for base in cls.__mro__ if name in base.__dict__), None)
        if holder is owner:
            return True
    warnings.warn(
        f"{cls.__name__}.{name} ran without its hooks, because a base class doesn't pass "
        f"__init_subclass__ on. Decorate {cls.__name__} with @combine.",
        CombinationWarning,
        stacklevel=5,
    )
    return False


def _route(entry: ClassEntry, receiver: Any) -> Callable[..., Any]:
    owner, name, kind = entry.slot.owner, entry.slot.name, entry.plan.kind
    cls = receiver if kind.receives_class else type(receiver)
    if owner not in getattr(cls, "__mro__", ()):
        cls = owner  # a proxy, or a class that borrowed the method
    is_whole = cls is owner or _was_entry_point(entry, cls)
    current = current_entry(cls, name)
    if current is not None:
        return current.variant(cls, None if is_whole else owner)
    # The last method was removed while someone held this function.
    plain = entry.slot.own
    with LOCK:
        if owner.__dict__.get(name) is entry.attribute and slot_of(owner, name) is None:
            write(owner, name, plain)  # and then undid a patch, which put it back
    if plain is ABSENT:
        plain = lookup(cls, name, cls.__mro__.index(owner) + 1)
    if plain is ABSENT:
        raise entry.plan.no_primary("no class defines it")
    return invoker(plain, kind_of(plain, name), kind)


def _inherited_lookup(entry: ClassEntry, instance: Any, cls: type) -> Any:
    """Look up a name that had no primary when its class was made."""
    owner, name = entry.slot.owner, entry.slot.name
    if owner not in cls.__mro__:
        raise entry.plan.no_primary()
    if cls is owner or _was_entry_point(entry, cls):
        current = current_entry(cls, name)
        if current is not None:
            if type(current.attribute) is Missing and instance is not None:
                raise current.plan.no_primary()
            return bind(current.attribute, instance, cls)
    if entry.slot.own is not ABSENT:
        return bind(entry.slot.own, instance, cls)
    return getattr(super(owner, cls if instance is None else instance), name)


ClassEntry.router = _route
ClassEntry.inherited_lookup = _inherited_lookup
