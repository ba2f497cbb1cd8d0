"""`Installed`: the combined method that a class holds."""

from __future__ import annotations

import operator
from typing import Protocol

from mcombo import _hosts
from mcombo._collect.mro import Collected
from mcombo._combine.builtins import standard
from mcombo._combine.plan import Plan
from mcombo._compile.guard import Guard, Watch
from mcombo._declare.records import Slot, slot_of
from mcombo._install.compiled import Compiled
from mcombo._install.watches import Watches
from mcombo._reflect.attributes import Kind, as_attribute, bind
from mcombo._reflect.classes import ABSENT
from mcombo._reflect.proxy import FunctionProxy
from mcombo._reflect.wrappers import UserFunction


class Routes(Protocol):
    def function_for(self, called: Installed, receiver: object) -> UserFunction: ...

    def look_up(self, missing: Installed, instance: object, cls: type) -> object: ...


class Installed(Compiled):
    slot: Slot

    def __init__(
        self,
        slot: Slot,
        collected: Collected,
        plan: Plan,
        watches: Watches,
        key: object,
        routes: Routes,
    ) -> None:
        self.slot = slot
        self.key = key
        self.routes = routes
        self.hook_names = {attribute for attribute, _, _ in collected.named}
        self.is_provisional = slot.awaits_host
        self._watches = [*watches.each_call, *watches.when_rerouted]
        self._seen: list[object] = []
        guard = None if plan.form is None else self._guard(plan, watches)
        signature = plan.shape.signature
        if slot.takes_any_call or slot.awaits_host:
            signature = signature._replace(is_named=False, takes_surplus=True)
        super().__init__(plan, guard, signature, slot)
        self._given = dict(self.function.__dict__)
        self._inherit_later_attributes()
        self.attribute = self._attribute()
        _hosts.notice(self.function)

    def _guard(self, plan: Plan, watches: Watches) -> Guard:
        slot, kind = self.slot, plan.kind
        guard = Guard(self.reroute, slot.owner, slot.name, watches.each_call, kind.receives_class)
        if plan.generic.combination is standard:
            own = [method for method in plan.by_class[0] if not method.qualifiers]
            if not own:
                guard.passes_on = kind is Kind.METHOD or kind is Kind.CLASSMETHOD
            elif len(own) == 1 and own[0].is_plain:
                guard.own_primary = own[0]
        return guard

    def _attribute(self) -> object:
        plan, current = self.plan, self.slot.current
        # None has no guard, so it can't stand in for a patch, which will be undone.
        if plan.is_none and (current is None or current.attribute is None):
            return None
        if plan.form is None:
            return Missing(self)
        template = plan.primaries[0].attribute if plan.primaries else None
        if plan.kind is Kind.PROPERTY:
            # An operator's setter may be on any of its getters, or on a plain one that it ignores.
            holders = plan.primaries[:1] if plan.generic.combination is standard else plan.methods
            own = [self.slot.original, *(method.attribute for method in holders)]
            template = next((each for each in own if getattr(each, "fset", None)), template)
        return as_attribute(self.function, plan.kind, self.slot.name, template)

    def _inherit_later_attributes(self) -> None:
        """Keep what was set on the versions that this one replaces or inherits, as by Django."""
        lead = self.plan.primaries[0].owner if self.plan.primaries else None
        for base in self.slot.owner.__mro__:
            older = installed_on(base, self.slot.name)
            if older is not None:
                for name, value in older.function.__dict__.items():
                    if older._given.get(name, ABSENT) is not value:
                        self.function.__dict__[name] = value
                return
            if base is lead:
                return

    def route(self, receiver: object) -> UserFunction:
        return self.routes.function_for(self, receiver)

    def activate(self) -> None:
        self._seen = list(map(Watch.read, self._watches))
        super().activate()

    def is_ready(self) -> bool:
        """Whether nothing that this was compiled from has changed."""
        return (
            self.is_current
            and not self.is_provisional
            and all(map(operator.is_, map(Watch.read, self._watches), self._seen))
        )


def installed_in(slot: Slot | None) -> Installed | None:
    return slot.current if slot is not None and isinstance(slot.current, Installed) else None


def installed_on(cls: type, name: str) -> Installed | None:
    """The class's own combined method, which may be out of date."""
    return installed_in(slot_of(cls, name))


class Missing(FunctionProxy):
    """Stands for a name that has hooks but no primary: instances don't have it."""

    __slots__ = ("_installed",)
    _installed: Installed

    def __init__(self, installed: Installed) -> None:
        super().__init__(installed.function)
        object.__setattr__(self, "_installed", installed)

    def __get__(self, instance: object, owner: type | None = None) -> object:
        installed = self._installed
        cls = type(instance) if owner is None else owner
        if not isinstance(cls, type):  # pydantic passes a tuple of bases
            return installed.function
        if instance is None and cls is installed.slot.owner:
            if installed.plan.kind is Kind.CLASSMETHOD:
                return bind(classmethod(installed.function), None, cls)
            return installed.function
        return installed.routes.look_up(installed, instance, cls)

    def __reduce_ex__(self, protocol: object) -> tuple[object, ...]:
        # The method refers back to this object, so it may not be whole yet.
        return object.__new__, (Missing,), (self.__wrapped__, self._installed)

    def __setstate__(self, state: tuple[UserFunction, Installed]) -> None:
        object.__setattr__(self, "__wrapped__", state[0])
        object.__setattr__(self, "_installed", state[1])
