"""The few helpers that generated code calls."""

from __future__ import annotations

import contextlib
from collections.abc import AsyncGenerator, Callable
from types import CoroutineType
from typing import Any

from mcombo._declare.method import Method
from mcombo._reflect.matching import Args, Kwargs
from mcombo._reflect.parameters import Parameters
from mcombo._reflect.wrappers import UserFunction


async def settle(value: Any) -> Any:
    """Await what a wrapper or a mock returned, if it needs it."""
    return await value if isinstance(value, CoroutineType) else value


def as_async_manager(manager: object) -> Any:
    return manager if hasattr(type(manager), "__aenter__") else _entered(manager)


@contextlib.asynccontextmanager
async def _entered(manager: Any) -> AsyncGenerator[Any, None]:
    with manager as value:
        yield value


async def apply_lazily(operator: Callable[[Any], Any], values: AsyncGenerator[Any, None]) -> Any:
    async with contextlib.aclosing(values):
        return await operator(values)


def argument_getter(parameters: Parameters, key: str | int, default: object) -> UserFunction:
    """Find one argument in `(args, kwargs)`, however the caller passed it."""
    positional = parameters.positional
    if isinstance(key, int):
        index: int | None = key
        name = positional[key] if key < len(positional) else ""
    else:
        index, name = positional.index(key) if key in positional else None, key
    default = parameters.defaults.get(name, default)

    def get(args: tuple[object, ...], kwargs: dict[str, object]) -> Any:
        return args[index] if index is not None and index < len(args) else kwargs.get(name, default)

    return get


def keep(args: Args, kwargs: Kwargs, *ignored: object) -> tuple[Args, Kwargs]:
    return args, kwargs


def blame(error: Exception, operands: list[Method], *values: object) -> None:
    """Note on an operator's error whose values it was given. A None is the likeliest fault."""
    has_none = any(value is None for value in values)
    for method, value in zip(operands, values, strict=True):
        if value is None:
            error.add_note(f"{method} returned None, which can't be combined. Return a value.")
        elif not has_none:
            error.add_note(
                f"This came from combining the {type(value).__name__} that {method} returned."
            )


def raise_together(label: str, failures: list[tuple[str, BaseException]]) -> None:
    for method, error in failures:
        error.add_note(f"raised by {method}")
    errors = [error for _, error in failures if isinstance(error, Exception)]
    culprits = ", ".join(method for method, error in failures if isinstance(error, Exception))
    try:
        if errors:
            raise ExceptionGroup(f"{label} failed in {culprits}", errors)
    finally:
        # Cancellation and Ctrl-C must arrive as themselves; the group becomes their context.
        for _, error in failures:
            if not isinstance(error, Exception):
                raise error


class Relay:
    """`yield from` for async generators, which Python lacks. Generated code does the yielding."""

    def __init__(self, source: Any) -> None:
        self.source = source
        self.item: Any = None
        self.sent: Any = None
        self.thrown: BaseException | None = None

    async def __aenter__(self) -> Relay:
        self.source = aiter(await settle(self.source))
        return self

    async def advance(self) -> bool:
        sent, thrown, self.sent, self.thrown = self.sent, self.thrown, None, None
        try:
            if thrown is not None:
                if not hasattr(self.source, "athrow"):
                    raise thrown
                self.item = await self.source.athrow(thrown)
            else:
                self.item = await (anext(self.source) if sent is None else self.source.asend(sent))
        except StopAsyncIteration:
            return False
        return True

    async def __aexit__(self, *details: object) -> None:
        if hasattr(self.source, "aclose"):
            await self.source.aclose()
