"""`combine`: bring a class up to date with what was done to it after its definition."""

from __future__ import annotations

import abc
from typing import TypeVar

from mcombo._collect.mro import targets_of
from mcombo._collect.patterns import is_joined, patterns_of
from mcombo._declare import class_body
from mcombo._declare.records import ensure_record, slot_of
from mcombo._errors import CombinationError
from mcombo._install import subclasses
from mcombo._install.adoption import adopt
from mcombo._install.class_warnings import warn_of_mistakes
from mcombo._install.compiled import LOCK
from mcombo._install.installed import Installed, all_installed_on, installed_on
from mcombo._install.installing import install
from mcombo._install.rebuilding import is_usable, rebuild_all
from mcombo._reflect.attributes import is_autospec, is_instance_method
from mcombo._reflect.classes import family

_Class = TypeVar("_Class", bound=type)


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
        if patterns_of(cls):
            _move_hooks_outside_wrappers(cls)
            warn_of_mistakes(cls)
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
    is_movable = plan.is_chained and not plan.runs_in_place
    return is_wrapper and is_movable and is_joined(slot.owner, slot.name)


def _move_hooks_outside_wrappers(cls: type) -> None:
    """Match the patterns again, and make each wrapper of a joined method its new primary."""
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
            install(new)


def has_new_bases(cls: type) -> bool:
    """Whether `__bases__` was assigned, here or in a base, since its methods were combined."""
    return any(each.plan.chain.mro != cls.__mro__ for each in all_installed_on(cls))


def follow_new_bases(cls: type) -> None:
    """Bring the class and its subclasses up to date with their MROs."""
    with LOCK:
        members = filter(is_usable, family(cls))
        rebuild_all([m for m in members if has_new_bases(m) or _lacks_a_slot(m)])


def _lacks_a_slot(cls: type) -> bool:
    return not all(slot_of(cls, name) for name in targets_of(cls))
