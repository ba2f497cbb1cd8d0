"""Notice the undoing of a patch that is older than the class's combined method.

    with mock.patch.object(Order, "save"):
        add_method(Order, "save", check, "before")  # as a lazy import might

On leaving, `mock` assigns the bare `save` over our function, and a plain class tells nobody. So the
class has an `UndoDetector`, which nothing else keeps. A newer patch would keep it, to put it back.
An older one knows nothing of it, so it dies, and calls back as it does.
"""

from __future__ import annotations

import operator
import weakref
from collections.abc import Callable

from mcombo._declare.records import BaseUndoDetector, Generated, Slot
from mcombo._install.lookup_proxies import Stored
from mcombo._reflect.attributes import is_ordinary, looked_up
from mcombo._reflect.classes import ABSENT
from mcombo._reflect.proxy import FunctionProxy

_own = object.__getattribute__  # quicker than through the proxy


class UndoDetector(BaseUndoDetector, Stored):
    """Stands for a slot's current version, and calls `on_undo` when it is thrown away."""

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


class _SettableUndoDetector(UndoDetector):
    __slots__ = ()

    def __set__(self, instance: object, value: object) -> None:
        _own(self, "slot").current.attribute.__set__(instance, value)

    def __delete__(self, instance: object) -> None:
        _own(self, "slot").current.attribute.__delete__(instance)


def attribute_of(version: Generated, slot: Slot, on_undo: Callable[[Slot], None]) -> object:
    """Return what the class should have, now that this version is the slot's current one.

    That is the version's own attribute, or an `UndoDetector` for it while a patch may be undone.
    """
    if not slot.awaits_undo or version.attribute is ABSENT:
        return version.attribute
    detector = None if slot.detector is None else slot.detector()
    if detector is None:
        is_settable = hasattr(type(version.attribute), "__set__")
        detector = (_SettableUndoDetector if is_settable else UndoDetector)(slot, on_undo)
        slot.detector = weakref.ref(detector)
    # Someone else's descriptor, such as an `lru_cache`, must keep its own type and attributes.
    is_foreign = version.attribute is not None and not is_ordinary(version.attribute)
    FunctionProxy.__init__(detector, version.attribute if is_foreign else version.function)
    return detector
