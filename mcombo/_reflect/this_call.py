"""`Call`: the value of a hook's `this_call`."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from mcombo._reflect.arguments import Args, Kwargs, argument_in
from mcombo._reflect.classes import ABSENT
from mcombo._reflect.parameters import Parameters

THIS_CALL = "this_call"
REST = "*args"


class Call:
    """One call of a method, as a hook that takes `this_call` sees it."""

    __slots__ = ("_arguments", "_name")

    def __init__(self, name: str, arguments: Mapping[str, Any]) -> None:
        self._name = name
        self._arguments = {**arguments}

    @property
    def name(self) -> str:
        """The method's name."""
        return self._name

    @property
    def arguments(self) -> Mapping[str, Any]:
        """The arguments under the primary's names, with its defaults filled in.

        If the primary takes `*args`, they are a tuple under the key "*args".
        """
        return MappingProxyType(self._arguments)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Call):
            return NotImplemented
        return (self._name, self._arguments) == (other._name, other._arguments)

    def __hash__(self) -> int:
        return hash((self._name, frozenset(self._arguments.items())))

    def __repr__(self) -> str:
        return f"Call({self._name!r}, {self._arguments!r})"


Call.__module__ = "mcombo"  # as it may land in users' pickles


class CallMaker:
    """Makes the `Call` for each call of one method, whose parameters are `call`."""

    def __init__(self, name: str, call: Parameters) -> None:
        self._name = name
        self.call = call
        self._lookups = [(each, argument_in(call, each, ABSENT)) for each in call.unstarred]

    def __call__(self, args: Args, kwargs: Kwargs) -> Call:
        call, count = self.call, len(self.call.positional)
        found = [(name, argument.find(args, kwargs)) for name, argument in self._lookups]
        if (call.var_positional and not call.forwards_args) or len(args) > count:
            found.insert(count, (REST, args[count:]))
        arguments = {name: value for name, value in found if value is not ABSENT}
        for name, value in kwargs.items():
            arguments.setdefault(name, value)
        return Call(self._name, arguments)
