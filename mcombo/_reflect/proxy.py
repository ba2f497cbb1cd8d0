"""An object that passes for a function."""

from __future__ import annotations

from mcombo._reflect.wrappers import UserFunction


class FunctionProxy:
    """Wraps a function and passes for it, even to `isinstance`.

    pydantic and pluggy accept nothing but a function where they expect a method.
    """

    __slots__ = ("__weakref__", "__wrapped__")
    __wrapped__: UserFunction

    def __init__(self, function: object) -> None:
        object.__setattr__(self, "__wrapped__", function)

    def __getattribute__(self, name: str) -> object:
        if name not in ("__class__", "__dict__", "__doc__", "__module__", "__annotations__"):
            try:
                return object.__getattribute__(self, name)
            except AttributeError:
                pass
        return getattr(object.__getattribute__(self, "__wrapped__"), name)

    def __setattr__(self, name: str, value: object) -> None:
        setattr(self.__wrapped__, name, value)

    def __call__(self, /, *args: object, **kwargs: object) -> object:
        return self.__wrapped__(*args, **kwargs)

    def __repr__(self) -> str:
        return repr(self.__wrapped__)
