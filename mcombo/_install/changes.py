"""Find and rebuild the combined methods that an assignment to a class has outdated."""

from __future__ import annotations

from mcombo._collect.mro import is_target
from mcombo._collect.patches import is_older_patch_undone
from mcombo._declare.records import Slot, record_of, slot_behind, slot_of
from mcombo._errors import CombinationError
from mcombo._install.compiled import LOCK
from mcombo._install.installed import all_installed_on, installed_in, installed_on
from mcombo._install.rebuilding import is_usable, rebuild
from mcombo._reflect.classes import ABSENT, family, lookup, write

MOST_REBUILT_AT_ONCE = 8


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


def _is_ordinary_change(cls: type, attribute: str) -> bool:
    """Whether the subclasses may wait to be rebuilt until they are next looked up.

    They can't for a property, because to assign to one on an instance makes no lookup.
    """
    return callable(lookup(cls, attribute))


def follow_undo(slot: Slot) -> None:
    """Put the hooks back on a method that the undoing of a patch has just restored.

        with mock.patch.object(Order, "save"):
            add_method(Order, "save", check, "before")
        Order().save()  # must still run `check`

    It runs once anything has been assigned over the slot's `UndoDetector`.
    """
    cls, name = slot.owner, slot.name
    with LOCK:
        record, stored = record_of(cls), cls.__dict__.get(name, ABSENT)
        if record is None or record.slots.get(name) is not slot or slot_behind(stored, cls, name):
            return
        write(cls, name, stored)  # Python may not have cleared its cache of the old attribute yet
        if is_older_patch_undone(slot):
            if (old := installed_in(slot)) is not None:
                old.retire()
            del record.slots[name]
        follow_change(cls, name)
