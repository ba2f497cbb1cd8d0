"""Adopt new classes, and rebuild combined methods when what they are made of changes."""

from __future__ import annotations

import weakref
from collections.abc import Iterable

from mcombo import _hosts
from mcombo._collect.mro import is_target, targets_of
from mcombo._collect.patches import is_older_patch_undone, may_be_a_patch
from mcombo._collect.patterns import (
    joinable_among,
    members_of,
    patterns_in,
    patterns_of,
    refuse_patterns_used_elsewhere,
)
from mcombo._declare import class_body
from mcombo._declare.method import Method
from mcombo._declare.records import (
    RECORD,
    Callbacks,
    ClassRecord,
    Slot,
    callbacks_of,
    ensure_record,
    original_attribute,
    record_of,
    records_along,
    slot_holding,
    slot_of,
)
from mcombo._errors import CombinationError, InvalidMethodError
from mcombo._hosts.python import adopt_named_tuple
from mcombo._install import subclasses
from mcombo._install.compiled import LOCK
from mcombo._install.crossings import note_crossings
from mcombo._install.deferring import defer_where_needed
from mcombo._install.installed import Installed, all_installed_on, installed_in, installed_on
from mcombo._install.routing import Router
from mcombo._install.typos import warn_of_doubts, warn_of_near_misses, warn_of_unhookable
from mcombo._install.undo import attribute_of
from mcombo._install.versions import is_outdated, version_for
from mcombo._reflect.classes import ABSENT, family, lookup, reports_assignment, write

MOST_REBUILT_AT_ONCE = 8


def adopt(cls: type) -> None:
    """Give a new class its combined methods. Later calls do nothing."""
    with LOCK:
        record = record_of(cls)
        if record is None:
            try:
                class_body.read_into(ClassRecord(cls, CALLBACKS))
                members = members_of(cls) if patterns_of(cls) else None
                if members is not None:
                    refuse_patterns_used_elsewhere(patterns_in(record_of(cls)))
                    ensure_record(cls).joinable = joinable_among(members)
                    subclasses.listen(cls, adopt)
                targets = targets_of(cls)
                afterwards = _hosts.before_adoption(cls, targets)
                rebuild([(cls, name) for name in targets], is_new=True)
                defer_where_needed(cls, [*(members or ())], match_again, is_new=True)
                for finish in afterwards:
                    finish()
            except Exception as error:
                # The class stays among its bases' subclasses until collected, and must be skipped.
                ensure_record(cls, CALLBACKS).failure = error
                raise
            _hosts.after_each_reload(_repair_reloaded)
            warn_of_doubts(cls)
            warn_of_near_misses(cls)
            warn_of_unhookable(cls, patterns_of(cls))
        elif record.failure is not None:
            raise record.failure


def adopt_while_naming(cls: type) -> None:
    """Adopt a class from a `__set_name__`, while Python is still making it."""
    if record_of(cls) is not None:
        return
    try:
        adopt_named_tuple(cls, adopt) if issubclass(cls, tuple) else adopt(cls)
    except CombinationError:
        # Python 3.11 would wrap it in a RuntimeError, so leave it to a later call, if one is due.
        if not (subclasses.has_listening_base(cls) or reports_assignment(cls)):
            raise


def match_again(cls: type) -> None:
    with LOCK:
        rebuild_all(family(cls))


def rebuild_all(classes: Iterable[type]) -> None:
    """Match patterns anew, and rebuild every combined method. If one can't be, none is changed."""
    members = {cls: members_of(cls) for cls in filter(is_usable, classes)}
    records = [ensure_record(cls) for cls in members if records_along(cls.__mro__)]
    before = {record: record.joinable for record in records}
    try:
        names = []
        for record in records:
            cls = record.owner
            record.joinable = joinable_among(members[cls]) if patterns_of(cls) else None
            names += [(cls, name) for name in targets_of(cls) | dict.fromkeys(record.slots)]
        rebuild(names)
        for cls in members:
            defer_where_needed(cls, [*members[cls]], match_again, is_new=False)
    except BaseException:
        for record in records:
            record.joinable = before[record]
        raise
    finally:
        for cls in members:
            release(cls)


def is_usable(cls: type) -> bool:
    """Whether its definition has come far enough, and didn't fail."""
    record = record_of(cls)
    return record.failure is None if record else not class_body.is_unread(cls)


def up_to_date(cls: type, name: str) -> Installed | None:
    """Return the class's combined method for the name, rebuilt first if need be."""
    installed = installed_on(cls, name)
    if installed is not None and installed.is_ready() and name in cls.__dict__:
        if installed.is_in_its_class() or installed.slot.patch() is not ABSENT:
            return installed
    with LOCK:
        if not is_target(cls, name):
            return None
        callbacks_of(cls).adopt(cls)
        slot = slot_of(cls, name)
        if slot is not None and slot.awaits_host:
            rebuild([(cls, name)])  # by now the host has been, if it was coming
            slot.awaits_host = False
        rebuild([(cls, name)])
        return installed_on(cls, name)


_router = Router(up_to_date)


def affected_by(cls: type, attribute: str) -> list[tuple[type, str]]:
    """List the combined methods, here or in a subclass, that depend on this attribute."""
    found = []
    for member in filter(is_usable, family(cls)):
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
            install(new)
        for slot, kept in changes:
            if kept is None:
                uninstall(slot)
        for new in built:
            subclasses.listen(new.slot.owner, callbacks_of(new.slot.owner).adopt)
            new.start_watching(is_outdated)
        for new in built:
            if len(new.slot.owner.__bases__) > 1:
                note_crossings(new.plan, rebuild)


def _prepare(cls: type, name: str, is_new: bool) -> tuple[Slot, Installed | None]:
    """Build a name's combined method without installing it, and return it with its slot.

    The method is None if the name has no declared methods left.
    """
    slot = slot_for(cls, name, is_new)
    if not is_new and not is_target(cls, name):
        _hosts.supply_held_back(slot)
        return slot, None
    try:
        return slot, version_for(slot, _router)
    except InvalidMethodError as error:
        if isinstance(error.method, Method):
            error.args = (_with_cause_and_last_resort(str(error), error.method, name),)
        raise


def _with_cause_and_last_resort(message: str, method: Method, name: str) -> str:
    """Lead a refusal with a clash of names, if there is one. Else end it with `exclude`."""
    old = method.hook_replaced()
    if old and not method.calls_inherited(method.name):
        return (
            f"{method} has the name of the hook {old}, and so takes its place. If you didn't mean "
            f"that, rename it, or start the hook's name with two underscores. {message}"
        )
    if not method.is_by_pattern or old:
        return message
    return f"{message} To keep {name} out of {method.declaration.target!r}, add exclude={name!r}."


def slot_for(cls: type, name: str, is_new: bool) -> Slot:
    """Return the slot for the class's present plain method, which may be an older or a new one.

    A slot keeps its original, so undoing a `del` or a patch can bring an older slot back.
    """
    present, original = slot_of(cls, name), original_attribute(cls, name)
    for slot in present, slot_holding(cls.__dict__.get(name, ABSENT), cls, name):
        if slot is not None and slot.original is original:
            return slot
    slot = Slot(cls, name, original, is_new and original is ABSENT and _hosts.may_write(name))
    slot.awaits_undo = not is_new and may_be_a_patch(original, cls)
    slot.is_crossed = present is not None and present.is_crossed
    return slot


def follow_undo(slot: Slot) -> None:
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


def install(new: Installed) -> None:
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
        attribute = attribute_of(new, slot, record.callbacks.follow_undo)
        if cls.__dict__.get(slot.name, ABSENT) is not attribute:
            write(cls, slot.name, attribute)


def uninstall(slot: Slot) -> None:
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
    if targets_of(cls) or patterns_of(cls) or (record is not None and record.slots):
        # The base that listened for it may just have stopped.
        subclasses.listen(cls, callbacks_of(cls).adopt)
    else:
        if record is None or not record.weakly_held:
            write(cls, RECORD, ABSENT)
        subclasses.stop_listening(cls)


def _repair_reloaded() -> None:
    from mcombo._install.reloading import repair  # only notebooks need it

    repair(follow_change)


CALLBACKS = Callbacks(adopt, adopt_while_naming, follow_undo)
