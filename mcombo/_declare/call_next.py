"""The type of `call_next`, and its value where no method follows."""

from __future__ import annotations

from typing import NoReturn, ParamSpec, Protocol, TypeVar, runtime_checkable

from mcombo._errors import NoNextMethodError

_P = ParamSpec("_P")
_R_co = TypeVar("_R_co", covariant=True)


@runtime_checkable  # for beartype and its like
class Next(Protocol[_P, _R_co]):
    """The type of `call_next`, as in `Next[[int], str]`. Falsy where no method follows."""

    def __call__(self, *args: _P.args, **kwargs: _P.kwargs) -> _R_co: ...


class NoNext:
    """The `call_next` of a method that no other follows. It is falsy, and calling it raises."""

    def __init__(self, method: object, name: str) -> None:
        self._method = method
        self.__name__ = name

    def __bool__(self) -> bool:
        return False

    def __call__(self, /, *args: object, **kwargs: object) -> NoReturn:
        raise NoNextMethodError(
            f"{self._method} called call_next, but no method follows it. "
            "Guard the call with `if call_next:`, or give a base class a primary method."
        )
