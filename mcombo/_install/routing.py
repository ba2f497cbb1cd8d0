"""Decide what a call runs when its guard turned it away.

That is a `super()` call with no shortcut, a method that is out of date, a `muted` or `trace`
block, or an instance of a subclass that we never saw being made.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from types import MethodType

from mcombo._collect.mro import is_target
from mcombo._declare.records import slot_of
from mcombo._errors import CombinationWarning
from mcombo._install.compiled import LOCK
from mcombo._install.installed import Installed, installed_on
from mcombo._reflect.attributes import Kind, as_attribute, invoker, kind_of, looked_up
from mcombo._reflect.classes import ABSENT, lookup, mro_of, write
from mcombo._reflect.wrappers import UserFunction


class Router:
    def __init__(self, up_to_date: Callable[[type, str], Installed | None]) -> None:
        self._up_to_date = up_to_date

    def refresh(self, stale: Installed) -> None:
        self._up_to_date(stale.slot.owner, stale.slot.name)

    def function_for(self, called: Installed, receiver: object) -> UserFunction:
        owner, name, kind = called.slot.owner, called.slot.name, called.plan.kind
        cls = receiver if kind.receives_class else type(receiver)
        if (kind is Kind.DESCRIPTOR or called.plan.form is None) and owner in mro_of(receiver):
            cls = receiver  # nothing here says that it takes an instance
        if not isinstance(cls, type) or owner not in cls.__mro__:
            cls = owner  # a proxy, or a class that borrowed the method
        is_whole = cls is owner or _was_entry_point(called, cls)
        if not is_whole and called.inherits and called.is_reached_only_by_name:
            theirs = installed_on(cls, name)
            if theirs is None or theirs.shares_with is not owner:
                return _inherited_by(called)
        current = self._up_to_date(cls, name)
        if current is not None:
            is_whole = is_whole or current.shares_with is owner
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

    def look_up(self, reached: Installed, instance: object, cls: type) -> object:
        """Look up a name whose attribute in `reached`'s class stands for no primary of its own."""
        owner, name = reached.slot.owner, reached.slot.name
        if owner not in cls.__mro__:
            raise reached.plan.no_primary()
        is_missing = reached.plan.form is None
        if instance is None and cls is owner and _is_written(reached):
            is_classmethod = reached.plan.kind is Kind.CLASSMETHOD
            return MethodType(reached.function, cls) if is_classmethod else reached.function
        if cls is owner or _was_entry_point(reached, cls):
            current = self._up_to_date(cls, name)
            if current is not None:
                if current.plan.form is None and not current.plan.is_none:
                    if instance is not None or not _is_written(current):
                        raise current.plan.no_primary()
                return looked_up(current.attribute, instance, cls)
        if (
            reached.has_links
            and is_missing
            and instance is not None
            and not reached.plan.kind.is_getter
        ):
            theirs = installed_on(cls, name)
            if (
                theirs is not None
                and theirs.plan.kind is Kind.METHOD
                and theirs.has_more_from(owner)
            ):
                return MethodType(reached.rest_of_chain(cls), instance)
        if (reached.has_links or not (is_missing or reached.inherits)) and (
            current := self._up_to_date(cls, name)
        ):
            function = current.unguarded(cls, owner)
            return looked_up(
                as_attribute(
                    function,
                    Kind.PROPERTY if current.plan.kind.is_getter else current.plan.kind,
                    name,
                    None,
                ),
                instance,
                cls,
            )
        if reached.slot.original is not ABSENT:
            return looked_up(reached.slot.original, instance, cls)
        return getattr(super(owner, cls if instance is None else instance), name)


def _is_written(missing: Installed) -> bool:
    """Whether some `def` has this name, or a host may yet supply one, though it has no primary."""
    name = missing.slot.name
    return (
        missing.is_provisional
        or missing.has_links
        or any(m.name == name for m in missing.plan.generic.declared)
    )


def _inherited_by(called: Installed) -> UserFunction:
    """What `Cls.name` would be without mcombo."""
    owner, name = called.slot.owner, called.slot.name
    for base in owner.__mro__[1:]:
        theirs = installed_on(base, name)
        is_own = theirs is None or theirs.slot.patch() is not ABSENT or not theirs.inherits
        if name in base.__dict__ and is_own:
            found = base.__dict__[name]
            return invoker(found, kind_of(found, name), called.plan.kind)
    raise called.plan.no_primary("no class defines it")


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
