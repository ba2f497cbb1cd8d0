"""Record calls as a tree, whether they return at once, are awaited or are iterated."""

from __future__ import annotations

import contextlib
import functools
import itertools
import reprlib
import time
from collections import deque
from collections.abc import Callable, Collection, Iterator
from contextvars import ContextVar
from typing import Any

from mcombo import _hosts
from mcombo._combine.plan import Plan
from mcombo._compile.stepping import Observer, followed
from mcombo._declare.method import Method


class TracedCall:
    """The record of one run of a method. If `method` is None, it is that of a whole call."""

    def __init__(
        self, method: Method | None, args: tuple[object, ...], kwargs: dict[str, object]
    ) -> None:
        self.method = method
        self.args = args
        self.kwargs = kwargs
        self.value: Any = None
        self.exception: BaseException | None = None
        self.seconds = 0.0
        self.children: list[TracedCall] = []
        self._plan: Plan | None = None
        self._number = 0
        self._secrets: list[object] = []
        # Written at the time, as the objects may change later.
        self._arguments = self._result = ""

    def __repr__(self) -> str:
        return f"<TracedCall {self.method} {self.args} {self.kwargs}>"


class _Hidden:
    def __repr__(self) -> str:
        return "<hidden>"


class _Brief(reprlib.Repr):
    def repr1(self, x: object, level: int) -> str:
        return f"<{type(x).__name__}>" if _hosts.is_lazy(type(x)) else super().repr1(x, level)


HIDDEN, _brief = _Hidden(), _Brief().repr
_is_describing = ContextVar("mcombo.describing", default=False)


def _described(*values: object, **keywords: object) -> str:
    """Return a short text of these values, without recording the calls that `repr` makes."""
    token = _is_describing.set(True)  # a `__repr__` may call the method that is traced
    try:
        return ", ".join((*map(_brief, values), *(f"{k}={_brief(v)}" for k, v in keywords.items())))
    finally:
        _is_describing.reset(token)


class Recorder:
    """Keeps the calls of one `trace` block as a tree."""

    def __init__(self, limit: int | None, hide: bool | Collection[str]) -> None:
        self.roots: deque[TracedCall] = deque(maxlen=limit)
        self.dropped = 0
        self._hide = hide
        self._numbers = itertools.count()
        self._running: ContextVar[TracedCall | None] = ContextVar("mcombo.trace", default=None)

    def calls(self) -> list[TracedCall]:
        """Return every record, in the order in which the calls started."""
        found = list(self.roots)
        for traced in found:
            found += traced.children
        return sorted(found, key=lambda traced: traced._number)

    def _shown(self, traced: TracedCall, value: object) -> object:
        return HIDDEN if any(value is secret for secret in traced._secrets) else value

    def _note_arguments(self, traced: TracedCall, parent: TracedCall | None) -> None:
        if self._hide:
            # By identity, so that a value stays hidden where another method names it otherwise.
            plan, method = traced._plan, traced.method
            own = plan.shape.interface.names if plan else method and method.callee.parameters
            names = itertools.chain(own.positional if own else (), itertools.repeat(""))
            given = [*zip(names, traced.args, strict=False), *traced.kwargs.items()]
            traced._secrets = [v for name, v in given if self._hide is True or name in self._hide]
            traced._secrets += parent._secrets if parent else ()
            traced.args = tuple(self._shown(traced, value) for value in traced.args)
            traced.kwargs = {k: self._shown(traced, v) for k, v in traced.kwargs.items()}
        traced._arguments = _described(*traced.args, **traced.kwargs)

    def note_value(self, traced: TracedCall, value: Any) -> Any:
        traced.value = value if value is None else self._shown(traced, value)
        traced._result = _described(traced.value)
        return value

    def run(self, traced: TracedCall, call: Callable[[], Any]) -> Any:
        """Make a call and record it. A coroutine or a generator is followed to its end."""
        if _is_describing.get():
            return call()
        parent, traced._number = self._running.get(), next(self._numbers)
        self._note_arguments(traced, parent)
        self.dropped += parent is None and len(self.roots) == self.roots.maxlen
        (self.roots if parent is None else parent.children).append(traced)
        with self.step(traced):
            result = call()
        step, finish = (functools.partial(each, traced) for each in (self.step, self.note_value))
        return followed(result, Observer(step, finish))

    @contextlib.contextmanager
    def step(self, traced: TracedCall) -> Iterator[None]:
        """Time a stretch in which this method is running, and make it the parent of other calls."""
        outer, start = self._running.get(), time.perf_counter()
        self._running.set(traced)
        try:
            yield
        except BaseException as error:
            traced.exception = error
            raise
        finally:
            traced.seconds += time.perf_counter() - start
            self._running.set(outer)
