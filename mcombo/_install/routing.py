"""Decide what a call runs when its guard turned it away.

That is a `super()` call with no shortcut, a method that is out of date, a `muted` or `trace`
block, or an instance of a subclass that we never saw being made.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable

from mcombo._collect.mro import is_target
from mcombo._declare.records import slot_of
from mcombo._errors import CombinationWarning
from mcombo._install.compiled import LOCK
from mcombo._install.installed import Installed, Missing
from mcombo._reflect.attributes import bind, invoker, kind_of
from mcombo._reflect.classes import ABSENT, lookup, write
from mcombo._reflect.wrappers import UserFunction


class Router:
    def __init__(self, up_to_date: Callable[[type, str], Installed | None]) -> None:
        self._up_to_date = up_to_date

    def function_for(self, called: Installed, receiver: object) -> UserFunction:
        owner, name, kind = called.slot.owner, called.slot.name, called.plan.kind
        cls = receiver if kind.receives_class else type(receiver)
        if not isinstance(cls, type) or owner not in cls.__mro__:
            cls = owner  # a proxy, or a class that borrowed the method
        is_whole = cls is owner or _was_entry_point(called, cls)
        current = self._up_to_date(cls, name)
        if current is not None:
            return current.unguarded(cls, None if is_whole else owner)
        # The last method was removed while someone held this function.
        plain = called.slot.original
        with LOCK:
            if owner.__dict__.get(name) is called.attribute and slot_of(owner, name) is None:
                write(owner, name, plain)  # and then undid a patch, which put it back
        if plain is ABSENT:
            plain = lookup(cls, name, cls.__mro__.index(owner) + 1)
        if plain is ABSENT:
            raise called.plan.no_primary("no class defines it")
        return invoker(plain, kind_of(plain, name), kind)

    def look_up(self, missing: Installed, instance: object, cls: type) -> object:
        """Look up a name that had no primary when its class was made."""
        owner, name = missing.slot.owner, missing.slot.name
        if owner not in cls.__mro__:
            raise missing.plan.no_primary()
        if cls is owner or _was_entry_point(missing, cls):
            current = self._up_to_date(cls, name)
            if current is not None:
                if type(current.attribute) is Missing and instance is not None:
                    raise current.plan.no_primary()
                return bind(current.attribute, instance, cls)
        if missing.slot.original is not ABSENT:
            return bind(missing.slot.original, instance, cls)
        return getattr(super(owner, cls if instance is None else instance), name)


def _was_entry_point(called: Installed, cls: type) -> bool:
    """Whether a subclass with no combined method of its own was called, rather than `super()`."""
    owner, name = called.slot.owner, called.slot.name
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
