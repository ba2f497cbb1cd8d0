"""`Declaration`: what one decorator said about a method."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any, NamedTuple, NoReturn

from mcombo._errors import CombinationError
from mcombo._reflect.callee import Predicate
from mcombo._reflect.wrappers import location_of

Qualifiers = tuple[Any, ...]

BEFORE, AFTER, AROUND = ("before",), ("after",), ("around",)
HOOKS = (BEFORE, AFTER, AROUND)


class Declaration(NamedTuple):
    qualifiers: Qualifiers = ()
    target: str | None = None  # None: the method's own name
    priority: float = 0
    when: Predicate | None = None
    combination: object = None  # the one that it chooses, or its name
    options: Mapping[str, object] = {}
    is_generic: bool = False  # a `@generic`, which never runs
    is_plain: bool = False  # there is no decorator after all


PLAIN = Declaration(is_plain=True)


def refuse(subject: object, problem: str) -> NoReturn:
    """Raise an error about a decorator's use, before any class exists to name."""
    caller = sys._getframe(1)
    while caller.f_back and caller.f_globals.get("__name__", "").startswith("mcombo."):
        caller = caller.f_back
    file, line = location_of(subject) or (caller.f_code.co_filename, caller.f_lineno)
    name = getattr(subject, "__qualname__", None) or f"{caller.f_code.co_qualname}: {subject!r}"
    raise CombinationError(f"{name.rpartition('<locals>.')[2]} ({file}:{line}): {problem}")


def check_settings(subject: object, declaration: Declaration) -> None:
    target, priority, when = declaration.target, declaration.priority, declaration.when
    if target is not None and (not isinstance(target, str) or not target):
        refuse(subject, f"the target must be a method's name, not {target!r}. Pass a string.")
    if type(priority) is not int and not isinstance(priority, int | float):
        refuse(subject, f"priority must be a number, not {priority!r}. Pass one, such as 10.")
    if when is not None and not callable(when.function):
        refuse(
            subject, f"when must be a predicate, not {when.function!r}. Pass a function of self."
        )
