"""Notice the undoing of a patch that is older than the class's combined method.

    with mock.patch.object(Order, "save"):
        add_method(Order, "save", check, "before")  # as a lazy import might

On leaving, `mock` assigns the bare `save` over our function, and a plain class tells nobody. So the
class holds an `UndoNotice`, which nothing else keeps. A newer patch would keep it, to put it back.
An older one knows nothing of it, so it dies, and calls back as it does.
"""

from __future__ import annotations

import operator
import weakref
from collections.abc import Callable
from types import FunctionType

from mcombo._declare.records import Generated, Notice, Slot
from mcombo._install.inheriting import Stored
from mcombo._reflect.attributes import function_in, is_mock, is_ordinary, looked_up
from mcombo._reflect.classes import ABSENT
from mcombo._reflect.proxy import FunctionProxy

_own = object.__getattribute__  # quicker than through the proxy


def may_be_a_patch(attribute: object, cls: type) -> bool:
    """Whether this could have been assigned, as it is no bare `def` of the class's own body."""
    function = function_in(attribute)
    if type(function) is FunctionType:
        holder = function.__code__.co_qualname.rpartition(".")[0]
        return is_ordinary(attribute) and holder != cls.__qualname__
    has_get = hasattr(type(attribute), "__get__")
    return attribute is None or is_mock(attribute) or (callable(attribute) and not has_get)


class UndoNotice(Notice, Stored):
    __slots__ = ("on_undo",)

    def __init__(self, slot: Slot, on_undo: Callable[[Slot], None]) -> None:
        object.__setattr__(self, "slot", slot)
        object.__setattr__(self, "on_undo", on_undo)

    def __get__(self, instance: object, owner: type | None = None) -> object:
        return looked_up(_own(self, "slot").current.attribute, instance, owner)

    def __reduce_ex__(self, protocol: object) -> tuple[object, ...]:
        # No patch travels with the class, so its copy holds the attribute itself.
        return operator.getitem, ([self.slot.current and self.slot.current.attribute], 0)

    def __del__(self) -> None:
        _own(self, "on_undo")(_own(self, "slot"))


class _SettableUndoNotice(UndoNotice):
    __slots__ = ()

    def __set__(self, instance: object, value: object) -> None:
        _own(self, "slot").current.attribute.__set__(instance, value)

    def __delete__(self, instance: object) -> None:
        _own(self, "slot").current.attribute.__delete__(instance)


def attribute_of(version: Generated, slot: Slot, on_undo: Callable[[Slot], None]) -> object:
    """What the class should hold, now that this version is the slot's current one."""
    if not slot.awaits_undo or version.attribute is ABSENT:
        return version.attribute
    notice = None if slot.notice is None else slot.notice()
    if notice is None:
        is_settable = hasattr(type(version.attribute), "__set__")
        notice = (_SettableUndoNotice if is_settable else UndoNotice)(slot, on_undo)
        slot.notice = weakref.ref(notice)
    FunctionProxy.__init__(notice, version.function)
    return notice
