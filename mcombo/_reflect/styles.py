"""Whether a function is sync, async or a generator."""

from __future__ import annotations

import enum
from types import FunctionType

from mcombo._reflect.wrappers import layers


class CallStyle(enum.Enum):
    """How a function hands over its result."""

    SYNC = 0
    ASYNC = 0x80
    GENERATOR = 0x20
    ASYNC_GENERATOR = 0x200

    def __init__(self, code_flag: int) -> None:
        self.is_async = code_flag in (0x80, 0x200)
        self.is_generator = code_flag in (0x20, 0x200)


_BY_FLAG = {style.value: style for style in CallStyle}
_FLAGS = sum(_BY_FLAG)


def style_of_code(function: FunctionType) -> CallStyle:
    return _BY_FLAG[function.__code__.co_flags & _FLAGS]


def style_of(value: object) -> CallStyle:
    """A sync wrapper is taken to pass a coroutine on, but not a generator (`contextmanager`)."""
    if type(value) is FunctionType and not value.__dict__:
        return style_of_code(value)
    import inspect  # only here, as it is slow to import

    if inspect.isgeneratorfunction(value):
        return CallStyle.GENERATOR
    if inspect.isasyncgenfunction(value):
        return CallStyle.ASYNC_GENERATOR
    for layer in layers(value):
        # Before 3.12, `inspect` misses the mark that asgiref and mock put on a sync function.
        marked = getattr(layer, "__dict__", {}).get("_is_coroutine") is not None
        if marked or inspect.iscoroutinefunction(layer):
            return CallStyle.ASYNC
    if not inspect.isroutine(value) and inspect.iscoroutinefunction(type(value).__call__):
        return CallStyle.ASYNC
    return CallStyle.SYNC
