"""Put combined methods right after a reloader has written new code into them."""

from __future__ import annotations

from collections.abc import Callable
from types import CellType, FunctionType

from mcombo._declare.marks import GENERATED
from mcombo._declare.method import Method, Source, read
from mcombo._declare.records import RECORD, ClassRecord, record_of
from mcombo._install.compiled import LOCK, everything
from mcombo._install.installed import Installed, installed_on
from mcombo._reflect.attributes import as_attribute, function_in, kind_of
from mcombo._reflect.classes import ABSENT, family, write
from mcombo._reflect.parameters import parameters_of
from mcombo._reflect.wrappers import copy_code, innermost


def repair(follow_change: Callable[[type, str], None]) -> None:
    """Find the combined methods that a reloader has changed, and rebuild them from the new code."""
    with LOCK:
        damaged = [
            each for each in everything() if isinstance(each, Installed) and _is_damaged(each)
        ]
        by_class: dict[type, list[Installed]] = {}
        for each in sorted(damaged, key=lambda each: len(each.slot.owner.__mro__)):
            by_class.setdefault(each.slot.owner, []).append(each)
        changed = [(cls, name) for cls, some in by_class.items() for name in _restore(cls, some)]
        for cls, name in changed:
            for stale in filter(None, (installed_on(member, name) for member in family(cls))):
                stale.key, stale.slot.retired = None, []  # the same functions, but other code
        for cls, name in changed:
            follow_change(cls, name)


def _is_damaged(installed: Installed) -> bool:
    cls = installed.slot.owner
    return (
        installed.is_current
        and installed.code is not None
        and (
            installed.function.__code__ is not installed.code
            or (RECORD in cls.__dict__ and record_of(cls) is None)
            or any(map(_has_other_parameters, installed.plan.generic.declared))
        )
    )


def _has_other_parameters(method: Method) -> bool:
    then, now = method.callee.all_parameters, parameters_of(method.callee.written)
    return then is not None and now is not None and not now.same_as(then)


def _restore(cls: type, damaged: list[Installed]) -> set[str]:
    """Give the class its own record and plain attributes again. Returns the names to rebuild."""
    found: ClassRecord = cls.__dict__[RECORD]
    record = found if found.owner is cls else ClassRecord(cls, found.callbacks).attach()
    if record is not found:  # the whole class was made anew, and copied over this one
        record.take_over(found)
    for installed in damaged:
        _restore_one(record, installed)
    for methods in record.methods.values():
        methods[:] = [
            m.but(callee=read(m.attribute, m.name, m.declaration))
            if _has_other_parameters(m)
            else m
            for m in methods
        ]
    return {*found.slots, *(installed.slot.name for installed in damaged)}


def _restore_one(record: ClassRecord, installed: Installed) -> None:
    """Take the user's new code out of one combined method, and empty its slot."""
    slot, function = installed.slot, installed.function
    new = function.__dict__.get(GENERATED)
    if isinstance(new, Installed) and new is not installed:
        if new.slot.original is not ABSENT or new.slot.owner.__name__ == slot.owner.__name__:
            slot.original = _updated(slot.original, new.slot.original)
        old_ones, new_ones = (_unnamed(each) for each in (installed, new))
        for old, fresh in zip(old_ones, new_ones, strict=False):
            if old.qualifiers == fresh.qualifiers and copy_code(fresh.attribute, old.attribute):
                methods = record.methods.get(slot.name, [])
                methods[:] = [
                    m.but(callee=old.callee) if m.attribute is fresh.attribute else m
                    for m in methods
                ]
    elif function.__code__ is not installed.code and slot.original is not ABSENT:
        slot.original = _as_written(function, slot.original, slot.owner)
    installed.retire()
    if slot.owner.__dict__.get(slot.name) is installed.attribute:
        write(slot.owner, slot.name, slot.original)
    record.slots.pop(slot.name, None)


def _unnamed(installed: Installed) -> list[Method]:
    row = installed.plan.generic.methods[0]
    return [m for m in row if not m.is_plain and m.origin.source is Source.UNNAMED]


def _updated(old: object, new: object) -> object:
    """Return the old attribute with the new code copied into it, or the new one if that fails.

    The old one is better, because its `super()` refers to the class that instances still have.
    """
    return old if copy_code(new, old) else new


def _as_written(function: FunctionType, original: object, owner: type) -> object:
    """Rebuild the user's primary from code that the reloader copied into our combined function."""
    code = function.__code__
    code = code.replace(co_qualname=f"{owner.__qualname__}.{code.co_name}")
    home = function_in(original) if function.__dict__ else innermost(original)
    cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
    closure = tuple(CellType(owner) if name == "__class__" else cell for name, cell in cells)
    made = FunctionType(
        code, getattr(home, "__globals__", {}), None, function.__defaults__, closure
    )
    made.__kwdefaults__, made.__doc__ = function.__kwdefaults__, function.__doc__
    made.__dict__.update(function.__dict__)
    return as_attribute(made, kind_of(original, code.co_name), code.co_name, original)
