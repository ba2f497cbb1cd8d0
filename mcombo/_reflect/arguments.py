"""`Argument`: find one argument of a call, whether it came by position or by keyword."""

from __future__ import annotations

from typing import NamedTuple

from mcombo._reflect.parameters import Parameters

Args = tuple[object, ...]
Kwargs = dict[str, object]


class Argument(NamedTuple):
    """The position and the keyword by which one argument may come, and its default.

    The index is None if it can't come by position, and the keyword is None if it can't come by
    name.
    """

    index: int | None  # type: ignore[assignment]
    keyword: str | None
    default: object

    def find(self, args: Args, kwargs: Kwargs) -> object:
        """Return the argument's value in this call, or the default if it was left out."""
        index, keyword, default = self
        if index is not None and index < len(args):
            return args[index]
        return default if keyword is None else kwargs.get(keyword, default)

    def is_given(self, args: Args, kwargs: Kwargs) -> bool:
        return (self.index is not None and self.index < len(args)) or self.keyword in kwargs

    def replace(self, args: Args, kwargs: Kwargs, value: object) -> tuple[Args, Kwargs]:
        """Return the call with this argument set to `value`."""
        index, keyword, _ = self
        if index is None or index > len(args):
            return args, kwargs | {str(keyword): value}
        others = {name: given for name, given in kwargs.items() if name != keyword}
        return (*args[:index], value, *args[index + 1 :]), others


def argument_in(call: Parameters, key: str | int, default: object) -> Argument:
    """Return the `Argument` for a name or a position, in a call with these parameters.

    `default` is used if the parameter has no default of its own.
    """
    positional = call.positional
    if isinstance(key, int):
        index, name = key, positional[key] if key < len(positional) else None
    elif key in positional:
        index, name = positional.index(key), key
    else:
        return Argument(None, key, call.defaults.get(key, default))
    keyword = None if index < call.positional_only else name
    return Argument(index, keyword, call.defaults.get(name or "", default))
