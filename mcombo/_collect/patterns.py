"""Decide which methods a hook such as `@before("*")` joins, and why it leaves out the others."""

from __future__ import annotations

import enum
from collections.abc import Sequence

from mcombo import _hosts
from mcombo._declare.declaration import is_pattern, matches
from mcombo._declare.method import NOT_ACROSS_PLUGINS, Method, Source, non_hooks
from mcombo._declare.records import (
    ClassRecord,
    Joinable,
    original_attribute,
    record_of,
    records_along,
)
from mcombo._errors import InvalidMethodError
from mcombo._reflect.attributes import is_autospec
from mcombo._reflect.classes import ABSENT, is_special
from mcombo._reflect.members import Member, member_of


class LeftOut(enum.Enum):
    """Why one hook's pattern doesn't join a name. `Member` has the reasons that hold for all."""

    UNMATCHED = "its name doesn't match"
    PRIVATE = "its name starts with _"
    EXCLUDED = "exclude names it"
    FAILS_ONLY = "it fails the test in only"
    LATE = "it was assigned after the class was defined; put @combine above the class's decorators"


def patterns_in(record: ClassRecord | None) -> list[Method]:
    """Return the hooks with a pattern that this class itself declares."""
    every = record.methods if record else {}
    return [method for target in every if is_pattern(target) for method in every[target]]


def patterns_of(cls: type) -> list[Method]:
    """Return the hooks with a pattern that the class declares or inherits."""
    return [hook for record in records_along(cls.__mro__) for hook in patterns_in(record)]


def members_of(cls: type) -> dict[str, Member]:
    """Say what each of the class's attributes is, as the class stands now."""
    hooks = _names_of_hooks(cls)
    names = [name for base in cls.__mro__ for name in base.__dict__]
    names += [name for record in records_along(cls.__mro__) for name in record.methods]
    return {name: _member(cls, name, hooks) for name in dict.fromkeys(names) if _is_ordinary(name)}


def _member(cls: type, name: str, hooks: set[str]) -> Member:
    if name in hooks:
        return Member.HOOK
    return member_of(*primary_of(cls, name), name) if _is_ordinary(name) else Member.DATA


def joinable_among(members: dict[str, Member]) -> Joinable:
    return {name: [] for name, member in members.items() if member is Member.METHOD}


def primary_of(cls: type, name: str) -> tuple[type, object]:
    """Return the base that supplies this name, and its attribute as it would be without hooks."""
    for base in cls.__mro__:
        record = record_of(base)
        for method in non_hooks(record.methods.get(name, ())) if record else ():
            if not method.declaration.is_generic:
                return base, method.attribute
        if (original := original_attribute(base, name)) is not ABSENT:
            return base, original
    return cls, ABSENT


def _joinable(cls: type) -> Joinable:
    """Return the instance methods that the class had when its patterns were last matched."""
    record = record_of(cls)
    if record is None or record.joinable is None:
        return joinable_among(members_of(cls))
    return record.joinable


def why_left_out(hook: Method, cls: type, name: str) -> LeftOut | Member | None:
    """Return why the hook's pattern doesn't join this name of the class, or None if it does.

    Matching, the warnings, `explain` and `check` all go by this.
    """
    pattern, only = hook.declaration.target or "", hook.declaration.only
    if not matches(pattern, name):
        return LeftOut.UNMATCHED
    if name.startswith("_") and not pattern.startswith("_"):
        return LeftOut.PRIVATE
    if any(
        matches(each, name) if isinstance(each, str) else any(name in vars(b) for b in each.__mro__)
        for each in hook.declaration.exclude
    ):
        return LeftOut.EXCLUDED
    verdicts = _joinable(cls).get(name)
    member = _member(cls, name, _names_of_hooks(cls)) if verdicts is None else Member.METHOD
    if member is not Member.METHOD:
        return member
    if only is not None and not _passes(hook, cls, name, [] if verdicts is None else verdicts):
        return LeftOut.FAILS_ONLY
    return LeftOut.LATE if verdicts is None else None


def _names_of_hooks(cls: type) -> set[str]:
    declared = (method for each in records_along(cls.__mro__) for method in each.all_methods())
    return {m.name for m in declared if m.origin.source is Source.NAMED or m.name == "_"}


def _is_ordinary(name: object) -> bool:
    return isinstance(name, str) and name.isidentifier() and not is_special(name)


def _passes(hook: Method, cls: type, name: str, verdicts: list[tuple[object, bool]]) -> bool:
    """Whether a method passes the hook's `only`.

    The answer is kept in `verdicts`, so that a later patch on the method can't change it.
    """
    only = hook.declaration.only
    for test, verdict in verdicts:
        if test is only:
            return verdict
    method = primary_of(cls, name)[1]
    try:
        verdict = only is None or bool(only(method))
    except Exception as error:
        problem = f"its `only` raised {error!r} for {cls.__name__}.{name}. It gets {method!r}."
        raise InvalidMethodError(hook, problem) from error
    if not is_autospec(method):  # the real method gets an answer of its own
        verdicts.append((only, verdict))
    return verdict


def names_joined(cls: type, hooks: Sequence[Method]) -> list[str]:
    """Return the names of the class's methods that any of these hooks joins."""
    names = _joinable(cls) if hooks else ()
    return [name for name in names if any(why_left_out(h, cls, name) is None for h in hooks)]


def is_joined(cls: type, name: str) -> bool:
    hooks = patterns_of(cls)
    is_joinable = bool(hooks) and name in _joinable(cls)
    return is_joinable and any(why_left_out(hook, cls, name) is None for hook in hooks)


def declared_for(record: ClassRecord, cls: type, name: str) -> Sequence[Method]:
    """Return what one base of `cls` declares for a name, even by a pattern, in source order."""
    found = outright = record.methods.get(name, [])
    for hook in patterns_in(record):
        if not any(_covers(each, hook) for each in found) and why_left_out(hook, cls, name) is None:
            found = [*found, hook]
    if found is outright:
        return found
    return sorted(found, key=lambda method: method.origin.position if method.is_hook else -1)


def _covers(joined: Method, hook: Method) -> bool:
    """Whether `joined` is this same hook, so that to add the hook would run it twice.

    That is so if the function also names the target outright, or if one decorator has two patterns
    that match.
    """
    if joined.attribute is not hook.attribute or joined.qualifiers != hook.qualifiers:
        return False
    return not joined.is_by_pattern or joined.declaration.decorator is hook.declaration.decorator


def refuse_patterns_used_elsewhere(hooks: Sequence[Method]) -> None:
    """Refuse a pattern on a module's function, or on a plugin's hook for all plugins."""
    for hook in hooks:
        if not isinstance(hook.owner, type) or _hosts.is_used_elsewhere(hook.function):
            raise InvalidMethodError(hook, NOT_ACROSS_PLUGINS)
