"""Tell a class's instance methods, which patterns join, from its other attributes."""

from __future__ import annotations

import enum
import functools
from types import FunctionType

from mcombo._reflect.attributes import Kind, is_instance_method, is_mock, kind_of
from mcombo._reflect.classes import ABSENT
from mcombo._reflect.wrappers import innermost, is_written_in, objects_within, written_as

_STANDARD = (classmethod, staticmethod, property, functools.cached_property)


class Member(enum.Enum):
    """What an attribute is. The value says why a pattern leaves it out."""

    METHOD = "it is a method"
    CLASSMETHOD = "it is a class method"
    STATICMETHOD = "it is a static method"
    GETTER = "it is a property or another getter"
    UNHOOKABLE = "a decorator made it into something that mcombo can't hook"
    CALLABLE = "it is callable, but no method"
    MOCK = "it is a mock"
    FIELD = "it is annotated, and so is taken for a field"
    HOOK = "it is a hook or an operand"
    DATA = "it is data, or a nested class"


_BY_KIND = {
    Kind.CLASSMETHOD: Member.CLASSMETHOD,
    Kind.STATICMETHOD: Member.STATICMETHOD,
    Kind.PROPERTY: Member.GETTER,
    Kind.CACHED_PROPERTY: Member.GETTER,
    Kind.DESCRIPTOR: Member.GETTER,
}


def member_of(holder: type, attribute: object, name: str) -> Member:
    """Say what the attribute is that `holder` has under this name."""
    if attribute is ABSENT or issubclass(type(attribute), type):
        return Member.DATA
    if is_instance_method(attribute, name):
        return Member.FIELD if is_field(holder, attribute, name) else Member.METHOD
    if is_mock(attribute):
        return Member.MOCK
    if (member := _BY_KIND.get(kind_of(attribute, name))) is not None:
        return member
    if (written := def_within(holder, attribute, name)) is None:
        return Member.CALLABLE if callable(attribute) else Member.DATA
    for each in objects_within(attribute):
        if issubclass(type(each), _STANDARD) and innermost(each) is written:
            return _BY_KIND[kind_of(each, name)]
    return Member.GETTER if hasattr(type(attribute), "__set__") else Member.UNHOOKABLE


def def_within(holder: type, attribute: object, name: str) -> FunctionType | None:
    """Find the class's `def` of this name inside whatever a decorator made of it."""
    functions = (each for each in objects_within(attribute) if type(each) is FunctionType)
    return next((each for each in functions if _is_def(holder, each, name)), None)


def is_field(holder: type, attribute: object, name: str) -> bool:
    """Whether the attribute is the default of a field, as in `new_id: Callable = uuid.uuid4`.

    Only the annotation can show it, because patterns are matched before `@dataclass` runs.
    """
    written = written_as(attribute, name)
    if written is not None and _is_def(holder, written, name):
        return False
    if not any(key.startswith("__annotat") for key in vars(holder) if isinstance(key, str)):
        return False
    from typing_extensions import Format, get_annotations  # slow to import, and seldom needed

    annotation = get_annotations(holder, format=Format.STRING).get(name)
    return annotation is not None and "ClassVar" not in annotation


def _is_def(holder: type, function: FunctionType, name: str) -> bool:
    return function.__code__.co_name == name and is_written_in(holder, function)
