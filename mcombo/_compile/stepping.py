"""Pass on a coroutine, a generator or an async generator, one step at a time."""

from __future__ import annotations

import contextlib
import types
from collections.abc import AsyncGenerator, Callable, Generator
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

from mcombo._reflect.styles import CallStyle, is_coroutine
from mcombo._reflect.wrappers import UserFunction

_NOTHING = object()


def _unchanged(value: Any) -> Any:
    return value


class Observer(NamedTuple):
    """What to do around each step of a coroutine or a generator, and with its result."""

    step: Callable[[], AbstractContextManager[object]] = contextlib.nullcontext  # around each one
    finish: Callable[[Any], Any] = _unchanged  # given the return value


def steps(
    source: Any,
    observer: Observer,
    dropping: object = _NOTHING,
) -> Generator[object, object, object]:
    """Pass on a generator or a coroutine as `yield from` does, and let an observer see each step.

    An item that is `dropping` is not passed on.
    """
    resume, sent = source.send, None
    while True:
        with observer.step():
            try:
                item = resume(sent)
            except StopIteration as stop:
                return observer.finish(stop.value)
        try:
            resume, sent = source.send, None if item is dropping else (yield item)
        except GeneratorExit:
            with observer.step():
                source.close()
            raise
        except BaseException as error:
            resume, sent = source.throw, error


class Relay:
    """Does the work of `yield from` for an async generator, for which Python has no such thing.

    Its user calls `advance`, yields `item`, and puts what comes back in `sent` or `thrown`.
    """

    def __init__(self, source: Any) -> None:
        self._source = source
        self.item: object = None
        self.sent: object = None
        self.thrown: BaseException | None = None

    async def __aenter__(self) -> Relay:
        self._source = aiter(await self._source if is_coroutine(self._source) else self._source)
        return self

    async def advance(self) -> bool:
        sent, thrown, self.sent, self.thrown = self.sent, self.thrown, None, None
        try:
            if thrown is not None:
                if not hasattr(self._source, "athrow"):
                    raise thrown
                self.item = await self._source.athrow(thrown)
            else:
                self.item = await (
                    anext(self._source) if sent is None else self._source.asend(sent)
                )
        except StopAsyncIteration:
            return False
        return True

    async def __aexit__(self, *details: object) -> None:
        if hasattr(self._source, "aclose"):
            await self._source.aclose()


def observed(
    function: UserFunction,
    style: CallStyle,
    observing: Callable[[], AbstractContextManager[Observer]],
    *,
    is_awaitable: bool = False,
) -> UserFunction:
    """Wrap a function in one of the same style, which runs it inside `observing()`.

    A generator takes one step for each item. A call or a coroutine is a single step, as nothing
    else runs in its context meanwhile. `is_awaitable` is for a generator of `types.coroutine`.
    """

    def plain(*args: object, **kwargs: object) -> object:
        with observing() as observer, observer.step():
            return observer.finish(function(*args, **kwargs))

    async def coroutine(*args: object, **kwargs: object) -> object:
        with observing() as observer, observer.step():
            return observer.finish(await function(*args, **kwargs))

    def generator(*args: object, **kwargs: object) -> Generator[object, object, object]:
        with observing() as observer:
            return (yield from steps(function(*args, **kwargs), observer))

    async def stream(*args: object, **kwargs: object) -> AsyncGenerator[object, object]:
        with observing() as observer:
            relay = await Relay(function(*args, **kwargs)).__aenter__()
            while True:
                with observer.step():
                    if not await relay.advance():
                        return
                try:
                    relay.sent = yield relay.item
                except GeneratorExit:
                    with observer.step():
                        await relay.__aexit__()
                    raise
                except BaseException as error:
                    relay.thrown = error

    if style is CallStyle.GENERATOR:
        return types.coroutine(generator) if is_awaitable else generator
    return {CallStyle.ASYNC: coroutine, CallStyle.ASYNC_GENERATOR: stream}.get(style, plain)


_STYLES: dict[type, CallStyle] = {
    types.CoroutineType: CallStyle.ASYNC,
    types.GeneratorType: CallStyle.GENERATOR,
    types.AsyncGeneratorType: CallStyle.ASYNC_GENERATOR,
}


def followed(value: Any, observer: Observer) -> Any:
    """Wrap a coroutine or a generator, so that the observer sees its remaining steps.

    The result has the same type. Any other value is finished already, and is returned as it is.
    """
    style = _STYLES.get(type(value))
    if style is None:
        return observer.finish(value)
    is_awaitable = style is CallStyle.GENERATOR and is_coroutine(value)
    return observed(
        lambda: value, style, lambda: contextlib.nullcontext(observer), is_awaitable=is_awaitable
    )()
