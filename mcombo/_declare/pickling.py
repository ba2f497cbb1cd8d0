"""Let an object that refers to a class be pickled as part of that class."""

from __future__ import annotations

from collections.abc import Mapping
from types import CellType
from typing import TYPE_CHECKING, ClassVar

_WAITING = "_waiting_state"


class PartOfClass:
    """dill makes a class from its attributes, so they can't refer to it, except through a cell.

    It fills cells last. Until then the object answers with its `while_loading` values.
    """

    while_loading: ClassVar[Mapping[str, object]] = {}

    def state(self) -> dict[str, object]:
        return dict(vars(self))

    def __getstate__(self) -> CellType:
        self._take_state()
        return CellType(self.state())

    def __setstate__(self, cell: CellType) -> None:
        vars(self)[_WAITING] = cell
        self._take_state()

    def _take_state(self) -> bool:
        """Whether it has its state by now."""
        cell = vars(self).get(_WAITING)
        if cell is not None and cell.cell_contents is not None:
            vars(self).update(vars(self).pop(_WAITING).cell_contents)
        return _WAITING not in vars(self)

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            known = vars(self) if self._take_state() else self.while_loading
            if name not in known:
                raise AttributeError(name)
            return known[name]
