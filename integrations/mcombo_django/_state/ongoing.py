"""Know what the running code is inside of, such as a save, in any thread or task."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Generic, TypeVar

_Value = TypeVar("_Value")


class Ongoing(Generic[_Value]):
    """A context variable whose value ends with its block, even in a copy of the context.

    A task that starts during a save gets such a copy. So does a thread on free-threaded Python, and
    a pool's worker keeps its copy for good.
    """

    def __init__(self, name: str) -> None:
        self._boxes: ContextVar[tuple[list[_Value], ...]] = ContextVar(name, default=())

    @contextlib.contextmanager
    def during(self, value: _Value) -> Iterator[None]:
        box = [value]
        token = self._boxes.set((*filter(None, self._boxes.get()), box))
        try:
            yield
        finally:
            box.clear()
            self._boxes.reset(token)

    def all(self) -> list[_Value]:
        """Return the values of the blocks that are still running, outermost first."""
        return [value for box in self._boxes.get() for value in box]

    def innermost(self) -> _Value | None:
        for box in reversed(self._boxes.get()):
            for value in box:
                return value
        return None
