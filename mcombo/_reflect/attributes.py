"""Tell the kinds of class attribute apart, take out their functions, and put new ones in."""

from __future__ import annotations

import enum
import functools
import types
from typing import Any

from mcombo._reflect.descriptors import function_in_descriptor, gives_a_callable
from mcombo._reflect.proxy import FunctionProxy
from mcombo._reflect.wrappers import UserFunction, innermost, is_function, layers

_TAKE_RECEIVER_FIRST = (types.FunctionType, types.MethodDescriptorType, types.WrapperDescriptorType)
_ORDINARY = (*_TAKE_RECEIVER_FIRST, types.ClassMethodDescriptorType, property)


class Kind(enum.Enum):
    """What sort of attribute a method is. The value is what messages call it."""

    METHOD = "method"
    CLASSMETHOD = "classmethod"
    CONSTRUCTOR = "__new__ method"
    PROPERTY = "property"
    CACHED_PROPERTY = "cached_property"
    DESCRIPTOR = "descriptor"  # someone else's, which holds a function
    STATICMETHOD = "staticmethod"
    OTHER = "value"

    def __init__(self, label: str) -> None:
        self.receives_class = label in ("classmethod", "__new__ method")
        self.is_getter = label.endswith("property")


_DESCRIPTOR_KINDS: tuple[tuple[type, Kind], ...] = (
    (classmethod, Kind.CLASSMETHOD),
    (types.ClassMethodDescriptorType, Kind.CLASSMETHOD),
    (staticmethod, Kind.STATICMETHOD),
    (property, Kind.PROPERTY),
    (functools.cached_property, Kind.CACHED_PROPERTY),
    (functools.partialmethod, Kind.METHOD),
    (functools.singledispatchmethod, Kind.METHOD),
)


def kind_of(attribute: object, name: str) -> Kind:
    if name == "__new__":
        return Kind.CONSTRUCTOR
    if type(attribute) is types.FunctionType:
        return Kind.METHOD
    for layer in layers(attribute):
        for descriptor, kind in _DESCRIPTOR_KINDS:
            if issubclass(type(layer), descriptor):
                return kind
    if type(attribute) is types.MethodType or not hasattr(type(attribute), "__get__"):
        return Kind.OTHER
    if not is_function(attribute) and function_in_descriptor(attribute, name) is not None:
        return Kind.DESCRIPTOR
    return Kind.METHOD if callable(attribute) else Kind.OTHER


def is_instance_method(attribute: object, name: str) -> bool:
    """Whether an instance calls this attribute, rather than reading it."""
    kind = kind_of(attribute, name)
    if hasattr(type(attribute), "__set__") or is_mock(attribute):
        return False
    if issubclass(type(attribute), functools.partialmethod | functools.singledispatchmethod):
        return kind_of(vars(attribute)["func"], name) not in (Kind.CLASSMETHOD, Kind.STATICMETHOD)
    if kind is Kind.DESCRIPTOR:
        return callable(attribute) or gives_a_callable(attribute, name)
    return kind is Kind.METHOD


def is_copied_descriptor(attribute: object, kind: Kind) -> bool:
    """Whether the class gets a copy of this descriptor, with the combined method inside.

    That is how someone else's property subclass, or a caching descriptor, keeps its behaviour.
    """
    if kind is Kind.PROPERTY and type(attribute) is not property:
        return (
            issubclass(type(attribute), property) and function_in_descriptor(attribute) is not None
        )
    return kind is Kind.DESCRIPTOR or issubclass(type(attribute), functools.cached_property)


def is_ordinary(attribute: object) -> bool:
    """Whether a function, or Python's own descriptor of one, does all that this attribute does."""
    kind = type(attribute)
    if kind is classmethod or kind is staticmethod:
        return is_ordinary(function_in(attribute))
    return kind in _ORDINARY or is_function(attribute) or issubclass(kind, FunctionProxy)


def is_mock(attribute: object) -> bool:
    return any(
        base.__module__ in ("unittest.mock", "mock.mock") for base in type(attribute).__mro__
    )


def is_autospec(function: object) -> bool:
    """Whether this is the real function that `mock.create_autospec` puts in front of a mock."""
    return type(function) is types.FunctionType and "mock" in function.__dict__


def function_in(attribute: Any) -> Any:
    """Return the function inside one of Python's own descriptors, or else the attribute itself."""
    kind = type(attribute)
    if kind is classmethod or kind is staticmethod:
        return attribute.__func__
    if issubclass(kind, property):
        return attribute.fget
    if issubclass(kind, functools.cached_property):
        return attribute.func
    return attribute


def looked_up(attribute: object, instance: object, owner: type | None) -> Any:
    """Return what Python gives for the attribute on `instance`, or on `owner` if that is None."""
    getter = getattr(type(attribute), "__get__", None)
    return attribute if getter is None else getter(attribute, instance, owner)


def invoker(attribute: object, own: Kind, combined: Kind) -> UserFunction:
    """Return a function `(receiver, ...)` that runs the attribute, whatever its kind.

    `own` is the attribute's kind, and `combined` is that of the combined method. They may differ: a
    classmethod can be a hook of an instance method, and must then be given the instance's class.
    """
    if type(attribute) is types.FunctionType:
        return attribute
    function = function_in(attribute)
    wants_other_receiver = own is Kind.CLASSMETHOD and not combined.receives_class
    if own is Kind.CONSTRUCTOR or (
        (type(function) in _TAKE_RECEIVER_FIRST or is_function(function))
        and (own is not Kind.PROPERTY or type(attribute) is property)
        and own is not Kind.STATICMETHOD
        and not wants_other_receiver
    ):
        return function  # type: ignore[no-any-return]

    def through_descriptor(receiver: Any, /, *args: object, **kwargs: object) -> object:
        if combined.receives_class and own is not Kind.METHOD:
            return looked_up(attribute, None, receiver)(*args, **kwargs)
        return looked_up(attribute, receiver, type(receiver))(*args, **kwargs)

    def read(receiver: object) -> object:
        return looked_up(attribute, receiver, type(receiver))

    if own is Kind.CACHED_PROPERTY and isinstance(attribute, functools.cached_property):
        return invoker(attribute.func, Kind.METHOD, combined)
    reads = own is Kind.PROPERTY or (
        combined.is_getter
        and (own in (Kind.OTHER, Kind.DESCRIPTOR) or innermost(attribute) is None)
    )
    return read if reads else through_descriptor


def as_attribute(function: UserFunction, kind: Kind, name: str, template: object) -> object:
    """Wrap a generated function in the descriptor for its kind, such as `classmethod`.

    A property takes its setter and its deleter from `template`.
    """
    if kind is Kind.CLASSMETHOD:
        return classmethod(function)
    if kind is Kind.CONSTRUCTOR:
        return staticmethod(function)
    if kind is Kind.PROPERTY:
        if isinstance(template, property):
            return property(function, template.fset, template.fdel, template.__doc__)
        return property(function)
    if kind is Kind.CACHED_PROPERTY:
        cached = functools.cached_property(function)
        cached.attrname = name
        return cached
    return function
