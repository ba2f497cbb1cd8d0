"""`Scope`: the variables in which a generated function holds a call."""

from __future__ import annotations

from collections.abc import Mapping

from mcombo._combine.interface import Interface
from mcombo._compile.text import ModuleText
from mcombo._reflect.classes import ABSENT
from mcombo._reflect.matching import Matching, Want
from mcombo._reflect.parameters import Parameters

PACKED = Parameters(("self",), 1, "args", (), "kwargs")


class Scope:
    """It holds the lead's own parameters if the interface is named, else `args` and `kwargs`."""

    def __init__(self, interface: Interface, values: Mapping[object, str] = {}) -> None:
        self.interface = interface
        self.values = values  # the variables that forms have bound, such as an after's "result"
        self.is_named = interface.is_named
        every = interface.lead.callee.all_parameters
        if not self.is_named or every is None:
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
        """All that a function needs, to go on with this call."""
        return (*self.parameters.names, *self.values.values())

    def arguments(self, module: ModuleText, matching: Matching) -> list[str]:
        """Expressions for a method's share of the call, less the outcome."""
        own = matching.own
        if matching.is_as_passed and not self.is_named:
            return self.passed
        if self.is_named and own.same_as(self.interface.names):
            return self.passed
        if matching.is_simple:
            return [
                f"{want.name}=" * want.is_keyword_only + self._lookup(module, want)
                for want in matching.wants
            ]
        picked = module.fresh("picked")
        return [
            f"*({picked} := {module.bind('pick', matching.pick)}(args, kwargs))[0]",
            f"**{picked}[1]",
        ]

    def _lookup(self, module: ModuleText, want: Want) -> str:
        if self.is_named and want.is_known:
            return want.name
        kwargs, key = self.parameters.var_keyword, repr(want.name)
        if want.default is ABSENT:
            found = f"{module.bind_once('lacking', Matching.lacking)}({key})"
        else:
            found = module.bind("default", want.default)
        if want.keyword is not None:
            found = f"{kwargs}[{key}] if {key} in {kwargs} else {found}"
        if want.index is not None:
            is_passed = (
                f"{module.bind_once('len', len)}(args) > {want.index}" if want.index else "args"
            )
            found = f"args[{want.index}] if {is_passed} else {found}"
        return found
