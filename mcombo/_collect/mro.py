"""Step 2, collect: walk the MRO for one name's methods."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from mcombo._declare.method import Method
from mcombo._declare.records import ABSENT, Slot, ledger_of, own_attribute, slot_of
from mcombo._hosts import libraries as _hosts
from mcombo._reflect.attributes import function_in
from mcombo._reflect.wrappers import holds

Levels = Sequence[Sequence[Method]]  # a class's methods per level, most specific class first


class Collected(NamedTuple):
    levels: Levels
    turned_off: Sequence[tuple[Method, type]] = ()
    named: Sequence[tuple[str, type, type]] = ()  # attribute, declaring class, class in force


class _Place:
    """A named method's position, which stays put while subclasses change its function."""

    def __init__(self, root: type, declared: list[Method]) -> None:
        self.root = self.provider = root
        self.declared = self.methods = declared
        self.is_off = False

    def redefine(self, owner: type, attribute: Any, redeclared: list[Method]) -> None:
        if redeclared and owner is not self.root:
            self.declared = [method.evolve(replaces=self.declared[0]) for method in redeclared]
        self.provider = owner
        self.is_off = attribute is None or attribute is ABSENT
        self.methods = [
            method if method.attribute is attribute else method.overridden_by(attribute, owner)
            for method in (() if self.is_off else self.declared)
        ]


def targets_of(cls: type) -> dict[str, None]:
    """The names that have declared methods anywhere in the MRO, in a stable order."""
    targets: dict[str, None] = {}
    for base in cls.__mro__:
        ledger = ledger_of(base)
        if ledger is not None:
            targets.update(dict.fromkeys(ledger.methods))
    return targets


def is_target(cls: type, name: str) -> bool:
    return any(ledger and name in ledger.methods for ledger in map(ledger_of, cls.__mro__))


def collect(cls: type, name: str) -> Collected:
    places: dict[str, list[_Place]] = {}
    rows = [_row(cls, base, name, places) for base in reversed(cls.__mro__)]
    everywhere = [(attribute, place) for attribute, same in places.items() for place in same]
    for ledger in filter(None, map(ledger_of, cls.__mro__ if places else ())):
        for attribute in places.keys() & ledger.methods.keys():
            place = places[attribute][-1]
            place.methods = [_dispatching(method) for method in place.methods]
    levels = [
        [method for item in row for method in (item.methods if type(item) is _Place else (item,))]
        for row in reversed(rows)
    ]
    return Collected(
        levels,
        [(m, place.provider) for _, place in everywhere if place.is_off for m in place.declared],
        [(attribute, place.root, place.provider) for attribute, place in everywhere],
    )


def _row(cls: type, base: type, name: str, places: dict[str, list[_Place]]) -> list[Any]:
    """One class's methods and places. Its redefinitions go into the places of its bases."""
    ledger = ledger_of(base)
    if ledger is None and name not in base.__dict__ and not places:
        return []
    declared = ledger.methods.get(name, ()) if ledger else ()
    named: dict[str, list[Method]] = {}
    for method in declared:
        if method.is_named:
            named.setdefault(method.name, []).append(method)
    for attribute in places.keys() & base.__dict__.keys():
        inherited = [place for place in places[attribute] if place.root in base.__mro__]
        value = _in_force(base, attribute)
        if inherited and (value is not ABSENT or attribute in named):
            *merged, kept = inherited
            kept.redefine(base, value, named.pop(attribute, []))
            for place in merged:  # one override of two mixins' methods still runs once
                place.methods = []
    row: list[Any] = []
    for method in declared:
        if not method.is_named:
            row.append(method)
        elif method.name in named:
            place = _Place(base, named.pop(method.name))
            place.redefine(base, _in_force(base, method.name), [])
            places.setdefault(method.name, []).append(place)
            row.append(place)
    slot = ledger.slots.get(name) if ledger else None
    if slot is not None:
        _hosts.supply_unwritten(slot)
        if base is not cls and (patch := patch_on(slot)) is not None:
            row.insert(0, patch)
    own = own_attribute(base, name)
    if own is not ABSENT and (plain := _hosts.as_primary(cls, Method(own, owner=base, name=name))):
        row.append(plain)
    return row


def _in_force(base: type, attribute: str) -> Any:
    slot = slot_of(base, attribute)
    patch = ABSENT if slot is None else slot.patch()
    return own_attribute(base, attribute) if patch is ABSENT else patch


def patch_on(slot: Slot) -> Method | None:
    """What someone assigned over a combined method, if anything."""
    patch = slot.patch()
    if patch is ABSENT:
        return None
    method = Method(patch, owner=slot.owner, name=slot.name)
    method.is_patch = True
    method.wraps_entry = any(holds(function_in(patch), entry.function) for entry in slot.entries())
    return method


def _dispatching(method: Method) -> Method:
    """A named method that has hooks of its own is called by name, so that they run."""
    name, is_getter = method.name, method.kind.is_getter

    def by_name(receiver: Any, /, *args: Any, **kwargs: Any) -> Any:
        found = getattr(receiver, name)
        return found if is_getter else found(*args, **kwargs)

    return method.evolve(invoke=by_name, is_dispatching=True)
