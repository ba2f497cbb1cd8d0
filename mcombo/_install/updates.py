"""Step 5, install: keep each class's combined methods in step with what is declared."""

from __future__ import annotations

import abc
import weakref
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

from mcombo._collect.mro import Collected, collect, is_target, targets_of
from mcombo._combine.generic import generic_of
from mcombo._combine.plan import Plan
from mcombo._declare import class_body as _class_body
from mcombo._declare.marks import Adopting
from mcombo._declare.records import (
    ABSENT,
    LEDGER,
    Slot,
    ensure_ledger,
    family,
    is_entry_of,
    ledger_of,
    lookup,
    own_attribute,
    reports_assignment,
    slot_of,
    write,
)
from mcombo._errors import CombinationError
from mcombo._hosts import libraries as _hosts
from mcombo._install import typos as _typos
from mcombo._install.compiled import LOCK
from mcombo._install.installed import ClassEntry
from mcombo._install.watches import watches_for
from mcombo._reflect.attributes import bind

_Class = TypeVar("_Class", bound=type)


class Adopter:
    """An `__init_subclass__` that adopts the subclass, then does what the class did before."""

    def __init__(self, displaced: Any = ABSENT) -> None:
        self.displaced = displaced
        self.is_permanent = False  # asked for, rather than needed by some method

    def __get__(self, instance: object, subclass: Any) -> Callable[..., None]:
        holder = next(
            (base for base in subclass.__mro__ if base.__dict__.get("__init_subclass__") is self),
            None,
        )

        def __init_subclass__(**kwargs: Any) -> None:
            adopt(subclass)
            if self.displaced is not ABSENT:
                bind(self.displaced, None, subclass)(**kwargs)
            elif holder is not None:
                super(holder, subclass).__init_subclass__(**kwargs)
            else:  # another thread removed this adopter during the lookup
                super(subclass, subclass).__init_subclass__(**kwargs)

        return __init_subclass__


def ensure_adopter(cls: type, *, is_permanent: bool = False) -> None:
    if type(lookup(cls, "__init_subclass__")) is not Adopter:
        adopter = Adopter(cls.__dict__.get("__init_subclass__", ABSENT))
        adopter.is_permanent = is_permanent
        write(cls, "__init_subclass__", adopter)


def adopt(cls: type) -> None:
    """Give a new class its combined methods. Later calls do nothing."""
    with LOCK:
        ledger = ledger_of(cls)
        if ledger is None:
            try:
                _class_body.read(cls)
                targets = targets_of(cls)
                was_instrumented = _hosts.before_adoption(cls, targets)
                rebuild([(cls, name) for name in targets], is_new=True)
                _hosts.after_adoption(cls, targets, was_instrumented)
            except Exception as error:
                # The class stays among its bases' subclasses until collected, and must be skipped.
                ensure_ledger(cls).failure = error
                raise
            _typos.warn_of_near_misses(cls)
        elif ledger.failure is not None:
            raise ledger.failure


def _adopt_while_naming(cls: type) -> None:
    if ledger_of(cls) is not None:
        return
    try:
        _hosts.adopt_named_tuple(cls, adopt) if issubclass(cls, tuple) else adopt(cls)
    except CombinationError:
        # Python 3.11 would wrap it in a RuntimeError, so leave it to a later call, if one is due.
        is_retried = type(lookup(cls, "__init_subclass__", 1)) is Adopter
        if not (is_retried or reports_assignment(cls)):
            raise


Adopting.listener = _adopt_while_naming


def combine(cls: _Class) -> _Class:
    """Class decorator: combine methods although a base doesn't pass `__init_subclass__` on."""
    if not isinstance(cls, type):
        raise CombinationError(f"@combine goes on a class, not on {cls!r}.")
    with LOCK:
        for base in reversed(cls.__mro__):
            if base is cls or _class_body.is_unread(base):
                adopt(base)
        ensure_adopter(cls, is_permanent=True)
        abc.update_abstractmethods(cls)
    return cls


def affected_by(cls: type, attribute: str) -> list[tuple[type, str]]:
    """Each combined method, here or in a subclass, that depends on one attribute of the class."""
    found = []
    for member in family(cls):
        ledger = ledger_of(member)
        if ledger.failure is not None if ledger else _class_body.is_unread(member):
            continue
        slots = ledger.slots if ledger else {}
        if attribute in slots or is_target(member, attribute):
            found.append((member, attribute))
        found += [(member, n) for n, slot in slots.items() if attribute in slot.entry.hook_names]
    return found


def follow_change(cls: type, attribute: str) -> None:
    """Bring up to date whatever depends on an attribute that was just set or deleted."""
    with LOCK:
        for member, name in affected_by(cls, attribute):
            try:
                rebuild([(member, name)])
            except CombinationError:
                # Assignment never fails in plain Python, so the next call raises this instead.
                slot = slot_of(member, name)
                if slot is not None:
                    slot.entry.retire()


class _Change(NamedTuple):
    slot: Slot
    entry: ClassEntry | None  # None once the name has no declared methods left


def rebuild(names: Iterable[tuple[type, str]], *, is_new: bool = False) -> None:
    """Bring these up to date, bases first. If one can't be, none is changed."""
    with LOCK:
        changes = [_prepare(cls, name, is_new) for cls, name in names]
        for slot, _ in changes:
            if slot.entry is not None:
                slot.entry.retire()
        # A base's entry takes any other class for a `super()` call, so while it is installed
        # every subclass must have its own: they get theirs first, and lose theirs last.
        for slot, entry in reversed(changes):
            if entry is not None:
                _install(slot, entry)
        for slot, entry in changes:
            if entry is None:
                _uninstall(slot)
        for slot, entry in changes:
            if entry is not None:
                ensure_adopter(slot.owner)
                entry.activate()
        for _, entry in changes:
            if entry is not None and len(entry.slot.owner.__bases__) > 1:
                _widen_bases(entry.plan)


def _prepare(cls: type, name: str, is_new: bool) -> _Change:
    slot = slot_of(cls, name)
    if slot is None:
        slot = Slot(cls, name, own_attribute(cls, name))
        slot.awaits_host = is_new and slot.own is ABSENT and _hosts.may_be_written_later(name)
    else:
        slot.own = own_attribute(cls, name)  # `del cls.name` takes it, and leaves the hooks
    if not is_new and not is_target(cls, name):
        _hosts.supply_unwritten(slot)
        return _Change(slot, None)
    collected = collect(cls, name)
    plan = Plan(generic_of(cls, name, collected), _precedent(cls, name))
    watches = watches_for(cls, collected, plan)
    key = (_identity(collected), watches, slot.is_wide, slot.awaits_host)
    for entry in slot.entries():
        if entry.key == key:
            return _Change(slot, entry)
    return _Change(slot, ClassEntry(slot, collected, plan, watches, key))


def _identity(collected: Collected) -> list[object]:
    """Equal for two collections of the very same functions in the very same roles."""
    return [
        (
            id(method.attribute),
            id(method.owner),
            id(method.qualifiers),
            id(method.when),
            method.priority,
            method.is_patch,
            method.is_dispatching,
        )
        for level in collected.levels
        for method in level
    ]


def _precedent(cls: type, name: str) -> Plan | None:
    for base in cls.__mro__:
        slot = slot_of(base, name)
        if slot is not None and slot.entry is not None and slot.entry.plan.form is not None:
            return slot.entry.plan  # type: ignore[no-any-return]
    return None


def _install(slot: Slot, entry: ClassEntry) -> None:
    cls, old = slot.owner, slot.entry
    is_patched = slot.patch() is not ABSENT
    ensure_ledger(cls).slots[slot.name] = slot
    slot.entry = entry
    if old is not None and old is not entry:
        slot.retired = [each for each in slot.retired if each() not in (None, entry)]
        slot.retired.append(weakref.ref(old))
    if not is_patched and cls.__dict__.get(slot.name, ABSENT) is not entry.attribute:
        write(cls, slot.name, entry.attribute)


def _uninstall(slot: Slot) -> None:
    cls, ledger = slot.owner, ledger_of(slot.owner)
    current = cls.__dict__.get(slot.name, ABSENT)
    if current is None or is_entry_of(current, cls, slot.name):
        write(cls, slot.name, slot.own)
    if ledger is not None:
        ledger.slots.pop(slot.name, None)
    release(cls)


def release(cls: type) -> None:
    """Take everything of ours off a class that has nothing left to combine."""
    ledger = ledger_of(cls)
    if targets_of(cls) or (ledger is not None and ledger.slots):
        ensure_adopter(cls)  # the base that it relied on may just have lost its own
        return
    write(cls, LEDGER, ABSENT)
    adopter = cls.__dict__.get("__init_subclass__")
    if type(adopter) is Adopter and not adopter.is_permanent:
        write(cls, "__init_subclass__", adopter.displaced)


def _widen_bases(plan: Plan) -> None:
    """Let a base's entry accept any call, if `super()` passes through it to another primary."""
    generic = plan.generic
    following = None
    levels: Sequence[Any] = generic.methods
    for base, level in reversed(list(zip(generic.owner.__mro__, levels, strict=True))[1:]):
        following = next((m for m in level if not m.qualifiers and m.takes_arguments), following)
        slot = slot_of(base, generic.name)
        if following is None or slot is None or not slot.entry.is_exact:
            continue
        fits = following.is_bare and following.parameters.same_as(slot.entry.plan.model.parameters)
        if not fits and following.owner not in base.__mro__:
            slot.is_wide = True
            rebuild([(base, generic.name)])
