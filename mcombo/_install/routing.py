"""Run a call that its guard turned away, or a lookup that its attribute can't decide.

That is a `super()` call with no shortcut, a method that is out of date, a `muted` or `trace` block,
or an instance of a subclass that we never saw being made.
"""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable
from types import MethodType

from mcombo import _hosts
from mcombo._collect.mro import is_target
from mcombo._declare.records import slot_of
from mcombo._errors import CombinationError, CombinationWarning
from mcombo._install.compiled import LOCK
from mcombo._install.installed import Installed, installed_on
from mcombo._install.routes import Arrival, OwnPart, Route, route_of
from mcombo._install.taken_earlier import was_taken_earlier, with_primaries_of
from mcombo._reflect.attributes import Kind, as_attribute, function_in, invoker, kind_of, looked_up
from mcombo._reflect.classes import ABSENT, is_special, lookup, mro_of, write
from mcombo._reflect.wrappers import UserFunction, refers_to


class Router:
    """Works out how a call or a lookup arrived, and follows the route that `route_of` gives."""

    def __init__(self, up_to_date: Callable[[type, str], Installed | None]) -> None:
        self._up_to_date = up_to_date

    def refresh(self, stale: Installed) -> None:
        self._up_to_date(stale.slot.owner, stale.slot.name)

    def function_for(self, called: Installed, receiver: object) -> UserFunction:
        """Return the function to run for a call of `called` that its guard turned away."""
        owner, name, cls = called.slot.owner, called.slot.name, _class_of(receiver, called)
        if called.slot.is_inside_wrapper and not called.is_in_its_class():  # the hooks have run
            return with_primaries_of(called, None).unguarded(cls)
        is_direct = cls is owner or _was_entry_point(called, cls)
        is_outdated = not called.is_ready()
        was_in_its_class = is_outdated and called.is_in_its_class()
        if is_outdated and cls is not owner:  # only `super()` may ever reach its class
            with contextlib.suppress(CombinationError):  # which concerns its own instances
                self.refresh(called)
        current = self._up_to_date(cls, name)
        # A subclass that adds nothing to a special method gives its base's function as its own.
        if current is not None and _is_wrapped_as_its_own(called, current):
            return with_primaries_of(called, current, is_whole_call=True).unguarded(cls)
        if is_direct or (current is not None and current.same_as_base is owner):
            arrival = Arrival.DIRECT
        else:
            arrival = Arrival.CLASS_NAME if called.is_passed_by_super else Arrival.SUPER_CALL
        route = route_of(arrival, called.own_part)
        keeps = is_outdated and was_taken_earlier(
            called, current, was_in_its_class=was_in_its_class
        )
        if keeps and (current is None or route is Route.INHERITED):
            return with_primaries_of(called, None).unguarded(cls)
        if route is Route.INHERITED:
            return _inherited_by(called)
        if current is None:
            return _without_hooks(called, cls)
        version = with_primaries_of(called, current) if keeps else current
        return version.unguarded(cls, None if route is Route.WHOLE else owner)

    def look_up(self, reached: Installed, instance: object, cls: type) -> object:
        """Answer a lookup on `cls` or its instance, which came to a proxy in `reached`'s class."""
        owner, name = reached.slot.owner, reached.slot.name
        if owner not in cls.__mro__:
            raise reached.plan.no_primary()
        if instance is None and cls is owner and _is_written(reached):
            is_classmethod = reached.plan.kind is Kind.CLASSMETHOD
            return MethodType(reached.function, cls) if is_classmethod else reached.function
        is_direct = cls is owner or _was_entry_point(reached, cls)
        current = self._up_to_date(cls, name) if is_direct else None
        exists = current is not None and (
            not current.plan.is_missing or (instance is None and _is_written(current))
        )
        arrival = Arrival.SUPER_LOOKUP if current is None else Arrival.DIRECT
        match route_of(arrival, reached.own_part, exists=exists), current:
            case Route.WHOLE, Installed(attribute=attribute):
                return looked_up(attribute, instance, cls)
            case Route.ABSENT, Installed(plan=plan):
                raise plan.no_primary()
            case Route.FROM_BASE, _:
                return self._rest_of_chain(reached, instance, cls)
        return _as_in_python(reached, instance, cls)

    def _rest_of_chain(self, reached: Installed, instance: object, cls: type) -> object:
        """Return the method that `super().name` gives, when it comes to `reached`'s class."""
        owner, name = reached.slot.owner, reached.slot.name
        theirs = installed_on(cls, name) if reached.own_part is OwnPart.IN_PLACE else None
        if instance is not None and theirs is not None and theirs.has_method_from(owner):
            return MethodType(reached.rest_of_chain(cls), instance)  # which checks for changes
        current = self._up_to_date(cls, name)
        if current is None:
            return _as_in_python(reached, instance, cls)
        kind = Kind.PROPERTY if current.plan.kind.is_getter else current.plan.kind
        attribute = as_attribute(current.unguarded(cls, owner), kind, name, None)
        return looked_up(attribute, instance, cls)


def _class_of(receiver: object, called: Installed) -> type:
    """Return the class whose methods a call should run, which is usually the receiver's."""
    owner, kind = called.slot.owner, called.plan.kind
    cls = receiver if kind.receives_class else type(receiver)
    if (kind is Kind.DESCRIPTOR or called.plan.form is None) and owner in mro_of(receiver):
        cls = receiver  # nothing here says that it takes an instance
    if not isinstance(cls, type) or owner not in cls.__mro__:
        return owner  # for a proxy, or a class that borrowed the method
    return cls


def _is_wrapped_as_its_own(called: Installed, current: Installed) -> bool:
    """Whether a patch on the receiver's class took this base's function for the class's own.

        original = Child.__call__  # which is Base's function
        Child.__call__ = lambda self: original(self)

    Such a call is a whole one, even after Child has stopped giving that function out.
    """
    slot = current.slot
    if slot is called.slot or not is_special(slot.name) or (patch := slot.patch()) is ABSENT:
        return False
    wrapper = function_in(patch)
    has_its_own = any(refers_to(wrapper, each.function) for each in slot.versions())
    return not has_its_own and refers_to(wrapper, called.function)


def _as_in_python(reached: Installed, instance: object, cls: type) -> object:
    """Return what the lookup would give if `reached`'s class had no combined method."""
    slot = reached.slot
    if slot.original is not ABSENT:
        return looked_up(slot.original, instance, cls)
    return getattr(super(slot.owner, cls if instance is None else instance), slot.name)


def _without_hooks(called: Installed, cls: type) -> UserFunction:
    """Return the plain method, for a combined function whose class has no hooks left.

    Undoing a patch can put such a function back after the last hook was removed. If so, the class
    gets its plain method again.
    """
    owner, name, plain = called.slot.owner, called.slot.name, called.slot.original
    with LOCK:
        if called.is_in_its_class() and slot_of(owner, name) is None:
            write(owner, name, plain)
    if plain is ABSENT:
        plain = lookup(cls, name, cls.__mro__.index(owner) + 1)
    if plain is ABSENT:
        raise called.plan.no_primary("no class defines it")
    return invoker(plain, kind_of(plain, name), called.plan.kind)


def _is_written(missing: Installed) -> bool:
    """Whether the class itself should give out a name that has no primary.

    It should if some `def` has that name, if a hook runs in place there, or if a host may yet
    supply the primary. Its instances still lack the name.
    """
    name = missing.slot.name
    return (
        missing.is_provisional
        or missing.own_part is OwnPart.IN_PLACE
        or any(m.name == name for m in missing.plan.generic.declared)
    )


def _inherited_by(called: Installed) -> UserFunction:
    """Return the method that `Cls.name` would give without mcombo."""
    owner, name = called.slot.owner, called.slot.name
    for base in owner.__mro__[1:]:
        theirs = installed_on(base, name)
        has_nothing = (
            theirs is not None
            and theirs.own_part is OwnPart.NOTHING
            and theirs.slot.original is ABSENT
            and theirs.slot.patch() is ABSENT
        )
        if name in base.__dict__ and not has_nothing:
            found = base.__dict__[name]
            return invoker(found, kind_of(found, name), called.plan.kind)
    raise called.plan.no_primary("no class defines it")


def _was_entry_point(called: Installed, cls: type) -> bool:
    """Whether a call on `cls` began at this base's function, rather than came by `super()`.

    It can begin there if `cls` has no combined method of its own, because we never saw it being
    made. If it also overrides the method, the hooks have been missed, which gives a warning.
    """
    owner, name = called.slot.owner, called.slot.name
    if name in cls.__dict__ and slot_of(cls, name) is not None:
        return False
    with LOCK:
        if not is_target(owner, name) or (name in cls.__dict__ and slot_of(cls, name)):
            return False
        holder = next((base for base in cls.__mro__ if name in base.__dict__), None)
        if holder is owner:
            return True
        if not is_target(cls, name):  # it overrides the method with what no pattern matches
            return False
    if _hosts.calls_early(cls, name):  # no base is at fault, and `@combine` would not help
        return False
    warnings.warn(
        f"{cls.__name__}.{name} ran without its hooks, because a base class doesn't pass "
        f"__init_subclass__ on. Decorate {cls.__name__} with @combine.",
        CombinationWarning,
        stacklevel=5,
    )
    return False
