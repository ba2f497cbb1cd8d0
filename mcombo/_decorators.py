"""The decorators. Each marks a function, and has the class that it lands in adopted."""

from __future__ import annotations

import functools
from types import FunctionType

from mcombo._combine.combination import Combination, defined_as
from mcombo._declare.declaration import AFTER, AROUND, BEFORE, Declaration, Qualifiers, refuse
from mcombo._declare.marks import class_frame, mark
from mcombo._install.updates import adopt_while_naming
from mcombo._reflect.callee import predicate_of
from mcombo._reflect.classes import ABSENT
from mcombo._reflect.wrappers import UserFunction


def _decorator(declaration: Declaration) -> UserFunction:
    return functools.partial(mark, adopt_while_naming, declaration)


def _hook(
    qualifiers: Qualifiers, subject: object, priority: float, when: UserFunction | None
) -> object:
    target = subject if isinstance(subject, str) else None
    decorate = _decorator(Declaration(qualifiers, target, priority, predicate_of(when)))
    return decorate if subject is ABSENT or target is not None else decorate(subject)


def before(
    target: object = ABSENT, /, *, priority: float = 0, when: UserFunction | None = None
) -> object:
    """Run this method before the primary, most specific class first."""
    return _hook(BEFORE, target, priority, when)


def after(
    target: object = ABSENT, /, *, priority: float = 0, when: UserFunction | None = None
) -> object:
    """Run this method after the primary, most specific class last."""
    return _hook(AFTER, target, priority, when)


def around(
    target: object = ABSENT, /, *, priority: float = 0, when: UserFunction | None = None
) -> object:
    """Wrap everything else, which this method runs by calling its `call_next` parameter."""
    return _hook(AROUND, target, priority, when)


def _chosen(combination: object) -> object:
    """The object where it exists, so that an unpickled class works without the name."""
    return defined_as(combination) or combination


def primary(
    combination: object = ABSENT,
    /,
    *,
    of: str | None = None,
    priority: float = 0,
    **options: object,
) -> object:
    """Mark a primary method; with a combination such as "and", one of its operands."""
    if not isinstance(combination, str | Combination):
        decorate = _decorator(Declaration((), of, priority, options=options))
        return decorate if combination is ABSENT else decorate(combination)
    name = combination if isinstance(combination, str) else combination.name
    qualifiers = () if name == "standard" else (name,)
    return _decorator(Declaration(qualifiers, of, priority, None, _chosen(combination), options))


def qualified(
    *qualifiers: object,
    of: str | None = None,
    priority: float = 0,
    combination: str | Combination | None = None,
) -> UserFunction:
    """Give a method any qualifiers, for a combination of your own to sort by."""
    if len(qualifiers) == 1 and isinstance(qualifiers[0], FunctionType):
        function, frame = qualifiers[0], class_frame()
        # Without its parentheses, the decorator gets the method before the class has it.
        if (
            frame is not None
            and function.__name__.isidentifier()
            and function.__qualname__ == f"{frame.f_code.co_qualname}.{function.__name__}"
            and frame.f_locals.get(function.__name__) is not function
        ):
            refuse(function, '@qualified needs qualifiers. Write @qualified("step", 1).')
    return _decorator(Declaration(qualifiers, of, priority, None, _chosen(combination)))


def generic(combination: object = "standard", **options: object) -> object:
    """Declare a name's combination, options, signature and docstring. The body never runs."""
    is_bare = not isinstance(combination, str | Combination)
    chosen = _chosen("standard" if is_bare else combination)
    decorate = _decorator(Declaration(combination=chosen, options=options, is_generic=True))
    return decorate(combination) if is_bare else decorate
