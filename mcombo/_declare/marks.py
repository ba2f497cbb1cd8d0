"""Marks, which our decorators return. A mark keeps notes, to be read when its class is made."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from types import FrameType, FunctionType, MethodType
from typing import Any

from mcombo._declare.declaration import Declaration, check_settings, refuse
from mcombo._declare.method import NO_RECEIVER
from mcombo._reflect.attributes import Kind, kind_of, looked_up
from mcombo._reflect.proxy import FunctionProxy
from mcombo._reflect.wrappers import is_undecorated, layers

BODY = "__mcombo_body__"  # a dunder, because Django, pydantic and Enum pass those through
GENERATED = "__mcombo__"  # the attribute by which a generated function is known
_IS_FUNCTION = 0x01  # the code flag CO_OPTIMIZED

_own = object.__getattribute__  # quicker than through the proxy

OnClass = Callable[[type], None]


class Notifier:
    """Calls `on_class` with the class that it is put in, as Python makes that class."""

    __slots__ = ()
    on_class: OnClass

    def __set_name__(self, owner: type, name: str) -> None:
        _own(self, "on_class")(owner)


class Mark(FunctionProxy, Notifier):
    """A decorated function, from its decorator until its class is made.

    `is_claimed` is true once a class has read the mark, or another mark has replaced it. A mark
    that is never claimed joins no method, so to use one is an error.
    """

    __slots__ = ("declarations", "is_claimed", "on_class")
    declarations: tuple[Declaration, ...]
    is_claimed: bool

    def __init__(
        self,
        function: object,
        declarations: tuple[Declaration, ...],
        on_class: OnClass,
        is_claimed: bool = False,
    ) -> None:
        super().__init__(function)
        object.__setattr__(self, "declarations", declarations)
        object.__setattr__(self, "on_class", on_class)
        object.__setattr__(self, "is_claimed", is_claimed)

    def claim(self) -> None:
        object.__setattr__(self, "is_claimed", True)

    def __get__(self, instance: object, owner: type | None = None) -> object:
        if instance is not None and not self.is_claimed:
            refuse(
                self.__wrapped__,
                f"it was put on {type(instance).__name__} after the class was made, so it has "
                "joined no method. Define it in the class body, or use add_method().",
            )
        return looked_up(self.__wrapped__, instance, owner)

    def __call__(self, /, *args: object, **kwargs: object) -> object:
        if not self.is_claimed and len(args) == 1 and not kwargs:
            _refuse_use_as_decorator(self, args[0])
        return self.__wrapped__(*args, **kwargs)

    def __reduce_ex__(self, protocol: object) -> tuple[object, ...]:
        return Mark, (self.__wrapped__, self.declarations, self.on_class, self.is_claimed)


def _refuse_use_as_decorator(marked: Mark, argument: object) -> None:
    """Refuse `@before(Base.save)`, which should be `@before("save")`.

    That marks `save` itself, and Python then calls the mark with the `def` below it.
    """
    holder, _, name = getattr(marked.__wrapped__, "__qualname__", "").rpartition(".")
    is_method = holder and not holder.endswith("<locals>")
    if is_method and isinstance(argument, FunctionType | classmethod | property):
        marked.claim()
        refuse(argument, f'a target is a name, not the method itself. Write "{name}" in quotes.')


class MarkedClassmethod(classmethod):  # type: ignore[type-arg]
    def __set_name__(self, owner: type, name: str) -> None:
        marks_in(self)[0].on_class(owner)


class MarkedProperty(property):
    def __set_name__(self, owner: type, name: str) -> None:
        for mark in marks_in(self)[:1]:
            mark.on_class(owner)

    def __call__(self, argument: object) -> None:
        _refuse_use_as_decorator(marks_in(self)[0], argument)
        raise TypeError("'property' object is not callable")


class Body(Notifier):
    """The marks that a class body made, and the values that it overwrote.

    It is kept in the class's namespace, so that a hook is found even if a later `def` overwrites
    it.
    """

    def __init__(self, namespace: dict[str, object], on_class: OnClass) -> None:
        self.namespace = namespace
        self.on_class = on_class
        self.marks: list[Mark] = []
        self.overwritten: list[tuple[str, object]] = []


class RecordingNamespace(dict[str, object]):
    """The class namespace under the metaclass, which sees every redefinition."""

    def __init__(self, on_class: OnClass) -> None:
        self.body = Body(self, on_class)
        super().__init__({BODY: self.body})

    def __setitem__(self, name: str, value: object) -> None:
        if name in self:
            self.body.overwritten.append((name, self[name]))
        dict.__setitem__(self, name, value)


def marks_in(attribute: object) -> list[Mark]:
    """Return our marks among an attribute's decorators, outermost first."""
    found: list[Mark] = []
    if not hasattr(type(attribute), "__get__") or is_undecorated(attribute):
        return found
    for layer in layers(attribute):
        if type(layer) is Mark:
            found.append(layer)
        elif GENERATED in getattr(layer, "__dict__", ()):
            break  # a wrapper of a combined method declares nothing anew
    return found


def class_frame() -> FrameType | None:
    """Return the frame of the class body that is running, however many helpers lie between."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and frame.f_code.co_flags & _IS_FUNCTION:
        frame = frame.f_back
    if frame is None or frame.f_code.co_name == "<module>":
        return None
    return frame


def _note_in_class_body(new: Mark, function: object) -> None:
    frame = class_frame()
    if frame is None:
        return
    namespace = frame.f_locals
    body = namespace.get(BODY)
    if body is None:
        body = namespace[BODY] = Body(namespace, new.on_class)
        if type(namespace) is not dict and isinstance(namespace, dict):
            # Go first: an Enum calls `__init__` from each member's `__set_name__`.
            for key in [key for key in namespace if key != BODY]:
                dict.__setitem__(namespace, key, dict.pop(namespace, key))
    name = getattr(function, "__name__", "")
    if type(namespace) is not RecordingNamespace and name in namespace:
        body.overwritten.append((name, namespace[name]))
    body.marks.append(new)


def mark(on_class: OnClass, declaration: Declaration, subject: object) -> Any:
    """Mark a function, a classmethod or a property with one more declaration."""
    check_settings(subject, declaration)
    # First, as pylint goes by the first `return`, and would take every hook for a classmethod.
    if type(subject) not in (classmethod, MarkedClassmethod, property, MarkedProperty):
        return _marked_function(on_class, declaration, subject)
    if type(subject) is classmethod or type(subject) is MarkedClassmethod:
        rewrapped = MarkedClassmethod(mark(on_class, declaration, subject.__func__))
        vars(rewrapped).update(vars(subject))
        return rewrapped
    assert isinstance(subject, property)
    marked = MarkedProperty(mark(on_class, declaration, subject.fget), subject.fset, subject.fdel)
    marked.__doc__ = subject.__doc__
    return marked


def _marked_function(on_class: OnClass, declaration: Declaration, subject: object) -> Mark:
    if type(subject) is Mark:
        new = Mark(subject.__wrapped__, (declaration, *subject.declarations), on_class)
        subject.claim()  # superseded, so not lost
    else:
        kind = kind_of(subject, "")
        if kind is Kind.STATICMETHOD:
            refuse(subject, NO_RECEIVER)
        if type(subject) is MethodType and declaration.target is None:
            refuse(subject, f'a target is a name, not a bound method. Write "{subject.__name__}".')
        if kind is Kind.OTHER:
            refuse(subject, "this is not a method. Put the decorator on a `def` in a class.")
        new = Mark(subject, (declaration,), on_class)
    _note_in_class_body(new, subject)
    return new


def unmarked(attribute: object) -> Any:
    """Return the attribute without the mark on its outside."""
    if type(attribute) is Mark:
        attribute = _own(attribute, "__wrapped__")
        return attribute if type(attribute) is FunctionType else unmarked(attribute)
    if type(attribute) is MarkedClassmethod or type(attribute) is classmethod:
        plain = classmethod(unmarked(attribute.__func__))  # type: ignore[var-annotated]
        vars(plain).update(vars(attribute))
        return plain
    if type(attribute) is MarkedProperty or type(attribute) is property:
        return property(unmarked(attribute.fget), attribute.fset, attribute.fdel, attribute.__doc__)
    if type(attribute) is functools.cached_property and type(attribute.func) is Mark:
        attribute.func = attribute.func.__wrapped__
    return attribute
