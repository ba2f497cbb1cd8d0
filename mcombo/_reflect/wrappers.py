"""Look through decorators and descriptors at the function someone wrote."""

from __future__ import annotations

import enum
import functools
import inspect
from collections.abc import Iterator
from types import CodeType, FunctionType, MethodType
from typing import Any

_MOST_LAYERS = 1000  # `__wrapped__` may form a loop


class Flavor(enum.Enum):
    """How a function hands over its result."""

    SYNC = 0
    ASYNC = inspect.CO_COROUTINE
    GENERATOR = inspect.CO_GENERATOR
    ASYNC_GENERATOR = inspect.CO_ASYNC_GENERATOR

    def __init__(self, flag: int) -> None:
        self.is_async = flag in (inspect.CO_COROUTINE, inspect.CO_ASYNC_GENERATOR)


_FLAVORS = {flavor.value: flavor for flavor in Flavor}
_FLAVOR_FLAGS = sum(_FLAVORS)


def is_bare(value: object) -> bool:
    """Whether this is a real function whose code tells its whole signature."""
    return (
        type(value) is FunctionType
        and "__wrapped__" not in value.__dict__
        and "__signature__" not in value.__dict__
    )


def _inner(value: Any) -> Any:
    # By real type only: `isinstance` or `getattr` would wake lazy objects in a class body.
    kind = type(value)
    if kind is FunctionType:
        return value.__dict__.get("__wrapped__")
    if kind is MethodType:
        return value.__func__
    if not hasattr(kind, "__get__"):
        return None
    if issubclass(kind, property):
        return value.fget
    if issubclass(kind, functools.cached_property):
        return value.func
    try:
        return object.__getattribute__(value, "__wrapped__")
    except AttributeError:
        return None


def layers(value: Any) -> Iterator[Any]:
    """The value, then everything that it wraps, outermost first."""
    for _ in range(_MOST_LAYERS):
        if value is None:
            return
        yield value
        value = _inner(value)


def innermost(value: Any) -> FunctionType | None:
    """The deepest real function in a stack of decorators."""
    if type(value) is FunctionType and "__wrapped__" not in value.__dict__:
        return value
    found = None
    for layer in layers(value):
        if type(layer) is FunctionType:
            found = layer
    return found


def holds(wrapper: Any, wanted: object, depth: int = 4) -> bool:
    """Whether `wrapper` keeps `wanted`, even if it doesn't say so with `functools.wraps`."""
    for layer in layers(wrapper):
        if layer is wanted:
            return True
        if depth and any(holds(part, wanted, depth - 1) for part in _kept_callables(layer)):
            return True
    return False


def _kept_callables(value: Any) -> list[Any]:
    parts: list[Any] = []
    if type(value) is FunctionType:
        parts += (*(value.__defaults__ or ()), *value.__dict__.values())
        for cell in value.__closure__ or ():
            try:
                parts.append(cell.cell_contents)
            except ValueError:
                continue
    elif type(value) is functools.partial:
        parts += (value.func, *value.args)
    elif not issubclass(type(value), type):
        parts += getattr(value, "__dict__", {}).values()
    return [part for part in parts if callable(part)]


def code_flavor(function: FunctionType) -> Flavor:
    return _FLAVORS[function.__code__.co_flags & _FLAVOR_FLAGS]


def flavor_of(value: Any) -> Flavor:
    """A sync wrapper is taken to pass a coroutine on, but not a generator (`contextmanager`)."""
    if type(value) is FunctionType and not value.__dict__:
        return code_flavor(value)
    if inspect.isgeneratorfunction(value):
        return Flavor.GENERATOR
    if inspect.isasyncgenfunction(value):
        return Flavor.ASYNC_GENERATOR
    for layer in layers(value):
        # Before 3.12, `inspect` misses the mark that asgiref and mock put on a sync function.
        marked = getattr(layer, "__dict__", {}).get("_is_coroutine") is not None
        if marked or inspect.iscoroutinefunction(layer):
            return Flavor.ASYNC
    if not inspect.isroutine(value) and inspect.iscoroutinefunction(type(value).__call__):
        return Flavor.ASYNC
    return Flavor.SYNC


def place_of(value: Any) -> tuple[str, int] | None:
    function = innermost(value)
    if function is None:
        return None
    return function.__code__.co_filename, function.__code__.co_firstlineno


def nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if type(constant) is CodeType:
            yield from nested_code(constant)


class FunctionProxy:
    """Passes for the function it holds, since pydantic and pluggy accept nothing else."""

    __slots__ = ("__weakref__", "__wrapped__")
    __wrapped__: Any

    def __init__(self, function: Any) -> None:
        object.__setattr__(self, "__wrapped__", function)

    def __getattribute__(self, name: str) -> Any:
        if name not in ("__class__", "__dict__", "__doc__", "__module__", "__annotations__"):
            try:
                return object.__getattribute__(self, name)
            except AttributeError:
                pass
        return getattr(object.__getattribute__(self, "__wrapped__"), name)

    def __setattr__(self, name: str, value: object) -> None:
        setattr(self.__wrapped__, name, value)

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        return self.__wrapped__(*args, **kwargs)

    def __repr__(self) -> str:
        return repr(self.__wrapped__)
