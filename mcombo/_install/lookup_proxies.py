"""Attributes that stand for a combined method, and decide at each lookup what to give."""

from __future__ import annotations

import sys
from types import MethodType
from typing import Any, Protocol

from mcombo._combine.plan import Plan
from mcombo._declare.records import Slot, generated_in
from mcombo._hosts.ipython import is_reloader, patches_closures
from mcombo._install.compiled import Compiled
from mcombo._install.routes import OwnPart
from mcombo._reflect.attributes import Kind, looked_up
from mcombo._reflect.proxy import FunctionProxy
from mcombo._reflect.wrappers import UserFunction

# Python calls the right operand's method first if its class overrides it.
_OPERATORS = "add sub mul matmul truediv floordiv mod divmod pow lshift rshift and xor or"
REFLECTED = frozenset(f"__r{name}__" for name in _OPERATORS.split())


_own = object.__getattribute__  # quicker than through the proxy


class Version(Protocol):
    """What the attributes in this module need of the `Installed` that they belong to."""

    slot: Slot
    plan: Plan
    own_part: OwnPart
    same_as_base: type | None

    def look_up(self, instance: object, cls: type) -> object: ...

    def function_of_base(self) -> UserFunction | None: ...

    def caught_up(self) -> object: ...


class Stored(FunctionProxy):
    """A proxy of a combined method that stays in its class's `__dict__`.

    It refuses a library that would patch the function in place through its closure.
    """

    __slots__ = ()

    @property
    def __closure__(self) -> object:
        if patches_closures(sys._getframe(2).f_globals.get("__name__")):
            raise TypeError("this is no real function, so it can't be patched in place")
        return self.__wrapped__.__closure__


class _LookupProxy(Stored):
    __slots__ = ("_version",)
    _version: Version

    def __init__(self, function: UserFunction, version: Version) -> None:
        super().__init__(function)
        object.__setattr__(self, "_version", version)

    def __reduce_ex__(self, protocol: object) -> tuple[object, ...]:
        # The version refers back to this object, so it may not be whole yet.
        return object.__new__, (type(self),), (self.__wrapped__, self._version)

    def __setstate__(self, state: tuple[UserFunction, Version]) -> None:
        _LookupProxy.__init__(self, *state)


class Missing(_LookupProxy):
    """Stands for a name that has hooks but no primary, and denies that it is there."""

    __slots__ = ()

    def __get__(self, instance: object, owner: type | None = None) -> object:
        cls = type(instance) if owner is None else owner
        # pydantic passes a tuple of bases.
        if not isinstance(cls, type) or is_reloader(sys._getframe(1).f_globals.get("__name__")):
            return self.__wrapped__
        return self._version.look_up(instance, cls)


class Stale(_LookupProxy):
    """Stands for a combined method whose base has changed, until someone looks it up."""

    __slots__ = ()

    def __get__(self, instance: object, owner: type | None = None) -> object:
        cls = type(instance) if owner is None else owner
        return looked_up(_own(self, "_version").caught_up(), instance, cls)


class PassingThrough(_LookupProxy):
    """Gives `super().name` the next method of the instance's MRO, and `Cls.name` the function.

    A plain function couldn't tell the two apart. For a special method that the class only inherits,
    `Cls.name` is the base's own function, as code may test for an override by identity.
    """

    __slots__ = ()

    def __get__(self, instance: object, owner: type | None = None) -> object:
        version, function = _own(self, "_version"), _own(self, "__wrapped__")
        cls, kind = type(instance) if owner is None else owner, version.plan.kind
        if cls is not version.slot.owner and isinstance(cls, type):
            return version.look_up(instance, cls)
        if instance is not None and not kind.receives_class:
            return MethodType(function, instance)
        if kind is Kind.CLASSMETHOD:
            return MethodType(function, cls)
        return version.function_of_base() or (
            _Inherited(function) if version.slot.name in REFLECTED else function
        )


class PropertyPassingThrough(property):
    """Does the work of `PassingThrough` for a property, and is still a property."""

    version: Version

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        if instance is None or type(instance) is self.version.slot.owner:
            return super().__get__(instance, owner)
        return self.version.look_up(instance, type(instance))

    def getter(self, function: UserFunction) -> property:
        return property(function, self.fset, self.fdel)

    def setter(self, function: UserFunction) -> property:
        return property(self.fget, function, self.fdel)

    def deleter(self, function: UserFunction) -> property:
        return property(self.fget, self.fset, function)


def _primary_of(attribute: object) -> object:
    found = generated_in(attribute)
    if isinstance(found, Compiled) and found.plan.primaries:
        return found.plan.primaries[0].function
    return attribute


class _Inherited(FunctionProxy):
    """A combined method that is equal to any other with the same primary.

    Python compares `Child.__radd__` with `Base.__radd__`, to choose which operand's method goes
    first.
    """

    __slots__ = ()

    def __eq__(self, other: object) -> bool:
        return _primary_of(self) is _primary_of(other)

    def __hash__(self) -> int:
        return id(_primary_of(self))

    def __get__(self, instance: object, owner: type | None = None) -> object:
        return self if instance is None else MethodType(self.__wrapped__, instance)
