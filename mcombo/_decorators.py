"""The decorators. Each marks a function, and has mcombo adopt the class that defines it."""

from __future__ import annotations

import functools
from types import FunctionType
from typing import Any

from mcombo._combine.combination import Combination, defined_as
from mcombo._declare.declaration import (
    AFTER,
    AROUND,
    BEFORE,
    Declaration,
    declare,
    is_pattern,
    listed,
    refuse,
)
from mcombo._declare.marks import OnClass, class_frame, mark
from mcombo._reflect.classes import ABSENT
from mcombo._reflect.parameters import normalised
from mcombo._reflect.wrappers import UserFunction


@functools.cache
def _adopter() -> OnClass:
    """Return the function that adopts a class.

    Importing it loads most of mcombo. That waits for the first decorator, so that a bare `import
    mcombo` stays quick.
    """
    from mcombo._install.adoption import adopt_in_set_name

    return adopt_in_set_name


def _mark(declaration: Declaration, subject: object) -> object:
    # Only a name with no class in it can be a module's function, which is quicker to tell.
    holder = subject.__qualname__.rpartition(".")[0] if type(subject) is FunctionType else ""
    if (not holder or holder.endswith(">")) and class_frame() is None:
        from mcombo import _hosts

        _hosts.on_hook_outside_a_class()
    return mark(_adopter(), declaration, subject)


def _decorator(declaration: Declaration) -> UserFunction:
    return functools.partial(_mark, declaration)


def _hook(
    declaration: Declaration, targets: tuple[Any, ...], exclude: object, only: UserFunction | None
) -> object:
    """Return a hook's decorator, or the marked function if the decorator was used bare."""
    narrowed: dict[str, Any] = {"exclude": listed(exclude), "only": only}
    if not any(map(is_pattern, targets)):
        declaration = declaration._replace(**narrowed)  # which is refused, if either is given
    if targets[0] is ABSENT:
        return _decorator(declaration)
    if isinstance(targets[0], list | tuple | set):
        refuse(targets[0], 'targets go one by one, with no list. Write ("save", "delete").')
    if len(targets) == 1 and not isinstance(targets[0], str):
        return _decorator(declaration)(targets[0])  # the bare decorator, given its function

    def decorate(subject: object) -> object:
        names = [normalised(each) if isinstance(each, str) else each for each in targets]
        for index, target in enumerate(names):
            if target not in names[:index]:
                for_target = declaration._replace(target="" if target is None else target)
                if is_pattern(target):
                    for_target = for_target._replace(**narrowed, decorator=names)
                subject = _mark(for_target, subject)
        return subject

    return decorate


def before(
    target: object = ABSENT,
    /,
    *more_targets: object,
    priority: float = 0,
    when: UserFunction | None = None,
    in_place: bool = False,
    runs_before: object = None,
    runs_after: object = None,
    exclude: object = None,
    only: UserFunction | None = None,
) -> object:
    """Run this method before each target, a subclass's hooks first. It stops the call by raising.

    Bare, it joins the method of its own name. `when` is a function of `self` and any of the
    arguments; if it gives a false value, the hook is skipped. `in_place` runs the hook where its
    class stands in the `super()` chain. `runs_before`, `runs_after` and `priority` set the order.

    A `*` in a target is wild, so "*" joins every public instance method. `exclude` leaves out
    names, patterns, and all the names that a class has. `only` is a function that is given each
    method that matches, and says whether the hook joins it.
    """
    declaration = declare(BEFORE, priority, when, runs_before, runs_after, in_place=in_place)
    return _hook(declaration, (target, *more_targets), exclude, only)


def after(
    target: object = ABSENT,
    /,
    *more_targets: object,
    priority: float = 0,
    when: UserFunction | None = None,
    in_place: bool = False,
    on: str = "success",
    runs_before: object = None,
    runs_after: object = None,
    exclude: object = None,
    only: UserFunction | None = None,
) -> object:
    """Run this method after each target, a base class's hooks first.

    It may take `result` and `error` as keyword-only parameters. `on` is "success", "error" or
    "always". The other options are those of `before`.
    """
    declaration = declare(AFTER, priority, when, runs_before, runs_after, in_place=in_place, on=on)
    return _hook(declaration, (target, *more_targets), exclude, only)


def around(
    target: object = ABSENT,
    /,
    *more_targets: object,
    priority: float = 0,
    when: UserFunction | None = None,
    in_place: bool = False,
    runs_before: object = None,
    runs_after: object = None,
    exclude: object = None,
    only: UserFunction | None = None,
) -> object:
    """Wrap everything else, which this method runs by calling its `call_next` parameter.

    Without one it is a generator, as in `return (yield)`, and serves sync and async methods alike.
    The options are those of `before`.
    """
    declaration = declare(AROUND, priority, when, runs_before, runs_after, in_place=in_place)
    return _hook(declaration, (target, *more_targets), exclude, only)


def _chosen(combination: object) -> object:
    """Return the combination of this name if one is defined, and else the name itself.

    The lookup is made now because a process that unpickles the class may not have defined that
    name.
    """
    return defined_as(combination) or combination


def primary(
    combination: object = ABSENT,
    /,
    *,
    of: str | None = None,
    priority: float = 0,
    runs_before: object = None,
    runs_after: object = None,
    **options: object,
) -> object:
    """Mark a primary method; with a combination such as "and", one of its operands.

    `of` names the method that it joins, if that is not its own name. `options` are the
    combination's, such as `order`, `before_after` and `plain`.
    """
    declaration = declare((), priority, None, runs_before, runs_after, target=of, options=options)
    if not isinstance(combination, str | Combination):
        decorate = _decorator(declaration)
        return decorate if combination is ABSENT else decorate(combination)
    chosen = _chosen(combination)
    qualifiers = chosen.qualifiers_of_primary() if isinstance(chosen, Combination) else (chosen,)
    return _decorator(declaration._replace(qualifiers=qualifiers, combination=chosen))


def qualified(
    *qualifiers: object,
    of: str | None = None,
    priority: float = 0,
    combination: str | Combination | None = None,
    runs_before: object = None,
    runs_after: object = None,
) -> UserFunction:
    """Give a method any qualifiers, for a combination of your own to sort by.

    `of` is as in `primary`. `combination` also chooses the combination.
    """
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
    declaration = declare(qualifiers, priority, None, runs_before, runs_after, target=of)
    return _decorator(declaration._replace(combination=_chosen(combination)))


def generic(combination: object = "standard", **options: object) -> object:
    """Declare a name's combination, options, signature and docstring. The body never runs."""
    is_bare = not isinstance(combination, str | Combination)
    chosen = _chosen("standard" if is_bare else combination)
    decorate = _decorator(Declaration(combination=chosen, options=options, is_generic=True))
    return decorate(combination) if is_bare else decorate
