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
from types import AsyncGeneratorType, CoroutineType, GeneratorType
from typing import Any

from mcombo import _hosts
from mcombo._combine.plan import Plan
from mcombo._declare.method import Method


class Record:
    """One run of one method; or, with no `method`, one whole call."""

    def __init__(
        self, method: Method | None, args: tuple[object, ...], kwargs: dict[str, object]
    ) -> None:
        self.method = method
        self.args = args
        self.kwargs = kwargs
        self.value: Any = None
        self.exception: BaseException | None = None
        self.seconds = 0.0
        self.children: list[Record] = []
        self._plan: Plan | None = None
        self._number = 0
        self._secrets: list[object] = []
        # Written at the time, as the objects may change later.
        self._arguments = self._result = ""

    def __repr__(self) -> str:
        return f"<Record {self.method} {self.args} {self.kwargs}>"


class _Hidden:
    def __repr__(self) -> str:
        return "<hidden>"


class _Brief(reprlib.Repr):
    def repr1(self, x: object, level: int) -> str:
        return f"<{type(x).__name__}>" if _hosts.is_lazy(type(x)) else super().repr1(x, level)


HIDDEN, _brief = _Hidden(), _Brief().repr
_is_describing = ContextVar("mcombo.describing", default=False)


def _described(*values: object, **named: object) -> str:
    token = _is_describing.set(True)  # a `__repr__` may call the method that is traced
    try:
        return ", ".join((*map(_brief, values), *(f"{k}={_brief(v)}" for k, v in named.items())))
    finally:
        _is_describing.reset(token)


class Recorder:
    def __init__(self, limit: int | None, hide: bool | Collection[str]) -> None:
        self.roots: deque[Record] = deque(maxlen=limit)
        self.dropped = 0
        self._hide = hide
        self._numbers = itertools.count()
        self._running: ContextVar[Record | None] = ContextVar("mcombo.trace", default=None)

    def records(self) -> list[Record]:
        """In order of starting."""
        found = list(self.roots)
        for record in found:
            found += record.children
        return sorted(found, key=lambda record: record._number)

    def _shown(self, record: Record, value: object) -> object:
        return HIDDEN if any(value is secret for secret in record._secrets) else value

    def _note_arguments(self, record: Record, parent: Record | None) -> None:
        if self._hide:
            # By identity, so that a value stays hidden where another method names it otherwise.
            plan, method = record._plan, record.method
            own = plan.shape.signature.names if plan else method and method.callee.parameters
            names = itertools.chain(own.positional if own else (), itertools.repeat(""))
            given = [*zip(names, record.args, strict=False), *record.kwargs.items()]
            record._secrets = [v for name, v in given if self._hide is True or name in self._hide]
            record._secrets += parent._secrets if parent else ()
            record.args = tuple(self._shown(record, value) for value in record.args)
            record.kwargs = {k: self._shown(record, v) for k, v in record.kwargs.items()}
        record._arguments = _described(*record.args, **record.kwargs)

    def note_value(self, record: Record, value: Any) -> Any:
        record.value = value if value is None else self._shown(record, value)
        record._result = _described(record.value)
        return value

    def run(self, record: Record, call: Callable[[], Any]) -> Any:
        if _is_describing.get():
            return call()
        parent, record._number = self._running.get(), next(self._numbers)
        self._note_arguments(record, parent)
        self.dropped += parent is None and len(self.roots) == self.roots.maxlen
        (self.roots if parent is None else parent.children).append(record)
        with self.step(record):
            result = call()
        if type(result) is CoroutineType:
            return self._await(record, result)
        if type(result) is GeneratorType:
            return _follow(_Steps(self, record, result))
        if type(result) is AsyncGeneratorType:
            return _AsyncSteps(self, record, result)
        return self.note_value(record, result)

    @contextlib.contextmanager
    def step(self, record: Record) -> Iterator[None]:
        """A stretch of time in which the method is the one running."""
        outer, start = self._running.get(), time.perf_counter()
        self._running.set(record)
        try:
            yield
        except BaseException as error:
            record.exception = error
            raise
        finally:
            record.seconds += time.perf_counter() - start
            self._running.set(outer)

    async def _await(self, record: Record, coroutine: Any) -> Any:
        with self.step(record):
            return self.note_value(record, await coroutine)


def _follow(steps: _Steps) -> Any:
    return (yield from steps)


class _Steps:
    def __init__(self, recorder: Recorder, record: Record, generator: Any) -> None:
        self._recorder = recorder
        self._record = record
        self._generator = generator

    def _take(self, action: str, *args: object) -> Any:
        with self._recorder.step(self._record):
            try:
                return getattr(self._generator, action)(*args)
            except StopIteration as stop:
                self._record.value = stop.value
        raise StopIteration(self._record.value)

    def __iter__(self) -> _Steps:
        return self

    def __next__(self) -> Any:
        return self._take("send", None)

    def send(self, value: Any) -> Any:
        return self._take("send", value)

    def throw(self, *error: Any) -> Any:
        return self._take("throw", error[1] if len(error) > 1 else error[0])

    def close(self) -> None:
        self._take("close")


class _AsyncSteps:
    def __init__(self, recorder: Recorder, record: Record, generator: Any) -> None:
        self._step = functools.partial(recorder.step, record)
        self._generator = generator

    async def _take(self, awaitable: Any) -> Any:
        with self._step(), contextlib.suppress(StopAsyncIteration):
            return await awaitable
        raise StopAsyncIteration

    def __aiter__(self) -> _AsyncSteps:
        return self

    def __anext__(self) -> Any:
        return self.asend(None)

    def asend(self, value: Any) -> Any:
        return self._take(self._generator.asend(value))

    def athrow(self, error: BaseException) -> Any:
        return self._take(self._generator.athrow(error))

    def aclose(self) -> Any:
        return self._take(self._generator.aclose())
