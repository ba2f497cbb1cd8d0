"""Step 1, declare: the decorators. They only take notes; the class acts on them when it is made."""

from __future__ import annotations

import functools
import inspect
import sys
from collections.abc import Callable, Mapping, MutableMapping
from types import FrameType
from typing import Any, NamedTuple, NoReturn

from mcombo._declare.method import AFTER, AROUND, BEFORE
from mcombo._errors import CombinationError
from mcombo._reflect.attributes import Kind, bind, kind_of
from mcombo._reflect.wrappers import FunctionProxy, is_bare, layers, place_of

BODY = "__mcombo_body__"  # a dunder, because Django, pydantic and Enum pass those through
ENTRY_MARK = "__mcombo__"
_UNSET: Any = object()


class Declaration(NamedTuple):
    """What one decorator said."""

    qualifiers: tuple[Any, ...] = ()
    target: str | None = None
    priority: float = 0
    when: Callable[..., Any] | None = None
    combination: Any = None
    options: Mapping[str, Any] = {}
    is_generic: bool = False


class Adopting:
    """Reports the class that it is put in. The install step listens, so imports run one way."""

    __slots__ = ()
    listener: Callable[[type], None]

    def __set_name__(self, owner: type, name: str) -> None:
        Adopting.listener(owner)


class Declared(FunctionProxy, Adopting):
    """A decorated function, until its class is made."""

    __slots__ = ("declarations", "is_placed")
    declarations: tuple[Declaration, ...]
    is_placed: bool

    def __init__(
        self, function: Any, declarations: tuple[Declaration, ...], is_placed: bool = False
    ) -> None:
        super().__init__(function)
        object.__setattr__(self, "declarations", declarations)
        object.__setattr__(self, "is_placed", is_placed)

    def mark_placed(self) -> None:
        object.__setattr__(self, "is_placed", True)

    def __get__(self, instance: object, owner: Any = None) -> Any:
        if instance is not None and not self.is_placed:
            refuse(
                self.__wrapped__,
                f"it was put on {type(instance).__name__} after the class was made, so it has "
                "joined no method. Define it in the class body, or use add_method().",
            )
        return bind(self.__wrapped__, instance, owner)

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return Declared, (self.__wrapped__, self.declarations, self.is_placed)


class DeclaredClassmethod(classmethod, Adopting):  # type: ignore[type-arg]
    pass


class DeclaredProperty(Adopting, property):
    pass


class Body(Adopting):
    """What a class body declared, kept aside because a later `def` may overwrite it."""

    def __init__(self, namespace: Mapping[str, Any]) -> None:
        self.namespace = namespace
        self.declared: list[Declared] = []
        self.overwritten: list[tuple[str, Any]] = []


class RecordingNamespace(dict[str, Any]):
    """The class namespace under the metaclass, which sees every redefinition."""

    def __init__(self) -> None:
        self.body = Body(self)
        super().__init__({BODY: self.body})

    def __setitem__(self, name: str, value: Any) -> None:
        if name in self:
            self.body.overwritten.append((name, self[name]))
        dict.__setitem__(self, name, value)


def declared_in(attribute: Any) -> list[Declared]:
    """Our decorators among an attribute's layers, outermost first."""
    found: list[Declared] = []
    if not hasattr(type(attribute), "__get__") or is_bare(attribute):
        return found
    if type(attribute) is Declared and is_bare(attribute.__wrapped__):
        return [attribute]
    for layer in layers(attribute):
        if type(layer) is Declared:
            found.append(layer)
        elif ENTRY_MARK in getattr(layer, "__dict__", ()):
            break  # a wrapper of a combined method declares nothing anew
    return found


def _class_frame() -> FrameType | None:
    """The class body that is running, if any, however many helpers lie between."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and frame.f_code.co_flags & inspect.CO_OPTIMIZED:
        frame = frame.f_back
    if frame is None or frame.f_code.co_name == "<module>":
        return None
    return frame


def _note_in_class_body(declared: Declared, function: Any) -> None:
    frame = _class_frame()
    if frame is None:
        return
    namespace: MutableMapping[str, Any] = frame.f_locals
    body = namespace.get(BODY)
    if body is None:
        body = namespace[BODY] = Body(namespace)
        if type(namespace) is not dict and isinstance(namespace, dict):
            # Go first: an Enum calls `__init__` from each member's `__set_name__`.
            for key in [key for key in namespace if key != BODY]:
                dict.__setitem__(namespace, key, dict.pop(namespace, key))
    name = getattr(function, "__name__", "")
    if type(namespace) is not RecordingNamespace and name in namespace:
        body.overwritten.append((name, namespace[name]))
    body.declared.append(declared)


def refuse(subject: Any, problem: str) -> NoReturn:
    """Raise an error about a decorator's use, before any class exists to name."""
    caller: FrameType = sys._getframe(1)
    while caller.f_back and caller.f_globals.get("__name__", "").startswith("mcombo."):
        caller = caller.f_back
    file, line = place_of(subject) or (caller.f_code.co_filename, caller.f_lineno)
    name = getattr(subject, "__qualname__", None) or f"{caller.f_code.co_qualname}: {subject!r}"
    raise CombinationError(f"{name.rpartition('<locals>.')[2]} ({file}:{line}): {problem}")


def check_settings(subject: Any, target: object, priority: object, when: object) -> None:
    if target is not None and (not isinstance(target, str) or not target):
        refuse(subject, f"the target must be a method's name, not {target!r}. Pass a string.")
    if type(priority) is not int and not isinstance(priority, int | float):
        refuse(subject, f"priority must be a number, not {priority!r}. Pass one, such as 10.")
    if when is not None and not callable(when):
        refuse(subject, f"when must be a predicate, not {when!r}. Pass a function of self.")


def _declare(declaration: Declaration, subject: Any) -> Any:
    check_settings(subject, declaration.target, declaration.priority, declaration.when)
    shape = type(subject)
    if shape is classmethod or shape is DeclaredClassmethod:
        dressed = DeclaredClassmethod(_declare(declaration, subject.__func__))
        vars(dressed).update(vars(subject))
        return dressed
    if shape is property or shape is DeclaredProperty:
        return DeclaredProperty(_declare(declaration, subject.fget), subject.fset, subject.fdel)
    if shape is Declared:
        declared = Declared(subject.__wrapped__, (declaration, *subject.declarations))
        subject.mark_placed()  # superseded, so not lost
    else:
        kind = kind_of(subject, "")
        if kind is Kind.STATICMETHOD:
            refuse(
                subject,
                "a staticmethod has no receiver to dispatch on. "
                "Make it an instance method or a classmethod.",
            )
        if kind is Kind.OTHER:
            refuse(subject, "this is not a method. Put the decorator on a `def` in a class.")
        declared = Declared(subject, (declaration,))
    _note_in_class_body(declared, subject)
    return declared


def _auxiliary(qualifiers: tuple[str], subject: Any, priority: float, when: Any) -> Any:
    if subject is _UNSET or isinstance(subject, str):
        target = None if subject is _UNSET else subject
        return functools.partial(_declare, Declaration(qualifiers, target, priority, when))
    return _declare(Declaration(qualifiers, None, priority, when), subject)


def before(target: Any = _UNSET, /, *, priority: float = 0, when: Any = None) -> Any:
    """Run this method before the primary, most specific class first."""
    return _auxiliary(BEFORE, target, priority, when)


def after(target: Any = _UNSET, /, *, priority: float = 0, when: Any = None) -> Any:
    """Run this method after the primary, most specific class last."""
    return _auxiliary(AFTER, target, priority, when)


def around(target: Any = _UNSET, /, *, priority: float = 0, when: Any = None) -> Any:
    """Wrap everything else, which this method runs by calling its `call_next` parameter."""
    return _auxiliary(AROUND, target, priority, when)


def _names_combination(value: object) -> bool:
    return isinstance(value, str) or hasattr(type(value), "primary_qualifiers")


def primary(
    combination: Any = _UNSET, /, *, of: str | None = None, priority: float = 0, **options: Any
) -> Any:
    """Mark a primary method; with a combination such as "and", one of its operands."""
    if not _names_combination(combination):
        declare = functools.partial(_declare, Declaration((), of, priority, options=options))
        return declare if combination is _UNSET else declare(combination)
    name = combination if isinstance(combination, str) else combination.name
    qualifiers = () if name == "standard" else (name,)
    return functools.partial(
        _declare, Declaration(qualifiers, of, priority, None, combination, options)
    )


def qualified(
    *qualifiers: Any, of: str | None = None, priority: float = 0, combination: Any = None
) -> Any:
    """Give a method any qualifiers, for a combination of your own to sort by."""
    if len(qualifiers) == 1 and inspect.isfunction(qualifiers[0]):
        function, frame = qualifiers[0], _class_frame()
        # Without its parentheses, the decorator gets the method before the class has it.
        if (
            frame is not None
            and function.__name__.isidentifier()
            and function.__qualname__ == f"{frame.f_code.co_qualname}.{function.__name__}"
            and frame.f_locals.get(function.__name__) is not function
        ):
            refuse(function, '@qualified needs qualifiers. Write @qualified("step", 1).')
    return functools.partial(_declare, Declaration(qualifiers, of, priority, None, combination))


def generic(combination: Any = "standard", **options: Any) -> Any:
    """Declare a name's combination, options, signature and docstring. The body never runs."""
    if not _names_combination(combination):
        return generic(**options)(combination)
    declaration = Declaration(combination=combination, options=options, is_generic=True)
    return functools.partial(_declare, declaration)
