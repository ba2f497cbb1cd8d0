"""`Installed`: a version of a combined method that belongs to a class."""

from __future__ import annotations

import contextlib
import operator
from collections.abc import Callable
from typing import Protocol

from mcombo import _hosts
from mcombo._collect.mro import Collected
from mcombo._combine.mistakes import likely_mistakes
from mcombo._combine.plan import Plan
from mcombo._combine.super_chain import rest_from
from mcombo._compile.function import compile_form
from mcombo._compile.guard import Guard, Watch
from mcombo._declare.method import Method, unqualified
from mcombo._declare.records import RECORD, Slot, record_of, slot_of
from mcombo._errors import CombinationError
from mcombo._install.class_attribute import attribute_for
from mcombo._install.compiled import Compiled
from mcombo._install.lookup_proxies import PassingThrough, PropertyPassingThrough, Stale
from mcombo._install.routes import OwnPart, own_part_of
from mcombo._install.watches import Watches
from mcombo._reflect.attributes import Kind
from mcombo._reflect.classes import ABSENT, is_special, write
from mcombo._reflect.parameters import own_parameters
from mcombo._reflect.wrappers import UserFunction


class Routes(Protocol):
    """The `Router`, which decides the calls and lookups that a version can't decide by itself."""

    def function_for(self, called: Installed, receiver: object) -> UserFunction: ...

    def look_up(self, reached: Installed, instance: object, cls: type) -> object: ...

    def refresh(self, stale: Installed) -> None: ...


class Installed(Compiled):
    """One version of one class's combined method.

    It adds to `Compiled` all that comes of being in a class: the watches for patches, what
    `super()` finds here, and the attribute that the class stores.
    """

    slot: Slot
    _was_outdated_unnoticed = False
    kept: tuple[object, Compiled] | None = None  # the cache of `with_primaries_of`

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
        self.hook_names = tuple(attribute for attribute, _, _ in collected.named)
        self.is_provisional = slot.awaits_host
        self._watches = [*watches.each_call, *watches.when_rerouted]
        self.own_part = own_part_of(plan, collected)
        self.mistakes = likely_mistakes(plan)
        self.same_as_base = (
            self._base_with_the_same_methods(plan) if is_special(slot.name) else None
        )
        guard = None if plan.form is None else self._guard(plan, watches)
        interface = plan.shape.interface
        if slot.is_crossed or slot.awaits_host:
            interface = interface.packed()
        super().__init__(plan, guard, interface, slot)
        self._take_attributes(plan.primaries[0].owner if plan.primaries else None)
        self.attribute = attribute_for(self, self.function)
        self.is_in_descriptor = plan.kind is Kind.DESCRIPTOR

    def state(self) -> dict[str, object]:
        return {**super().state(), "kept": None}

    def _base_with_the_same_methods(self, plan: Plan) -> type | None:
        """Return the base that has all of this class's methods for the name, if there is one.

        For a special method, the class then gives out that base's function. Code often tests
        `Child.__eq__ is Base.__eq__` to learn whether there is an override.
        """
        # A class that only repeats its base's function, as an Enum does, has nothing of its own.
        owners = [*{_what_runs(m): m.owner for m in plan.generic.declared}.values()]
        base = next((each for each in self.slot.owner.__mro__ if each in owners), self.slot.owner)
        is_same = base is not self.slot.owner and all(each in base.__mro__ for each in owners)
        is_changed = (
            any(method.is_patch for method in plan.methods) or plan.kind is Kind.CLASSMETHOD
        )
        return base if is_same and not is_changed else None

    def function_of_base(self) -> UserFunction | None:
        """Return the function of `same_as_base`, if that base still runs just the same methods."""
        base = self.same_as_base
        theirs = None if base is None else installed_on(base, self.slot.name)
        if theirs is None or theirs.slot.patch() is not ABSENT or not self._is_unchanged():
            return None
        is_same = {*map(_what_runs, theirs.plan.methods)} == {*map(_what_runs, self.plan.methods)}
        return (
            theirs.function
            if is_same and not (self.is_provisional and _hosts.has_unwritten_method(self.slot))
            else None
        )

    def _guard(self, plan: Plan, watches: Watches) -> Guard:
        slot, kind = self.slot, plan.kind
        guard = Guard(self.reroute, slot.owner, slot.name, watches.each_call, kind.receives_class)
        if self.own_part is OwnPart.IN_PLACE:
            guard.rest_of_chain = self.rest_of_chain
        elif self.own_part is OwnPart.NOTHING:
            guard.passes_on = kind in (Kind.METHOD, Kind.CLASSMETHOD) and not slot.is_crossed
        elif plan.generic.has_chain:
            own = unqualified(plan.by_class[0])
            guard.own_primary = own[0] if len(own) == 1 and own[0].is_plain else None
        return guard

    def let_super_pass(self) -> bool:
        """Adapt this version to a slot that has become crossed, without making a new function.

        So methods that were taken from the class stay equal to those that it gives now. Returns
        False if only a new function will do.
        """
        if self.guard is None or not (self.is_ready() and self.is_in_its_class()):
            return False
        attribute = attribute_for(self, self.function)
        if self.own_part is OwnPart.IN_PLACE or type(attribute) is not PassingThrough:
            return False
        if self.slot.owner.__dict__[self.slot.name] is self.attribute:  # and no `UndoDetector`
            write(self.slot.owner, self.slot.name, attribute)
        self.attribute, self.guard.has_shortcut = attribute, False
        self.update_guard()
        return True

    @property
    def is_passed_by_super(self) -> bool:
        """Whether `super()` never calls the function, because the attribute decides for it."""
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
        _hosts.on_install(self.function)

    def has_method_from(self, base: type) -> bool:
        """Whether this is an instance method with in-place hooks, and a primary from `base` on."""
        last = self.plan.chain.last_primary if self.plan.runs_in_place else None
        is_method = self.plan.kind is Kind.METHOD
        return is_method and last is not None and last >= self.slot.owner.__mro__.index(base)

    def rest_of_chain(self, cls: type) -> UserFunction:
        """Return what a `super()` call runs on arriving here from an instance of that subclass."""
        record = cls.__dict__.get(RECORD)
        slot = record and record.slots.get(self.slot.name)
        theirs: Installed | None = slot and slot.current
        if not theirs:
            return self.reroute
        return theirs._made_on_demand.get(self) or theirs._rest_from(self)

    def _rest_from(self, base: Installed) -> UserFunction:
        """Compile this class's chain from `base` onwards, with the same checks for patches."""
        if self._rewriters or self.same_as_base or not self.is_ready():
            return base.reroute
        guard = Guard(base.reroute, watches=self._watches)
        function = compile_form(*rest_from(self.plan, base.slot.owner, None), guard)
        guard.open(function, self._seen)
        # The base's function has filled in defaults, which only the same parameters would take.
        has_filled_in = base.interface.is_unpacked and base.interface.names.defaults
        is_alike = own_parameters(function).same_as(own_parameters(base.function))
        self._made_on_demand[base] = base.reroute if has_filled_in and not is_alike else function
        return self._made_on_demand[base]

    def _recombine(self) -> None:
        # If the new version refuses these methods, the next call says so.
        with contextlib.suppress(Exception):
            self.routes.refresh(self)

    def route(self, receiver: object) -> UserFunction:
        return self.routes.function_for(self, receiver)

    def start_watching(self, is_outdated: Callable[[Installed], bool]) -> None:
        """Note what each watched attribute is now, and activate this version.

        A patch on a plain class takes no lock, so one may have come since the methods were
        collected. `is_outdated` collects them again to find out.
        """
        seen = list(map(Watch.read, self._watches))
        if seen and is_outdated(self):
            seen = [object()] * len(seen)  # so the next call rebuilds it
        self._seen = seen
        self.activate()

    def put_off_rebuilding(self) -> bool:
        """Retire this version, and have the next lookup rebuild it.

        Returns False, and does nothing, if the class must have the right attribute at once.
        """
        slot = self.slot
        stored = slot.owner.__dict__.get(slot.name)
        if stored is self.function and not is_special(slot.name):
            if type(self.stale_attribute) is not Stale:
                self.stale_attribute = Stale(self.function, self)
            self.retire()
            write(slot.owner, slot.name, self.stale_attribute)
            return True
        return stored is self.stale_attribute

    def caught_up(self) -> object:
        """Rebuild a method whose rebuilding was put off, and return the class's new attribute."""
        try:
            self.routes.refresh(self)
        except CombinationError:  # which the call raises
            return self.attribute
        current = installed_on(self.slot.owner, self.slot.name)
        return self.attribute if current is None else current.attribute

    def retire(self) -> None:
        if self.is_current:
            self._was_outdated_unnoticed = not self._is_unchanged()
        super().retire()
        if (record := record_of(self.slot.owner)) is not None:
            record.keep_if_weakly_referenced(self)

    @property
    def was_given_out_late(self) -> bool:
        """Whether its class went on giving it out after a patch that nobody had reported."""
        return not self._is_unchanged() if self.is_current else self._was_outdated_unnoticed

    def is_in_its_class(self) -> bool:
        return self.is_given_by(self.slot.owner.__dict__.get(self.slot.name, ABSENT))

    def is_ready(self) -> bool:
        """Whether nothing that this was compiled from has changed."""
        return not self.is_provisional and self._is_unchanged()

    def _is_unchanged(self) -> bool:
        return self.is_current and all(
            map(operator.is_, map(Watch.read, self._watches), self._seen)
        )


def _what_runs(method: Method) -> tuple[int, int]:
    return id(method.function), id(method.declaration)


def installed_in(slot: Slot | None) -> Installed | None:
    return slot.current if slot is not None and isinstance(slot.current, Installed) else None


def installed_on(cls: type, name: str) -> Installed | None:
    """Return the class's own combined method for the name, which may be out of date."""
    slot = slot_of(cls, name)
    return None if slot is None else installed_in(slot)


def all_installed_on(cls: type) -> list[Installed]:
    record = record_of(cls)
    return [*filter(None, map(installed_in, record.slots.values()))] if record else []
