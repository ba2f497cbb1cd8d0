"""`Installed`: the combined method that a class holds."""

from __future__ import annotations

import contextlib
import operator
from collections.abc import Callable
from types import FunctionType, MemberDescriptorType
from typing import Protocol, cast

from mcombo import _hosts
from mcombo._collect.chain import link_of
from mcombo._collect.mro import Collected
from mcombo._combine.plan import Plan
from mcombo._combine.super_chain import later_plans
from mcombo._compile.guard import Guard, Watch
from mcombo._declare.method import Method
from mcombo._declare.records import RECORD, Slot, slot_of
from mcombo._errors import CombinationError
from mcombo._install.compiled import Compiled
from mcombo._install.inheriting import (
    REFLECTED,
    Missing,
    PassingThrough,
    PropertyPassingThrough,
    Stale,
)
from mcombo._install.watches import Watches
from mcombo._reflect.attributes import (
    Kind,
    as_attribute,
    holds_combined,
    is_mock,
    is_ordinary,
)
from mcombo._reflect.classes import ABSENT, is_special, write
from mcombo._reflect.descriptors import twin_holding
from mcombo._reflect.parameters import own_parameters
from mcombo._reflect.wrappers import UserFunction


class Routes(Protocol):
    def function_for(self, called: Installed, receiver: object) -> UserFunction: ...

    def look_up(self, reached: Installed, instance: object, cls: type) -> object: ...

    def refresh(self, stale: Installed) -> None: ...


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
        self._last_primary = -1
        self.is_missing = plan.form is None and not plan.is_none
        generic = plan.generic
        # Whether `super()` finds hooks or operands here; and whether it finds nothing at all.
        # One that is turned off counts, as a subclass's override of it still runs in its place.
        turned_off = [method for method, _ in collected.turned_off if method.owner is slot.owner]
        self.has_links = link_of(
            [*generic.methods[0], *turned_off], has_operands=generic.chains_operands
        ).has_placed
        self._has_chain = not generic.combination.primary_qualifiers or generic.chains_operands
        own = [method for method in plan.by_class[0] if not method.qualifiers]
        self.inherits = self._has_chain and not self.has_links and not own
        self.doubts = plan.doubts
        if plan.keeps_places:
            self.doubts = [doubt for each in (plan, *later_plans(plan)) for doubt in each.doubts]
            rows = enumerate(generic.methods)
            self._last_primary = max((i for i, r in rows for m in r if not m.is_hook), default=-1)
        self._is_crossed = slot.is_crossed
        self.shares_with = self._base_with_the_same_methods(plan) if is_special(slot.name) else None
        guard = None if plan.form is None else self._guard(plan, watches, own)
        interface = plan.shape.interface
        if slot.is_crossed or slot.awaits_host:
            interface = interface.packed()
        super().__init__(plan, guard, interface, slot)
        self._take_attributes(plan.primaries[0].owner if plan.primaries else None)
        self.attribute = self._attribute()

    def _base_with_the_same_methods(self, plan: Plan) -> type | None:
        # A class that only repeats its base's function, as an Enum does, has nothing of its own.
        owners = [*{_what_runs(m): m.owner for m in plan.generic.declared}.values()]
        base = next((each for each in self.slot.owner.__mro__ if each in owners), self.slot.owner)
        is_same = base is not self.slot.owner and all(each in base.__mro__ for each in owners)
        is_changed = (
            any(method.is_patch for method in plan.methods) or plan.kind is Kind.CLASSMETHOD
        )
        return base if is_same and not is_changed else None

    def shared(self) -> UserFunction | None:
        """The function of the base that has the same methods, while that is still so."""
        base = self.shares_with
        theirs = None if base is None else installed_on(base, self.slot.name)
        if theirs is None or theirs.slot.patch() is not ABSENT or not self._is_unchanged():
            return None
        is_same = {*map(_what_runs, theirs.plan.methods)} == {*map(_what_runs, self.plan.methods)}
        return (
            theirs.function
            if is_same and not (self.is_provisional and _hosts.has_held_back(self.slot))
            else None
        )

    def _guard(self, plan: Plan, watches: Watches, own: list[Method]) -> Guard:
        slot, kind = self.slot, plan.kind
        guard = Guard(self.reroute, slot.owner, slot.name, watches.each_call, kind.receives_class)
        if self.has_links:
            guard.rest_of_chain = self.rest_of_chain
        elif self._has_chain:
            if not own:
                guard.passes_on = kind in (Kind.METHOD, Kind.CLASSMETHOD) and not slot.is_crossed
            elif len(own) == 1 and own[0].is_plain:
                guard.own_primary = own[0]
        return guard

    def _attribute(self) -> object:
        plan, slot, function, current = self.plan, self.slot, self.function, self.slot.current
        # None has no guard, so it can't stand in for a patch, which will be undone.
        if plan.is_none and (current is None or current.attribute is None):
            return None
        if plan.form is None:
            # Python would take even a `Missing` for a special method, and call it.
            is_absent = is_special(slot.name) and not (plan.generic.declaration or self.has_links)
            return ABSENT if is_absent else Missing(function, self)
        kind, template = plan.kind, plan.template
        if template is not None and not is_ordinary(template.attribute):
            if not (template.is_patch or is_mock(template.attribute) or kind is Kind.CONSTRUCTOR):
                return self._like(template)
        model = None if template is None else template.attribute
        if kind is Kind.PROPERTY:
            # An operator's setter may be on any of its getters, or on a plain one that it ignores.
            holders = plan.primaries[:1] if plan.is_chained else plan.methods
            own = [slot.original, *(method.attribute for method in holders)]
            model = next((each for each in own if getattr(each, "fset", None)), model)
        attribute = as_attribute(function, kind, slot.name, model)
        if not (self._is_crossed or self.shares_with or (self.inherits and slot.name in REFLECTED)):
            return attribute
        if isinstance(attribute, property):
            passing = PropertyPassingThrough(function, attribute.fset, attribute.fdel)
            passing.holder, passing.__doc__ = self, attribute.__doc__
            return passing
        return attribute if kind.is_getter else PassingThrough(function, self)

    def _like(self, primary: Method) -> object:
        """An attribute that is all that the primary's is, and runs the combined method."""
        attribute, kind = primary.attribute, self.plan.kind
        if holds_combined(attribute, primary.callee.kind):
            return twin_holding(attribute, primary.function, self.function)
        if type(attribute) is MemberDescriptorType:
            return attribute  # a slot, whose value is the instance's own data
        from mcombo._install.proxies import proxy_for  # wrapt is slow to import

        return proxy_for(attribute, self.function, kind)

    @property
    def is_reached_only_by_name(self) -> bool:
        """Whether `super()` bypasses the function, which leaves only `Cls.name(self)`."""
        return type(self.attribute) in (PassingThrough, PropertyPassingThrough)

    def look_up(self, instance: object, cls: type) -> object:
        return self.routes.look_up(self, instance, cls)

    def _take_attributes(self, lead: type | None) -> None:
        """Keep what was set on the versions that this one replaces or inherits, as by Django."""
        self._given = dict(self.function.__dict__)
        for base in self.slot.owner.__mro__:
            older = installed_on(base, self.slot.name)
            if older is not None:
                for name, value in older.function.__dict__.items():
                    if older._given.get(name, ABSENT) is not value:
                        self.function.__dict__[name] = value
            if older is not None or base is lead:
                break
        _hosts.notice(self.function)

    def has_more_from(self, owner: type) -> bool:
        """Whether a primary stands at or after this base."""
        return self._last_primary >= self.slot.owner.__mro__.index(owner)

    def rest_of_chain(self, cls: type) -> UserFunction:
        """What a `super()` call that arrives here runs, on an instance of that subclass."""
        record = cls.__dict__.get(RECORD)
        slot = record and record.slots.get(self.slot.name)
        theirs = slot and slot.current
        found: UserFunction | None = theirs and theirs._unguarded.get(self)
        if found is not None:
            return found
        if not theirs or theirs._rewriters or not theirs.is_ready() or theirs.shares_with:
            return self.reroute
        guard = Guard(self.reroute, watches=theirs._watches)
        function: UserFunction = theirs._compile_unguarded(self.slot.owner, (), guard)
        guard.open(cast(FunctionType, function), theirs._seen)
        # Our own function has filled in defaults, which only the same parameters would take.
        if (
            self.interface.is_named
            and self.interface.names.defaults
            and not _is_alike(function, self.function)
        ):
            function = self.reroute
        theirs._unguarded[self] = function
        return function

    def _recombine(self) -> None:
        # If the new version refuses these methods, the next call says so.
        with contextlib.suppress(Exception):
            self.routes.refresh(self)

    def route(self, receiver: object) -> UserFunction:
        return self.routes.function_for(self, receiver)

    def start_watching(self, is_outdated: Callable[[Installed], bool]) -> None:
        """Activate it. A patch on a plain class takes no lock, so one may have come meanwhile."""
        seen = list(map(Watch.read, self._watches))
        if seen and is_outdated(self):
            seen = [object()] * len(seen)  # so the next call rebuilds it
        self._seen = seen
        self.activate()

    def put_off_rebuilding(self) -> bool:
        """Retire, and rebuild at the next lookup. False if the class must look right at once."""
        slot = self.slot
        held = slot.owner.__dict__.get(slot.name)
        if held is self.function and not is_special(slot.name):
            if type(self.stale_attribute) is not Stale:
                self.stale_attribute = Stale(self.function, self)
            self.retire()
            write(slot.owner, slot.name, self.stale_attribute)
            return True
        return held is self.stale_attribute

    def caught_up(self) -> object:
        """The attribute that takes the place of the stale one."""
        try:
            self.routes.refresh(self)
        except CombinationError:  # which the call raises
            return self.attribute
        current = installed_on(self.slot.owner, self.slot.name)
        return self.attribute if current is None else current.attribute

    def is_ready(self) -> bool:
        """Whether nothing that this was compiled from has changed."""
        return not self.is_provisional and self._is_unchanged()

    def _is_unchanged(self) -> bool:
        return self.is_current and all(
            map(operator.is_, map(Watch.read, self._watches), self._seen)
        )


def _is_alike(one: object, other: object) -> bool:
    return own_parameters(one).same_as(own_parameters(other))


def _what_runs(method: Method) -> tuple[int, int]:
    return id(method.function), id(method.declaration)


def installed_in(slot: Slot | None) -> Installed | None:
    return slot.current if slot is not None and isinstance(slot.current, Installed) else None


def installed_on(cls: type, name: str) -> Installed | None:
    """The class's own combined method, which may be out of date."""
    slot = slot_of(cls, name)
    return None if slot is None else installed_in(slot)
