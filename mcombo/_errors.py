"""The exceptions and the warning."""

from __future__ import annotations


class CombinationError(TypeError):
    """Methods can't be combined as they were declared."""


class InvalidMethodError(CombinationError):
    """One method is at fault; it is kept as `.method`."""

    def __init__(self, method: object, message: str) -> None:
        super().__init__(f"{method}: {message}")
        self.method = method

    def __reduce__(self) -> tuple[object, ...]:
        # Worker processes send errors home, and a method may not pickle.
        return type(self), (str(self.method), ""), {"args": self.args}


class NoPrimaryMethodError(CombinationError, AttributeError):
    """Nothing supplies the method that the hooks are attached to."""


class NoNextMethodError(CombinationError):
    """`call_next` was called where no method follows."""


class CombinationWarning(UserWarning):
    """A declaration probably doesn't do what its author meant."""
