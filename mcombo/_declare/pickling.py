"""Let an object that refers to a class be pickled as part of that class."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from types import CellType
from typing import Any, ClassVar

_WAITING = "_waiting_state"


class PartOfClass:
    """A base for an attribute of a class that refers back to that class, so that it pickles.

    dill makes a class from its attributes, so they can't refer to it, except through a cell. So the
    object's state travels in a cell. dill fills cells last, and until then the object answers with
    its `while_loading` values.
    """

    while_loading: ClassVar[Mapping[str, object]] = {}

    def state(self) -> dict[str, object]:
        return dict(vars(self))

    def after_loading(self) -> None:
        """Make again whatever `state` left out."""

    def __getstate__(self) -> CellType:
        self._take_state()
        return CellType(self.state())

    def __setstate__(self, cell: CellType) -> None:
        vars(self)[_WAITING] = cell
        if not self._take_state():
            cls: type = type(self)
            self.__class__ = _loading(cls)

    def _take_state(self) -> bool:
        """Take the state out of its cell if that has been filled, and return whether we have it."""
        cell = vars(self).get(_WAITING)
        if cell is not None and cell.cell_contents is not None:
            vars(self).update(vars(self).pop(_WAITING).cell_contents)
            self.__class__ = vars(type(self)).get("_loaded", type(self))
            self.after_loading()
        return _WAITING not in vars(self)


@functools.cache
def _loading(cls: type[PartOfClass]) -> Any:
    """Return the subclass that an object has while it waits for its state.

    That subclass answers by `__getattr__`, which would slow down every attribute of the real class.
    """

    def find(self: PartOfClass, name: str) -> object:
        known = vars(self) if self._take_state() else self.while_loading
        if name not in known:
            raise AttributeError(name)
        return known[name]

    def reduce(self: PartOfClass, protocol: int) -> object:
        self._take_state()
        return object.__reduce_ex__(self, protocol)

    return type(
        cls.__name__, (cls,), {"__getattr__": find, "__reduce_ex__": reduce, "_loaded": cls}
    )
