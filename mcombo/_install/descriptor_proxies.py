"""Wrap someone else's descriptor or value in a proxy that runs the combined method."""

from __future__ import annotations

from types import FunctionType, MethodType
from typing import TYPE_CHECKING, Any

import wrapt

from mcombo._declare.marks import GENERATED
from mcombo._reflect.attributes import Kind, looked_up
from mcombo._reflect.wrappers import UserFunction

if TYPE_CHECKING:
    _Proxy = Any
else:
    _Proxy = getattr(wrapt, "BaseObjectProxy", wrapt.ObjectProxy)  # which doesn't claim to iterate


class _ProxyOfOriginal(_Proxy):  # type: ignore[misc]
    """Has the type and the attributes of the original, such as `cache_clear`."""

    is_mcombo_proxy = True

    def __init__(self, original: object, function: UserFunction, kind: Kind) -> None:
        super().__init__(original)
        self._self_function = function
        self._self_kind = kind

    def __getattr__(self, name: str) -> object:
        if name in ("__wrapped__", "_self_function", "_self_kind"):
            raise AttributeError(name)
        try:
            found = getattr(self.__wrapped__, name)
        except AttributeError:
            if name.startswith("__") or name not in vars(self._self_function):
                raise
            return getattr(self._self_function, name)  # such as a marker that it inherits
        # A method that hands `self` to its host must hand over the one that runs the hooks.
        if type(found) is MethodType and found.__self__ is self.__wrapped__:
            return MethodType(found.__func__, self)
        return found

    def __reduce_ex__(self, protocol: object) -> tuple[object, ...]:
        return type(self), (self.__wrapped__, self._self_function, self._self_kind)


class _Calling(_ProxyOfOriginal):
    """A proxy of the callable that a descriptor gave. Calling it calls the combined method."""

    def __call__(self, /, *args: object, **kwargs: object) -> object:
        function: Any = self._self_function
        if type(function) is FunctionType:
            owner = function.__dict__[GENERATED].slot.owner
            if not (args and isinstance(args[0], owner)):  # so there is nothing to run hooks on
                function = self.__wrapped__
        return function(*args, **kwargs)


class _Descriptor(_ProxyOfOriginal):
    """A proxy in a class's `__dict__`. Its lookups give what runs the combined method."""

    def __get__(self, instance: object, owner: type | None = None) -> object:
        original, function, kind = self.__wrapped__, self._self_function, self._self_kind
        owner = type(instance) if owner is None else owner
        if kind.is_getter:
            return looked_up(original, None, owner) if instance is None else function(instance)
        found = looked_up(original, instance, owner)
        receiver = owner if kind is Kind.CLASSMETHOD else instance
        if receiver is not None:
            return _Calling(found, MethodType(function, receiver), kind)
        if not callable(found) or not hasattr(type(original), "__get__"):
            return found
        return self if found is original else _Unbound(found, function, kind)


class _Unbound(_Calling, _Descriptor):
    """A proxy of something that is both a descriptor and a callable, as an `lru_cache` is."""


class _Settable:
    __wrapped__: Any

    def __set__(self, instance: object, value: object) -> None:
        self.__wrapped__.__set__(instance, value)

    def __delete__(self, instance: object) -> None:
        self.__wrapped__.__delete__(instance)


class _SettableDescriptor(_Descriptor, _Settable):
    """A `_Descriptor` whose original takes assignments."""


class _SettableUnbound(_Unbound, _Settable):
    """An `_Unbound` whose original takes assignments."""


def proxy_for(original: object, function: UserFunction, kind: Kind) -> object:
    is_callable = callable(original) and not kind.is_getter
    if hasattr(type(original), "__set__") or hasattr(type(original), "__delete__"):
        return (_SettableUnbound if is_callable else _SettableDescriptor)(original, function, kind)
    return (_Unbound if is_callable else _Descriptor)(original, function, kind)
