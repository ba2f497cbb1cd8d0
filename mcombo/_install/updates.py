"""Adopt new classes, and rebuild combined methods when what they are made of changes."""

from __future__ import annotations

import abc
import weakref
from collections.abc import Iterable
from typing import NamedTuple, TypeVar

from mcombo import _hosts
from mcombo._collect.mro import Collected, collect, is_target, targets_of
from mcombo._collect.patches import is_older_patch_undone, may_be_a_patch
from mcombo._collect.patterns import (
    is_joined,
    joinable_among,
    members_of,
    patterns_in,
    patterns_of,
    refuse_patterns_used_elsewhere,
)
from mcombo._combine.generic import generic_of
from mcombo._combine.plan import Plan
from mcombo._combine.shape import Shape
from mcombo._declare import class_body
from mcombo._declare.method import Method
from mcombo._declare.records import (
    RECORD,
    ClassRecord,
    Slot,
    original_attribute,
    record_of,
    slot_holding,
    slot_of,
)
from mcombo._errors import CombinationError, InvalidMethodError
from mcombo._hosts.python import adopt_named_tuple
from mcombo._install import subclasses
from mcombo._install.compiled import LOCK
from mcombo._install.deferring import defer_where_needed
from mcombo._install.installed import Installed, all_installed_on, installed_in, installed_on
from mcombo._install.routing import Router
from mcombo._install.typos import warn_of_doubts, warn_of_near_misses, warn_of_unhookable
from mcombo._install.undo import attribute_of
from mcombo._install.watches import Watches, watches_for
from mcombo._reflect.attributes import is_autospec, is_instance_method
from mcombo._reflect.classes import ABSENT, family, lookup, mro_of, reports_assignment, write

MOST_REBUILT_AT_ONCE = 8
_Class = TypeVar("_Class", bound=type)


def ensure_record(cls: type) -> ClassRecord:
    return record_of(cls) or ClassRecord(cls, adopt_while_naming).attach()


def adopt(cls: type) -> None:
    """Give a new class its combined methods. Later calls do nothing."""
    with LOCK:
        record = record_of(cls)
        if record is None:
            try:
                class_body.read_into(ClassRecord(cls, adopt_while_naming))
                members = members_of(cls) if any(patterns_of(cls)) else None
                if members is not None:
                    refuse_patterns_used_elsewhere(patterns_in(record_of(cls)))
                    ensure_record(cls).joinable = joinable_among(members)
                    subclasses.listen(cls, adopt)
                targets = targets_of(cls)
                afterwards = _hosts.before_adoption(cls, targets)
                rebuild([(cls, name) for name in targets], is_new=True)
                defer_where_needed(cls, [*(members or ())], _match_again, is_new=True)
                for finish in afterwards:
                    finish()
            except Exception as error:
                # The class stays among its bases' subclasses until collected, and must be skipped.
                ensure_record(cls).failure = error
                raise
            _hosts.after_each_reload(_repair_reloaded)
            warn_of_doubts(cls)
            warn_of_near_misses(cls)
            warn_of_unhookable(cls, [*patterns_of(cls)])
        elif record.failure is not None:
            raise record.failure


def adopt_while_naming(cls: type) -> None:
    """`adopt`, from a `__set_name__`."""
    if record_of(cls) is not None:
        return
    try:
        adopt_named_tuple(cls, adopt) if issubclass(cls, tuple) else adopt(cls)
    except CombinationError:
        # Python 3.11 would wrap it in a RuntimeError, so leave it to a later call, if one is due.
        if not (subclasses.has_listening_base(cls) or reports_assignment(cls)):
            raise


def combine(cls: _Class) -> _Class:
    """Class decorator: combine the class's methods as it now stands.

    Put it above other class decorators, so that patterns cover the methods that those add or wrap.
    A class also needs it if a base doesn't pass `__init_subclass__` on.
    """
    if not isinstance(cls, type):
        raise CombinationError(f"@combine goes on a class, not on {cls!r}.")
    with LOCK:
        for base in reversed(cls.__mro__):
            if base is cls or class_body.is_unread(base):
                adopt(base)
        follow_new_bases(cls)
        if any(patterns_of(cls)):
            _move_hooks_outside_wrappers(cls)
            warn_of_doubts(cls)
        subclasses.listen(cls, adopt, is_permanent=True)
        abc.update_abstractmethods(cls)
    return cls


def can_move_hooks_outside(installed: Installed) -> bool:
    """Whether `combine` would make the class's patch on this method its primary.

    Operands and in-place hooks are part of the function that the patch wraps, so they can't move.
    """
    slot, plan = installed.slot, installed.plan
    patch = slot.patch()
    is_wrapper = is_instance_method(patch, slot.name) and not is_autospec(patch)
    is_movable = plan.is_chained and not plan.keeps_places
    return is_wrapper and is_movable and is_joined(slot.owner, slot.name)


def _move_hooks_outside_wrappers(cls: type) -> None:
    """Match the patterns again, and take each wrapper of a joined method for its primary."""
    slots = ensure_record(cls).slots
    wrapped = [each for each in all_installed_on(cls) if can_move_hooks_outside(each)]
    for each in wrapped:
        del slots[each.slot.name]
    try:
        rebuild_all(family(cls))
    except BaseException:
        slots.update({each.slot.name: each.slot for each in wrapped})
        raise
    for each in wrapped:
        each.slot.is_inside_wrapper = True
        each.retire()
        # Undoing that wrapper would bring back our own function, so there is nothing to await.
        slots[each.slot.name].awaits_undo = False
        if (new := installed_on(cls, each.slot.name)) is not None:
            _install(new)


def _match_again(cls: type) -> None:
    with LOCK:
        rebuild_all(family(cls))


def has_new_bases(cls: type) -> bool:
    """Whether `__bases__` was assigned, here or in a base, since its methods were combined."""
    return any(each.plan.chain.mro != cls.__mro__ for each in all_installed_on(cls))


def follow_new_bases(cls: type) -> None:
    """Bring the class and its subclasses up to date with their MROs."""
    with LOCK:
        members = filter(_is_usable, family(cls))
        rebuild_all([m for m in members if has_new_bases(m) or _lacks_a_slot(m)])


def _lacks_a_slot(cls: type) -> bool:
    return not all(slot_of(cls, name) for name in targets_of(cls))


def rebuild_all(classes: Iterable[type]) -> None:
    """Match patterns anew, and rebuild every combined method. If one can't be, none is changed."""
    before = {cls: ensure_record(cls).joinable for cls in filter(_is_usable, classes)}
    members = {cls: members_of(cls) for cls in before}
    try:
        names = []
        for cls in before:
            record = ensure_record(cls)
            record.joinable = joinable_among(members[cls]) if any(patterns_of(cls)) else None
            names += [(cls, name) for name in targets_of(cls) | dict.fromkeys(record.slots)]
        rebuild(names)
        for cls in before:
            defer_where_needed(cls, [*members[cls]], _match_again, is_new=False)
    except BaseException:
        for cls, joinable in before.items():
            ensure_record(cls).joinable = joinable
        raise
    finally:
        for cls in before:
            release(cls)


def _is_usable(cls: type) -> bool:
    """Whether its definition has come far enough, and didn't fail."""
    record = record_of(cls)
    return record.failure is None if record else not class_body.is_unread(cls)


def up_to_date(cls: type, name: str) -> Installed | None:
    """The class's combined method for the name, rebuilt first if need be."""
    installed = installed_on(cls, name)
    if installed is not None and installed.is_ready() and name in cls.__dict__:
        if installed.is_in_its_class() or installed.slot.patch() is not ABSENT:
            return installed
    with LOCK:
        if not is_target(cls, name):
            return None
        adopt(cls)
        slot = slot_of(cls, name)
        if slot is not None and slot.awaits_host:
            rebuild([(cls, name)])  # by now the host has been, if it was coming
            slot.awaits_host = False
        rebuild([(cls, name)])
        return installed_on(cls, name)


_router = Router(up_to_date)


def affected_by(cls: type, attribute: str) -> list[tuple[type, str]]:
    """Each combined method, here or in a subclass, that depends on one attribute of the class."""
    found = []
    for member in filter(_is_usable, family(cls)):
        if slot_of(member, attribute) or is_target(member, attribute):
            found.append((member, attribute))
        for installed in all_installed_on(member):
            if attribute in installed.hook_names:
                found.append((member, installed.slot.name))
    return found


def follow_change(cls: type, attribute: str) -> None:
    """Bring up to date whatever depends on an attribute that was just set or deleted."""
    with LOCK:
        affected = affected_by(cls, attribute)
        # Of many subclasses, most are never called before the next change.
        can_wait = len(affected) > MOST_REBUILT_AT_ONCE and _is_ordinary_change(cls, attribute)
        for member, name in affected:
            stale = installed_on(member, name) if can_wait and member is not cls else None
            if stale is not None and stale.put_off_rebuilding():
                continue
            try:
                rebuild([(member, name)])
            except CombinationError:
                # Assignment never fails in plain Python, so the next call raises this instead.
                if (installed := installed_on(member, name)) is not None:
                    installed.retire()


def _is_ordinary_change(cls: type, attribute: str) -> bool:
    """Whether rebuilding may wait for a lookup. A property can't: assigning to it makes none."""
    return callable(lookup(cls, attribute))


def rebuild(names: Iterable[tuple[type, str]], *, is_new: bool = False) -> None:
    """Bring these up to date, bases first. If one can't be, none is changed."""
    with LOCK:
        changes = [_prepare(cls, name, is_new) for cls, name in names]
        for slot, _ in changes:
            if (old := installed_on(slot.owner, slot.name)) is not None:
                old.retire()
        # A base's function takes any other class for a `super()` call, so while it is installed
        # every subclass must have its own: they get theirs first, and lose theirs last.
        built = [new for _, new in changes if new is not None]
        for new in reversed(built):
            _install(new)
        for slot, kept in changes:
            if kept is None:
                _uninstall(slot)
        for new in built:
            subclasses.listen(new.slot.owner, adopt)
            new.start_watching(_is_outdated)
        for new in built:
            if len(new.slot.owner.__bases__) > 1:
                _note_crossings(new.plan)


class _Key(NamedTuple):
    """All that a combined method is made from. An old version with an equal key can come back."""

    mro: tuple[type, ...]
    methods: list[object]
    watches: Watches
    is_crossed: bool
    awaits_host: bool
    combination_version: int


def _prepare(cls: type, name: str, is_new: bool) -> tuple[Slot, Installed | None]:
    """The slot, and what it should hold: None once the name has no declared methods left."""
    slot = _slot_for(cls, name, is_new)
    if not is_new and not is_target(cls, name):
        _hosts.supply_held_back(slot)
        return slot, None
    try:
        return slot, _version_for(slot)
    except InvalidMethodError as error:
        if isinstance(error.method, Method):
            error.args = (_with_cause_and_last_resort(str(error), error.method, name),)
        raise


def _with_cause_and_last_resort(message: str, method: Method, name: str) -> str:
    """Lead a refusal with a clash of names, if there is one. Else end it with `exclude`."""
    old = method.origin.replaces
    is_plain_override = old is not None and old.is_hook and old.declaration is method.declaration
    if old and is_plain_override and not method.calls_inherited(method.name):
        return (
            f"{method} has the name of the hook {old}, and so takes its place. If you didn't mean "
            f"that, rename it, or start the hook's name with two underscores. {message}"
        )
    if not method.is_by_pattern or is_plain_override:
        return message
    return f"{message} To keep {name} out of {method.declaration.target!r}, add exclude={name!r}."


def _version_for(slot: Slot) -> Installed:
    cls, name = slot.owner, slot.name
    collected = collect(cls, name)
    plan = Plan(generic_of(cls, name, collected), _previous_shape(cls, name))
    watches = watches_for(cls, collected, plan)
    version = plan.generic.combination.version
    key = _Key(
        cls.__mro__, _identity(collected), watches, slot.is_crossed, slot.awaits_host, version
    )
    for known in slot.versions():
        if isinstance(known, Installed) and known.key == key:
            return known
    return Installed(slot, collected, plan, watches, key, _router)


def _slot_for(cls: type, name: str, is_new: bool) -> Slot:
    """A slot keeps its original, so undoing a `del` or a patch can bring an older slot back."""
    present, original = slot_of(cls, name), original_attribute(cls, name)
    for slot in present, slot_holding(cls.__dict__.get(name, ABSENT), cls, name):
        if slot is not None and slot.original is original:
            return slot
    slot = Slot(cls, name, original, is_new and original is ABSENT and _hosts.may_write(name))
    slot.awaits_undo = not is_new and may_be_a_patch(original, cls)
    slot.is_crossed = present is not None and present.is_crossed
    return slot


def _follow_undo(slot: Slot) -> None:
    """Put the hooks back on a method that the undoing of a patch has just restored.

    It runs once anything has been assigned over the slot's `UndoNotice`. `undo.py` shows how.
    """
    cls, name = slot.owner, slot.name
    with LOCK:
        record, held = record_of(cls), cls.__dict__.get(name, ABSENT)
        if record is None or record.slots.get(name) is not slot or slot_holding(held, cls, name):
            return
        write(cls, name, held)  # Python may not have cleared its cache of the old attribute yet
        if is_older_patch_undone(slot):
            if (old := installed_in(slot)) is not None:
                old.retire()
            del record.slots[name]
        follow_change(cls, name)


def _identity(collected: Collected) -> list[object]:
    """Equal for two collections of the very same functions in the very same roles."""
    return [
        (
            id(method.callee.attribute),
            id(method.origin.owner),
            id(method.declaration),
            method.origin.source,
            method.callee.is_called_by_name,
        )
        for row in collected.by_class
        for method in row
    ]


def _is_outdated(installed: Installed) -> bool:
    slot, key = installed.slot, installed.key
    try:
        methods = _identity(collect(slot.owner, slot.name))
    except CombinationError:  # which the next call raises
        return True
    return not isinstance(key, _Key) or key.methods != methods


def _previous_shape(cls: type, name: str) -> Shape | None:
    for base in cls.__mro__:
        installed = installed_on(base, name)
        if installed is not None and installed.plan.form is not None:
            return installed.plan.shape
    return None


def _install(new: Installed) -> None:
    slot = new.slot
    cls, old = slot.owner, slot.current
    is_patched = slot.patch() is not ABSENT
    record = ensure_record(cls)
    record.slots[slot.name] = slot
    if not (is_patched and record.shared.get(slot.name)):  # the patch may wrap that base's function
        record.shared[slot.name] = new.shares_with
    slot.current, slot.is_inside_wrapper = new, False
    if old is not None and old is not new:
        slot.retired = [each for each in slot.retired if each() not in (None, new)]
        slot.retired.append(weakref.ref(old))
    if not is_patched:
        attribute = attribute_of(new, slot, _follow_undo)
        if cls.__dict__.get(slot.name, ABSENT) is not attribute:
            write(cls, slot.name, attribute)


def _uninstall(slot: Slot) -> None:
    cls, record = slot.owner, record_of(slot.owner)
    held = cls.__dict__.get(slot.name, ABSENT)
    if held is None or slot_holding(held, cls, slot.name):
        write(cls, slot.name, slot.original)
    if record is not None:
        record.slots.pop(slot.name, None)
    release(cls)


def release(cls: type) -> None:
    """Take everything of ours off a class that has nothing left to combine."""
    record = record_of(cls)
    if targets_of(cls) or any(patterns_of(cls)) or (record is not None and record.slots):
        subclasses.listen(cls, adopt)  # the base that it relied on may just have stopped
    else:
        if record is None or not record.weakly_held:
            write(cls, RECORD, ABSENT)
        subclasses.stop_listening(cls)


def _note_crossings(plan: Plan) -> None:
    """Mark each base that `super()` passes through, to a primary that the base doesn't inherit.

    In `class C(A, B)`, a `super()` call that reaches A may go on to B. So A's function must not
    fill in the defaults of the primary that A itself would run.
    """
    generic = plan.generic
    nearest: type = object  # the class of the next method that `super()` reaches
    primary: type = object  # and that of the next primary
    links = generic.chain_of(generic.methods).links
    for base, link in reversed(list(zip(mro_of(generic.owner), links, strict=True))[1:]):
        if any(method.takes_arguments for method in link.primaries):
            nearest = primary = base
        elif link.has_placed:
            nearest = base
        slot = slot_of(base, generic.name)
        if slot is None or slot.is_crossed or (nearest in base.__mro__ and primary in base.__mro__):
            continue
        if (installed := installed_in(slot)) is not None and installed.plan.form is not None:
            slot.is_crossed = True
            if isinstance(installed.key, _Key) and installed.let_super_pass():
                installed.key = installed.key._replace(is_crossed=True)
            else:
                rebuild([(base, generic.name)])


def _repair_reloaded() -> None:
    from mcombo._install.reloading import repair  # only notebooks need it

    repair(follow_change)
