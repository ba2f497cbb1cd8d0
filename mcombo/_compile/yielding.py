"""Run an around that yields: each `yield` calls the rest of the method."""

from __future__ import annotations

import contextlib
from collections.abc import Awaitable, Callable, Generator
from types import AsyncGeneratorType, GeneratorType
from typing import Any, NoReturn

from mcombo._compile.stepping import Observer, observed
from mcombo._declare.method import Method
from mcombo._errors import InvalidMethodError
from mcombo._reflect.styles import CallStyle, is_coroutine
from mcombo._reflect.wrappers import UserFunction

_Around = Generator[object, object, object]
_YIELDED = object()


def drive(method: Method, rest: UserFunction, call: tuple[object, ...], around: _Around) -> object:
    """Run an around on a sync method, and return what the around returns.

    Each `yield` calls `rest` on `call`, and is sent the value or thrown the error.
    """
    outcome = _resumed(method, around, None, None)
    while outcome is _YIELDED:
        try:
            value, error = rest(*call), None
        except BaseException as raised:
            value, error = None, raised
        if value is not None and is_coroutine(value):
            value.close()
            _refuse(method, around, _COROUTINE)
        outcome = _resumed(method, around, value, error)
    return outcome


async def drive_async(
    wait: Callable[[Any], Awaitable[object]] | None,
    method: Method,
    rest: UserFunction,
    call: tuple[object, ...],
    around: _Around,
) -> object:
    """Do the work of `drive` for an async method.

    If `wait` is given, the rest may return a value or a coroutine, and `wait` awaits the latter.
    """
    outcome = _resumed(method, around, None, None)
    while outcome is _YIELDED:
        try:
            value, error = rest(*call), None
            if wait is None or is_coroutine(value):
                value = await (value if wait is None else wait(value))
        except BaseException as raised:
            value, error = None, raised
        outcome = _resumed(method, around, value, error)
    return outcome


class _Spanning:
    """A context manager that keeps an around at its one `yield`, for as long as a stream lasts."""

    value: object = None  # the generator's return value, and then the around's

    def __init__(self, method: Method, around: _Around) -> None:
        self._method, self._around, self._has_started = method, around, False

    def start(self) -> None:
        if (
            not self._has_started
            and _resumed(self._method, self._around, None, None) is not _YIELDED
        ):
            _refuse(self._method, self._around, _NEVER_YIELDS)
        self._has_started = True

    def __enter__(self) -> Observer:
        self.start()
        return Observer()

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        self.value = _resumed(self._method, self._around, self.value, error)
        if self.value is _YIELDED:
            _refuse(self._method, self._around, _YIELDS_AGAIN)
        return not isinstance(error, GeneratorExit)

    def over(self, items: Callable[[], Any]) -> Generator[object, object, object]:
        with self:
            self.value = yield from items()
        return self.value

    def over_async(self, items: Callable[[], Any]) -> object:
        return observed(items, CallStyle.ASYNC_GENERATOR, lambda: self)()


def drive_stream(
    is_async: bool, method: Method, rest: UserFunction, call: tuple[object, ...], around: _Around
) -> object:
    """Return a generator of the rest's items, which starts the around with the first of them."""
    spanning = _Spanning(method, around)
    return (spanning.over_async if is_async else spanning.over)(lambda: rest(*call))


def drive_hidden_stream(
    method: Method, rest: UserFunction, call: tuple[object, ...], around: _Around
) -> object:
    """Run an around for a plain function that may hand on a generator, as a decorator does.

    Only the call can show whether it does, so here the around starts with the call.
    """
    spanning = _Spanning(method, around)
    with contextlib.ExitStack() as stack:
        stack.enter_context(spanning)
        value = spanning.value = rest(*call)
        if type(value) in (GeneratorType, AsyncGeneratorType):
            stack.pop_all()
            spanning.value, is_async = None, type(value) is AsyncGeneratorType
            return (spanning.over_async if is_async else spanning.over)(lambda: value)
        if hasattr(type(value), "__enter__") or hasattr(type(value), "__aenter__"):
            _refuse(method, around, _MANAGER)
    return spanning.value


def _resumed(method: Method, around: _Around, value: object, error: BaseException | None) -> object:
    """Run the around on. Return `_YIELDED` if it yields, and else the value that it returns."""
    try:
        item = around.send(value) if error is None else around.throw(error)
    except StopIteration as stop:
        return stop.value
    except RuntimeError as raised:
        # Python makes this of a StopIteration that leaves a generator.
        if not (isinstance(error, StopIteration) and raised.__cause__ is error):
            raise
    else:
        return _YIELDED if item is None else _refuse(method, around, _YIELDS_A_VALUE)
    raise error


def _refuse(method: Method, around: _Around, problem: str) -> NoReturn:
    """Raise an error at the around's `yield`, so that it can roll back but not swallow that."""
    error = InvalidMethodError(method, problem)
    with contextlib.closing(around), contextlib.suppress(StopIteration):
        around.throw(error)
    raise error


_YIELDS_A_VALUE = (
    "it yields a value, which nothing receives. Write a bare `yield`. To change the arguments, "
    "take call_next."
)
_NEVER_YIELDS = (
    "it returned without yielding, but its target is a generator, whose items would be lost. "
    "Yield exactly once, or raise. A cache can leave generators out with only=."
)
_YIELDS_AGAIN = (
    "it yields a second time, but its target is a generator, whose items would be repeated. "
    "Yield exactly once, or raise. A retry can leave generators out with only=."
)
_MANAGER = (
    "it yields, but its target gave a context manager, whose block runs only after the call. Use a "
    "before, or an around that takes call_next."
)
_COROUTINE = (
    "the primary is a plain def that returned a coroutine, which a `yield` can't wait for. "
    "Make the primary `async def`, or take call_next."
)
