"""Which methods of a class a hook such as `@before("*")` joins."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from mcombo import _hosts
from mcombo._declare.declaration import is_pattern, matches
from mcombo._declare.method import NOT_ACROSS_PLUGINS, Method, Source
from mcombo._declare.records import ClassRecord, original_attribute, record_of
from mcombo._errors import InvalidMethodError
from mcombo._reflect.attributes import is_instance_method
from mcombo._reflect.classes import ABSENT, is_special


def patterns_in(record: ClassRecord | None) -> list[Method]:
    """The hooks that this class itself declares by a pattern."""
    every = record.methods if record else {}
    return [method for target in every if is_pattern(target) for method in every[target]]


def patterns_of(cls: type) -> Iterator[Method]:
    return (method for base in cls.__mro__ for method in patterns_in(record_of(base)))


def joinable_now(cls: type) -> dict[str, None]:
    """The names of the class's instance methods, less its hooks and named operands."""
    records = [*filter(None, map(record_of, cls.__mro__))]
    declared = [method for record in records for some in record.methods.values() for method in some]
    joining = {m.name for m in declared if m.origin.source is Source.NAMED or m.name == "_"}
    names = [name for base in cls.__mro__ for name in base.__dict__]
    names += [name for record in records for name in record.methods]
    return {
        name: None
        for name in dict.fromkeys(names)
        if isinstance(name, str) and name.isidentifier() and not is_special(name)
        if name not in joining and is_instance_method(_primary_of(cls, name), name)
    }


def _primary_of(cls: type, name: str) -> object:
    for base in cls.__mro__:
        record = record_of(base)
        for method in record.methods.get(name, ()) if record else ():
            if not (method.is_hook or method.declaration.is_generic):
                return method.attribute
        if (original := original_attribute(base, name)) is not ABSENT:
            return original
    return None


def _joinable(cls: type) -> dict[str, None]:
    record = record_of(cls)
    return joinable_now(cls) if record is None or record.joinable is None else record.joinable


def _joins(method: Method, name: str) -> bool:
    pattern, exclude = method.declaration.target or "", method.declaration.exclude
    if not matches(pattern, name) or (name.startswith("_") and not pattern.startswith("_")):
        return False
    return not any(
        matches(each, name) if isinstance(each, str) else any(name in vars(b) for b in each.__mro__)
        for each in exclude
    )


def names_joined(cls: type, hooks: Sequence[Method]) -> list[str]:
    """The class's methods that any of these hooks joins."""
    names = _joinable(cls) if hooks else ()
    return [name for name in names if any(_joins(hook, name) for hook in hooks)]


def is_joined(cls: type, name: str) -> bool:
    return any(_joins(hook, name) for hook in patterns_of(cls)) and name in _joinable(cls)


def declared_for(record: ClassRecord, cls: type, name: str) -> Sequence[Method]:
    """What one base of `cls` declares for the name, outright or by a pattern, in source order."""
    found = outright = record.methods.get(name, [])
    for hook in patterns_in(record):
        is_there = any(
            m.attribute is hook.attribute and m.qualifiers == hook.qualifiers for m in found
        )
        if not is_there and _joins(hook, name) and name in _joinable(cls):
            found = [*found, hook]
    if found is outright:
        return found
    return sorted(found, key=lambda method: method.origin.position if method.is_hook else -1)


def refuse_patterns_used_elsewhere(hooks: Sequence[Method]) -> None:
    for hook in hooks:
        if not isinstance(hook.owner, type) or _hosts.is_used_elsewhere(hook.function):
            raise InvalidMethodError(hook, NOT_ACROSS_PLUGINS)
