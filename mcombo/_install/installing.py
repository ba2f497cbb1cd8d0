"""Put a combined method in its class, and take it out again."""

from __future__ import annotations

import weakref

from mcombo import _hosts
from mcombo._collect.mro import targets_of
from mcombo._collect.patches import may_be_a_patch
from mcombo._collect.patterns import patterns_of
from mcombo._declare.records import (
    RECORD,
    Slot,
    callbacks_of,
    ensure_record,
    original_attribute,
    record_of,
    slot_behind,
    slot_of,
)
from mcombo._install import subclasses
from mcombo._install.installed import Installed
from mcombo._install.undo import attribute_of
from mcombo._reflect.classes import ABSENT, write


def slot_for(cls: type, name: str, is_new: bool) -> Slot:
    """Return the slot for the class's present plain method, which may be an older or a new one.

    A slot keeps its original, so undoing a `del` or a patch can bring an older slot back.
    """
    present, original = slot_of(cls, name), original_attribute(cls, name)
    for slot in present, slot_behind(cls.__dict__.get(name, ABSENT), cls, name):
        if slot is not None and slot.original is original:
            return slot
    slot = Slot(cls, name, original, is_new and original is ABSENT and _hosts.may_write(name))
    slot.awaits_undo = not is_new and may_be_a_patch(original, cls)
    slot.is_crossed = present is not None and present.is_crossed
    return slot


def install(new: Installed) -> None:
    """Make this the current version of its slot, and store it in the class unless it is patched."""
    slot = new.slot
    cls, old = slot.owner, slot.current
    is_patched = slot.patch() is not ABSENT
    record = ensure_record(cls)
    record.slots[slot.name] = slot
    # A patch may wrap that base's function, so the entry must outlast it.
    if not (is_patched and record.same_as_base.get(slot.name)):
        record.same_as_base[slot.name] = new.same_as_base
    slot.current, slot.is_inside_wrapper = new, False
    if old is not None and old is not new:
        slot.retired = [each for each in slot.retired if each() not in (None, new)]
        slot.retired.append(weakref.ref(old))
    if not is_patched:
        attribute = attribute_of(new, slot, record.callbacks.follow_undo)
        if cls.__dict__.get(slot.name, ABSENT) is not attribute:
            write(cls, slot.name, attribute)


def uninstall(slot: Slot) -> None:
    """Give the class back the attribute that the slot displaced, and forget the slot."""
    cls, record = slot.owner, record_of(slot.owner)
    stored = cls.__dict__.get(slot.name, ABSENT)
    if stored is None or slot_behind(stored, cls, slot.name):
        write(cls, slot.name, slot.original)
    if record is not None:
        record.slots.pop(slot.name, None)
    release(cls)


def release(cls: type) -> None:
    """Take our record and listener off a class if it has nothing left to combine."""
    record = record_of(cls)
    if targets_of(cls) or patterns_of(cls) or (record is not None and record.slots):
        # The base that listened for it may just have stopped.
        subclasses.listen(cls, callbacks_of(cls).adopt)
    else:
        if record is None or not record.weakly_referenced:
            write(cls, RECORD, ABSENT)
        subclasses.stop_listening(cls)
