"""Helpers by which generated code waits for a coroutine, a generator or a context manager."""

from __future__ import annotations

import contextlib
import types
from collections.abc import AsyncGenerator, Awaitable, Callable, Coroutine, Generator
from types import AsyncGeneratorType, CoroutineType, GeneratorType
from typing import Any

from mcombo._compile.stepping import Observer, steps
from mcombo._reflect.styles import CallStyle, is_coroutine

_PAUSE = object()
# The classes of contextlib's managers are private, so we make one of each and ask.
_NOTHING: Any = tuple
_MANAGER: type = type(contextlib.contextmanager(_NOTHING)())
_ASYNC_MANAGER: type = type(contextlib.asynccontextmanager(_NOTHING)())


def is_awaitable(value: object) -> bool:
    if type(value) is bool:  # as most operands give
        return False
    return hasattr(type(value), "__await__") or is_coroutine(value)


def as_awaitable(value: object) -> object:
    """Return the value if it can be awaited, and else a coroutine that gives it."""

    async def ready() -> object:
        return value

    return value if is_awaitable(value) else ready()


def is_unfinished(value: object, hidden: CallStyle) -> bool:
    """Whether a primary that returned this has yet to do its work."""
    if hidden.is_generator and type(value) in (GeneratorType, AsyncGeneratorType):
        return True
    if type(value) is _MANAGER or type(value) is _ASYNC_MANAGER:
        return hasattr(value, "args")  # which it drops once it is entered
    return is_coroutine(value)


def finish(value: Any, go_on: Callable[[CallStyle, object], Any]) -> object:
    """Wrap a coroutine, a generator or a context manager, so that the rest of the call follows it.

    `go_on` is generated code, which runs the value to its end and then runs the afters.
    """
    if type(value) is _MANAGER:
        return contextlib.contextmanager(lambda: go_on(CallStyle.GENERATOR, _entering(value)))()
    if type(value) is _ASYNC_MANAGER:
        style = CallStyle.ASYNC_GENERATOR
        return contextlib.asynccontextmanager(lambda: go_on(style, _entering_async(value)))()
    if is_coroutine(value):
        return go_on(CallStyle.ASYNC, value)
    is_async = type(value) is AsyncGeneratorType
    return go_on(CallStyle.ASYNC_GENERATOR if is_async else CallStyle.GENERATOR, value)


# Each makes the manager anew, as one that decorates a function is entered at every call.
def _entering(manager: Any) -> Generator[object, None, object]:
    with type(manager)(manager.func, manager.args, manager.kwds) as entered:
        yield entered
    return entered


async def _entering_async(manager: Any) -> AsyncGenerator[object, None]:
    async with type(manager)(manager.func, manager.args, manager.kwds) as entered:
        yield entered


def eagerly(coroutine: CoroutineType[object, object, object]) -> object:
    """Run a coroutine up to its first pause. Return its value, or a coroutine for the rest.

    This is how a `MAYBE_ASYNC` method stays sync unless one of its methods gives something to
    await.
    """
    try:
        coroutine.send(None)
    except StopIteration as stop:
        return stop.value

    async def the_rest() -> object:
        return await _without_pauses(coroutine)

    return the_rest()


@types.coroutine
def _without_pauses(coroutine: Coroutine[object, Any, object]) -> Generator[object, object, object]:
    return (yield from steps(coroutine, Observer(), dropping=_PAUSE))


@types.coroutine
def _pause() -> Generator[object, None, None]:
    yield _PAUSE


async def after_pause(awaitable: Awaitable[object]) -> object:
    """Await something, but first tell `eagerly` to stop and hand the caller a coroutine."""
    await _pause()
    return await awaitable


def as_async_manager(manager: Any, must_pause: bool = False) -> object:
    """Return a manager for `async with`, whether this one is sync or async.

    `must_pause` is for code that `eagerly` runs, which must pause before it really awaits.
    """
    is_async = hasattr(type(manager), "__aenter__")
    if must_pause and hasattr(type(manager), "__enter__"):
        is_async = False  # nothing has shown yet that the caller awaits
    return manager if is_async and not must_pause else _entered(manager, is_async)


@contextlib.asynccontextmanager
async def _entered(manager: Any, is_async: bool) -> AsyncGenerator[object, None]:
    if is_async:
        await _pause()
        async with manager as value:
            yield value
    else:
        with manager as value:
            yield value


class EitherManager:
    """The value of `forms.context`, which serves both `with` and `async with`.

    It has a generator function for the first, and an async one for the second.
    """

    def __init__(self, label: str, sync: Any, later: Any, *variables: object) -> None:
        self._label = label
        self._sync = sync
        self._later = later
        self._variables = variables
        self._entered: list[Any] = []

    def __enter__(self) -> object:
        if self._sync is None:
            raise TypeError(f"{self._label} has async methods. Enter it with `async with`.")
        manager = contextlib.contextmanager(self._sync)(*self._variables)
        value = manager.__enter__()
        self._entered.append(manager)
        return value

    def __exit__(self, *details: object) -> Any:
        return self._entered.pop().__exit__(*details)

    async def __aenter__(self) -> object:
        manager = contextlib.asynccontextmanager(self._later)(*self._variables)
        value = await manager.__aenter__()
        self._entered.append(manager)
        return value

    async def __aexit__(self, *details: object) -> Any:
        return await self._entered.pop().__aexit__(*details)


async def apply_lazily(
    operator: Callable[[object], Awaitable[object]], values: AsyncGenerator[object, None]
) -> object:
    async with contextlib.aclosing(values):
        return await operator(values)
