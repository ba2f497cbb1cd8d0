"""Build a class's combined methods anew, so that all of them change or none does."""

from __future__ import annotations

from collections.abc import Iterable

from mcombo import _hosts
from mcombo._collect.mro import is_target, targets_of
from mcombo._collect.patterns import joinable_among, members_of, patterns_of
from mcombo._declare import class_body
from mcombo._declare.method import Method
from mcombo._declare.records import (
    Slot,
    callbacks_of,
    ensure_record,
    record_of,
    records_along,
    slot_of,
)
from mcombo._errors import InvalidMethodError
from mcombo._install import subclasses
from mcombo._install.compiled import LOCK
from mcombo._install.crossings import note_crossings
from mcombo._install.installed import Installed, installed_on
from mcombo._install.installing import install, release, slot_for, uninstall
from mcombo._install.routing import Router
from mcombo._install.stand_ins import put_stand_ins
from mcombo._install.versions import is_outdated, version_for
from mcombo._reflect.classes import ABSENT, family


def rebuild(names: Iterable[tuple[type, str]], *, is_new: bool = False) -> None:
    """Bring these combined methods up to date. If one can't be built, none is changed.

    Each item is a class and a name. Bases must come before their subclasses.
    """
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
            subclasses.listen(new.slot.owner, ensure_record(new.slot.owner).callbacks.adopt)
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
        _hosts.supply_unwritten_method(slot)
        return slot, None
    try:
        return slot, version_for(slot, _router)
    except InvalidMethodError as error:
        if isinstance(error.method, Method):
            error.args = (_with_cause_and_last_resort(str(error), error.method, name),)
        raise


def _with_cause_and_last_resort(message: str, method: Method, name: str) -> str:
    """Add advice to the message that refuses a method.

    If the method replaced a hook by having its name, that is the likely cause, so it goes first. If
    it is a pattern's hook, the message ends with how to exclude the target.
    """
    old = method.hook_replaced()
    if old and not method.calls_inherited(method.name):
        return (
            f"{method} has the name of the hook {old}, and so takes its place. If you didn't mean "
            f"that, rename it, or start the hook's name with two underscores. {message}"
        )
    if not method.is_by_pattern or old:
        return message
    return f"{message} To keep {name} out of {method.declaration.target!r}, add exclude={name!r}."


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
            put_stand_ins(cls, [*members[cls]], match_again, is_new=False)
    except BaseException:
        for record in records:
            record.joinable = before[record]
        raise
    finally:
        for cls in members:
            release(cls)


def match_again(cls: type) -> None:
    """Match the patterns of a class and its subclasses again."""
    with LOCK:
        rebuild_all(family(cls))


def is_usable(cls: type) -> bool:
    """Whether the class has been defined far enough to be rebuilt, and without an error."""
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
