"""`Declaration`: what one decorator said about a method."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any, NamedTuple, NoReturn

from mcombo._errors import CombinationError
from mcombo._reflect.callee import Predicate, predicate_of
from mcombo._reflect.styles import may_be_async
from mcombo._reflect.wrappers import UserFunction, location_of

Qualifiers = tuple[Any, ...]

BEFORE, AFTER, AROUND = ("before",), ("after",), ("around",)
HOOKS = (BEFORE, AFTER, AROUND)
WITH_ARTICLE: Mapping[Qualifiers, str] = {BEFORE: "a before", AFTER: "an after"}


class Declaration(NamedTuple):
    """The qualifiers, the target and the options that one decorator was given."""

    qualifiers: Qualifiers = ()
    target: str | None = None  # None: the method's own name
    priority: float = 0
    when: Predicate | None = None
    combination: object = None  # the one that it chooses, or its name
    options: Mapping[str, object] = {}
    is_generic: bool = False  # a `@generic`, which never runs
    is_plain: bool = False  # there is no decorator after all
    in_place: bool = False  # it runs where its class stands in the `super()` chain
    on: str = "success"  # when an after runs
    runs_before: tuple[object, ...] = ()  # methods, or their names
    runs_after: tuple[object, ...] = ()
    exclude: tuple[Any, ...] = ()  # from a pattern: names, patterns and classes
    only: UserFunction | None = None  # the test that a method must pass for a pattern to join it
    decorator: object = None  # the same object for all the patterns of one decorator


PLAIN = Declaration(is_plain=True)


def declare(
    qualifiers: Qualifiers,
    priority: float,
    when: UserFunction | None,
    runs_before: object,
    runs_after: object,
    **more: Any,
) -> Declaration:
    """Make a `Declaration` from options as users write them, such as one name for a list."""
    return Declaration(
        qualifiers,
        priority=priority,
        when=predicate_of(when),
        runs_before=listed(runs_before),
        runs_after=listed(runs_after),
        **more,
    )


def is_pattern(target: object) -> bool:
    return isinstance(target, str) and "*" in target


def matches(pattern: str, name: str) -> bool:
    """Whether a name matches a pattern. `*` stands for any characters, and nothing else is wild."""
    import fnmatch  # most programs never need it

    return fnmatch.fnmatchcase(name, pattern.replace("[", "[[]").replace("?", "[?]"))


def listed(references: object) -> tuple[object, ...]:
    """Return an option such as `runs_before` as a tuple. Users may give it one thing or several."""
    if references is None:
        return ()
    return (
        tuple(references)
        if isinstance(references, list | tuple | set | frozenset)
        else (references,)
    )


def refuse(subject: object, problem: str) -> NoReturn:
    """Raise an error about a decorator's use, with the file and the line of that use."""
    caller = sys._getframe(1)
    while caller.f_back and caller.f_globals.get("__name__", "").startswith("mcombo."):
        caller = caller.f_back
    file, line = location_of(subject) or (caller.f_code.co_filename, caller.f_lineno)
    name = getattr(subject, "__qualname__", None) or f"{caller.f_code.co_qualname}: {subject!r}"
    raise CombinationError(f"{name.rpartition('<locals>.')[2]} ({file}:{line}): {problem}")


def check_settings(subject: object, declaration: Declaration) -> None:
    """Refuse options of the wrong type, and those that don't go together."""
    target, priority, when = declaration.target, declaration.priority, declaration.when
    if target is not None and (not isinstance(target, str) or not target):
        refuse(subject, f"the target must be a method's name, not {target!r}. Pass a string.")
    if declaration.exclude or declaration.only is not None or is_pattern(target):
        _check_pattern(subject, declaration)
    if declaration.in_place is not False:
        if declaration.in_place is not True:
            refuse(subject, f"in_place={declaration.in_place!r} isn't allowed. Use True or False.")
        if declaration.qualifiers not in HOOKS:
            refuse(subject, "only a before, after or around runs in place. Remove `in_place`.")
    if declaration.on != "success":
        if declaration.on not in ("error", "always"):
            refuse(
                subject,
                f'on={declaration.on!r} is not allowed. Use "success", "error" or "always".',
            )
        if declaration.qualifiers != AFTER:
            refuse(subject, "only an after can run on an error. Remove `on`.")
    for other in declaration.runs_before + declaration.runs_after:
        if isinstance(other, type) or not (
            isinstance(other, str) or callable(other) or hasattr(type(other), "__get__")
        ):
            refuse(
                subject,
                f"runs_before and runs_after take methods or their names, not {other!r}. "
                'Write runs_after="validate", or a list.',
            )
    if type(priority) is not int and not isinstance(priority, int | float):
        refuse(subject, f"priority must be a number, not {priority!r}. Pass one, such as 10.")
    if when is not None and not callable(when.function):
        refuse(
            subject, f"when must be a predicate, not {when.function!r}. Pass a function of self."
        )


def _check_pattern(subject: object, declaration: Declaration) -> None:
    if not is_pattern(declaration.target):
        option = "exclude only" if declaration.exclude else "`only`"
        refuse(subject, f'{option} narrows a pattern, such as "*". Remove it, or add one.')
    only = declaration.only
    if only is not None and (not callable(only) or may_be_async(only)):
        refuse(subject, f"only takes a plain function that tests a method, not {only!r}.")
    if declaration.qualifiers not in HOOKS:
        refuse(subject, "only a before, after or around takes a pattern. Name one method.")
    if declaration.in_place:
        refuse(subject, "a hook with a pattern can't run in place. Name its targets.")
    for each in declaration.exclude:
        if not isinstance(each, str | type):
            refuse(subject, f"exclude takes names, patterns and classes, not {each!r}.")
