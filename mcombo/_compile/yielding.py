"""Run an around that yields: each `yield` calls the rest of the method."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Generator
from typing import Any, NoReturn

from mcombo._declare.method import Method
from mcombo._errors import InvalidMethodError
from mcombo._reflect.styles import is_coroutine
from mcombo._reflect.wrappers import UserFunction

_Around = Generator[object, object, object]
_YIELDED = object()


def drive(method: Method, rest: UserFunction, call: tuple[object, ...], around: _Around) -> object:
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
    """With `wait`, the rest may give a value or a coroutine, which `wait` then awaits."""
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


def _resumed(method: Method, around: _Around, value: object, error: BaseException | None) -> object:
    """Run it to its next `yield`, or else give what it returns."""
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
    around.close()  # rather than throw, as a retry would swallow that
    raise InvalidMethodError(method, problem)


_YIELDS_A_VALUE = (
    "it yields a value, which nothing receives. Write a bare `yield`. To change the arguments, "
    "take call_next."
)
_COROUTINE = (
    "the primary is a plain def that returned a coroutine, which a `yield` can't wait for. "
    "Make the primary `async def`, or take call_next."
)
