"""Helpers that generated code calls."""

from __future__ import annotations

from collections.abc import Coroutine

from mcombo._declare.method import Method
from mcombo._errors import InvalidMethodError
from mcombo._reflect.arguments import Args, Kwargs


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


def keep(args: Args, kwargs: Kwargs, *ignored: object) -> tuple[Args, Kwargs]:
    """Return the caller's arguments as they were, for an around that its `when` has skipped."""
    return args, kwargs


def blame(error: Exception, operands: list[Method], *values: object) -> None:
    """Add a note to an operator's error that names the operands whose values it was given.

    If one of them returned None, only that one is named, as it is the likeliest fault.
    """
    has_none = any(value is None for value in values)
    for method, value in zip(operands, values, strict=True):
        if value is None:
            error.add_note(f"{method} returned None, which can't be combined. Return a value.")
        elif not has_none:
            error.add_note(
                f"This came from combining the {type(value).__name__} that {method} returned."
            )


def raise_together(label: str, failures: list[tuple[str, BaseException]]) -> None:
    """Raise the errors that the operands of "cleanup" gave, as one `ExceptionGroup`."""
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
