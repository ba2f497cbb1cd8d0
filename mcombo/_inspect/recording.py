"""Record calls as a tree, whether they return at once, are awaited or are iterated."""

from __future__ import annotations

import contextlib
import functools
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from types import AsyncGeneratorType, CoroutineType, GeneratorType
from typing import Any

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

    def __repr__(self) -> str:
        return f"<Record {self.method} {self.args} {self.kwargs}>"


class Recorder:
    def __init__(self) -> None:
        self.roots: list[Record] = []
        self.records: list[Record] = []
        self._running: ContextVar[Record | None] = ContextVar("mcombo.trace", default=None)

    def run(self, record: Record, call: Callable[[], Any]) -> Any:
        parent = self._running.get()
        (self.roots if parent is None else parent.children).append(record)
        self.records.append(record)
        with self.step(record):
            result = call()
        if type(result) is CoroutineType:
            return self._await(record, result)
        if type(result) is GeneratorType:
            return _follow(_Steps(self, record, result))
        if type(result) is AsyncGeneratorType:
            return _AsyncSteps(self, record, result)
        record.value = result
        return result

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
            record.value = await coroutine
        return record.value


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
