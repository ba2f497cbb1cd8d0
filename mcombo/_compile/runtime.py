"""The few helpers that generated code calls."""

from __future__ import annotations

from collections.abc import Coroutine
from typing import Any

from mcombo._declare.method import Method
from mcombo._errors import InvalidMethodError
from mcombo._reflect.matching import Args, Kwargs
from mcombo._reflect.parameters import Parameters
from mcombo._reflect.wrappers import UserFunction


def never_awaited(method: Method, value: object) -> object:
    """Refuse the coroutine that a decorator passed on from a hook of a sync method."""
    if isinstance(value, Coroutine):
        value.close()
        raise InvalidMethodError(
            method,
            "it or its `when` is async, but the primary is sync and can't await it. "
            "Make it a plain `def`, or make the primary async.",
        )
    return value


def _place_of(parameters: Parameters, key: str | int) -> tuple[int | None, str]:
    positional = parameters.positional
    if isinstance(key, int):
        return key, positional[key] if key < len(positional) else ""
    return positional.index(key) if key in positional else None, key


def argument_getter(parameters: Parameters, key: str | int, default: object) -> UserFunction:
    """Find one argument in `(args, kwargs)`, however the caller passed it."""
    index, name = _place_of(parameters, key)
    default = parameters.defaults.get(name, default)

    def get(args: Args, kwargs: Kwargs) -> Any:
        return args[index] if index is not None and index < len(args) else kwargs.get(name, default)

    return get


def argument_tester(parameters: Parameters, key: str | int) -> UserFunction:
    index, name = _place_of(parameters, key)
    return lambda args, kwargs: (index is not None and index < len(args)) or name in kwargs


def argument_setter(parameters: Parameters, key: str | int) -> UserFunction:
    index, name = _place_of(parameters, key)

    def changed(args: Args, kwargs: Kwargs, value: object) -> tuple[Args, Kwargs]:
        if index is None or index > len(args):
            return args, kwargs | {name: value}
        others = {each: given for each, given in kwargs.items() if each != name}
        return (*args[:index], value, *args[index + 1 :]), others

    return changed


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
