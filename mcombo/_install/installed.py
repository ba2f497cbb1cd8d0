"""The entry that a class holds under a combined name."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from mcombo._collect.mro import Collected
from mcombo._combine.builtins import standard
from mcombo._combine.plan import Plan
from mcombo._compile.guard import Gate, Watch
from mcombo._declare.records import ABSENT, Slot, slot_of
from mcombo._hosts import libraries as _hosts
from mcombo._install.compiled import Entry
from mcombo._install.watches import Watches
from mcombo._reflect.attributes import Kind, as_attribute, bind
from mcombo._reflect.wrappers import FunctionProxy


class ClassEntry(Entry):
    # Set by the routing module, which has to be able to install and so comes later.
    router: Callable[[ClassEntry, Any], Callable[..., Any]]
    inherited_lookup: Callable[[ClassEntry, Any, type], Any]

    def __init__(
        self, slot: Slot, collected: Collected, plan: Plan, watches: Watches, key: object
    ) -> None:
        self.slot = slot
        self.key = key
        self.hook_names = {attribute for attribute, _, _ in collected.named}
        self.is_provisional = slot.awaits_host
        self._watches = [*watches.each_call, *watches.detour_only]
        self._seen: list[Any] = []
        gate = None if plan.form is None else self._gate(plan, watches)
        super().__init__(plan, gate, plan.is_exact and not (slot.is_wide or slot.awaits_host))
        self._given = dict(self.function.__dict__)
        self._inherit_later_attributes()
        self.attribute = self._attribute()
        _hosts.notice_installed(self.function)

    def _gate(self, plan: Plan, watches: Watches) -> Gate:
        slot, kind = self.slot, plan.kind
        gate = Gate(self.detour, slot.owner, slot.name, watches.each_call, kind.receives_class)
        if plan.generic.combination is standard:
            own = [method for method in plan.levels[0] if not method.qualifiers]
            if not own:
                gate.passes_on = kind is Kind.METHOD or kind is Kind.CLASSMETHOD
            elif len(own) == 1 and own[0].is_plain:
                gate.own_primary = own[0]
        return gate

    def _attribute(self) -> Any:
        plan = self.plan
        # None has no gate, so it can't stand in for a patch, which will be undone.
        if plan.is_none and (self.slot.entry is None or self.slot.entry.attribute is None):
            return None
        if plan.form is None:
            return Missing(self)
        template = plan.primaries[0].attribute if plan.primaries else None
        if plan.kind is Kind.PROPERTY:
            # An operator's setter may be on any of its getters, or on a plain one that it ignores.
            holders = plan.primaries[:1] if plan.generic.combination is standard else plan.methods
            own = [self.slot.own, *(method.attribute for method in holders)]
            template = next((each for each in own if getattr(each, "fset", None)), template)
        return as_attribute(self.function, plan.kind, self.slot.name, template)

    def _inherit_later_attributes(self) -> None:
        """Keep what was set on the entries that this one replaces or inherits, as by Django."""
        lead = self.plan.primaries[0].owner if self.plan.primaries else None
        for base in self.slot.owner.__mro__:
            slot = slot_of(base, self.slot.name)
            if slot is not None and slot.entry is not None:
                given = slot.entry._given
                for name, value in slot.entry.function.__dict__.items():
                    if given.get(name, ABSENT) is not value:
                        self.function.__dict__[name] = value
                return
            if base is lead:
                return

    def route(self, receiver: Any) -> Callable[..., Any]:
        return ClassEntry.router(self, receiver)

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


class Missing(FunctionProxy):
    """Stands for a name that has hooks but no primary: instances don't have it."""

    __slots__ = ("_entry",)
    _entry: ClassEntry

    def __init__(self, entry: ClassEntry) -> None:
        super().__init__(entry.function)
        object.__setattr__(self, "_entry", entry)

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        entry = self._entry
        cls = type(instance) if owner is None else owner
        if not isinstance(cls, type):  # pydantic passes a tuple of bases
            return entry.function
        if instance is None and cls is entry.slot.owner:
            if entry.plan.kind is Kind.CLASSMETHOD:
                return bind(classmethod(entry.function), None, cls)
            return entry.function
        return ClassEntry.inherited_lookup(entry, instance, cls)

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        # The entry refers back to this object, so it may not be whole yet.
        return object.__new__, (Missing,), (self.__wrapped__, self._entry)

    def __setstate__(self, state: tuple[Any, ClassEntry]) -> None:
        object.__setattr__(self, "__wrapped__", state[0])
        object.__setattr__(self, "_entry", state[1])
