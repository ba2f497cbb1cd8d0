"""`Scope`: the variables in which a generated function holds a call."""

from __future__ import annotations

from collections.abc import Mapping

from mcombo._combine.interface import Interface
from mcombo._reflect.parameters import Parameters

PACKED = Parameters(("self",), 1, "args", (), "kwargs")


class Scope:
    """The variables that generated code has for the call.

    They are the lead's own parameters if the interface is unpacked, and else `args` and `kwargs`.
    """

    def __init__(self, interface: Interface, values: Mapping[object, str] = {}) -> None:
        self.interface = interface
        self.values = values  # the variables that forms have bound, such as an after's "result"
        self.is_unpacked = interface.is_unpacked
        every = interface.lead.callee.all_parameters
        if not self.is_unpacked or every is None:
            every = PACKED
        elif interface.lead.callee.takes_next:
            every = every.without(("call_next",))
        self.parameters = every  # the receiver included
        self.receiver = every.positional[0]
        passed = [*every.positional[1:]]
        if every.var_positional:
            passed.append(f"*{every.var_positional}")
        passed += map("{0}={0}".format, every.keyword_only)
        if every.var_keyword:
            passed.append(f"**{every.var_keyword}")
        self.passed = passed  # the call, as arguments
        self.whole_call = ", ".join([self.receiver, *passed])

    def with_value(self, key: object, variable: str) -> Scope:
        inner = object.__new__(Scope)
        inner.__dict__ = self.__dict__ | {"values": {**self.values, key: variable}}
        return inner

    @property
    def variables(self) -> tuple[str, ...]:
        """The names that another generated function must be passed, to go on with this call."""
        return (*self.parameters.names, *self.values.values())
