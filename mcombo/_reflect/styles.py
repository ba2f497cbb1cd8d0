"""Tell whether a function is sync, async or a generator."""

from __future__ import annotations

import enum
import functools
from collections.abc import Coroutine
from contextlib import asynccontextmanager, contextmanager
from types import FunctionType, GeneratorType, MethodType
from typing import Any

from mcombo._reflect.proxy import FunctionProxy
from mcombo._reflect.wrappers import innermost, is_function, layers

AWAITABLE_GENERATOR = 0x100  # the code flag that `types.coroutine` sets
_ASYNC_MARKS = ("_is_coroutine", "_is_coroutine_mark", "_is_coroutine_marker")
_NOTHING: Any = tuple
_MANAGERS = [each(_NOTHING).__code__ for each in (contextmanager, asynccontextmanager)]


class CallStyle(enum.Enum):
    """How a function hands over its result. The values are code flags."""

    SYNC = 0
    ASYNC = 0x80
    GENERATOR = 0x20
    ASYNC_GENERATOR = 0x200
    MAYBE_ASYNC = 0x1000  # sync until it meets something to await, and a coroutine from there on

    def __init__(self, code_flag: int) -> None:
        self.is_async = code_flag in (0x80, 0x200, 0x1000)
        self.is_generator = code_flag in (0x20, 0x200)


_BY_FLAG = {style.value: style for style in CallStyle if style is not CallStyle.MAYBE_ASYNC}
_FLAGS = sum(_BY_FLAG)


def style_of_code(function: FunctionType) -> CallStyle:
    return _BY_FLAG[function.__code__.co_flags & _FLAGS]


def style_of(value: object) -> CallStyle:
    """Return the style that a call of this value is sure to have.

    A sync wrapper of an async function counts as sync, as it may block, or start a task.
    """
    if is_function(value):
        return style_of_code(value)
    if type(value) is MethodType:
        return style_of(value.__func__)
    if type(value) is functools.partial:
        return style_of(value.func)
    if issubclass(type(value), FunctionProxy):
        return style_of(object.__getattribute__(value, "__wrapped__"))
    call = getattr(type(value), "__call__", None)  # noqa: B004  (we want the function)
    return style_of_code(call) if is_function(call) else CallStyle.SYNC


def hidden_style_of(value: object) -> CallStyle:
    """Return the style of the function under a sync wrapper, or the one that a mock claims."""
    for layer in layers(value):
        # asgiref, mock and `inspect.markcoroutinefunction` mark a sync function as async.
        if async_marks(layer):
            return CallStyle.ASYNC
        if (style := style_of(layer)) is not CallStyle.SYNC:
            return style
        if (inner := _function_bound_by(layer)) is not None:
            return hidden_style_of(inner)
    return CallStyle.SYNC


def _function_bound_by(value: object) -> object:
    is_binder = issubclass(type(value), functools.partialmethod | functools.singledispatchmethod)
    return vars(value)["func"] if is_binder else None


def is_surely_async(value: object) -> bool:
    """Whether a call gives a coroutine, although this may be no `async def` itself."""
    if (inner := _function_bound_by(value)) is not None:
        return is_surely_async(inner)
    return bool(async_marks(value)) or style_of(value) is CallStyle.ASYNC


def is_context_manager(value: object) -> bool:
    """Whether `contextmanager` or `asynccontextmanager` is among a function's decorators."""
    return any(type(each) is FunctionType and each.__code__ in _MANAGERS for each in layers(value))


def async_marks(value: object) -> dict[str, object]:
    """Return the attributes by which a library has marked a sync function as async."""
    attributes = getattr(value, "__dict__", {})
    return {mark: attributes[mark] for mark in _ASYNC_MARKS if attributes.get(mark) is not None}


def may_be_async(value: object) -> bool:
    return hidden_style_of(value) is CallStyle.ASYNC


def is_awaitable_generator(value: object) -> bool:
    written = innermost(value)
    return written is not None and bool(written.__code__.co_flags & AWAITABLE_GENERATOR)


# By real type only: `isinstance` would wake a lazy object.
def is_coroutine(value: object) -> bool:
    if type(value) is GeneratorType:
        return bool(value.gi_code.co_flags & AWAITABLE_GENERATOR)
    return hasattr(type(value), "__await__") and issubclass(type(value), Coroutine)
