"""`add_method`: join a method to a class from outside it, and take it away again."""

from __future__ import annotations

import abc
import itertools
import sys

from mcombo._collect.mro import collect
from mcombo._collect.patterns import patterns_of, refuse_patterns_used_elsewhere
from mcombo._combine.combination import Combination, defined_as
from mcombo._combine.generic import generic_of
from mcombo._declare.class_body import check_method
from mcombo._declare.declaration import (
    HOOKS,
    Declaration,
    check_settings,
    declare,
    is_pattern,
    listed,
    refuse,
)
from mcombo._declare.marks import marks_in
from mcombo._declare.method import Method, Origin, method_of, non_hooks, read
from mcombo._declare.records import ensure_record, record_of
from mcombo._errors import CombinationError

# Importing wrapt defines classes, which must not happen while hooks go onto their bases.
from mcombo._install import descriptor_proxies, subclasses  # noqa: F401
from mcombo._install.adoption import CALLBACKS, adopt
from mcombo._install.changes import affected_by
from mcombo._install.class_warnings import warn_of_mistakes, warn_of_near_misses, warn_of_unhookable
from mcombo._install.compiled import LOCK
from mcombo._install.installing import release
from mcombo._install.rebuilding import rebuild, rebuild_all
from mcombo._reflect.attributes import Kind, kind_of
from mcombo._reflect.classes import family, is_immutable
from mcombo._reflect.parameters import normalised
from mcombo._reflect.wrappers import UserFunction

_runs = itertools.count()


class Handle:
    """An added method. Call `remove()`, or use it in a `with` statement."""

    def __init__(self, cls: type, name: str, method: Method) -> None:
        self._cls = cls
        self._name = name
        self._method = method

    def remove(self) -> None:
        """Take the method away again. A second call does nothing."""
        with LOCK:
            methods = _own_methods(self._cls, self._name)
            if self._method in methods:
                _replace(self._cls, self._name, [m for m in methods if m is not self._method])
                _update_abstractness(self._cls, self._method)

    def __enter__(self) -> Handle:
        return self

    def __exit__(self, *details: object) -> None:
        self.remove()


def add_method(
    cls: type,
    name: str,
    function: object,
    *qualifiers: object,
    priority: float = 0,
    when: UserFunction | None = None,
    in_place: bool = False,
    on: str = "success",
    runs_before: object = None,
    runs_after: object = None,
    combination: str | Combination | None = None,
    exclude: object = None,
    only: UserFunction | None = None,
) -> Handle:
    """Add a method to `cls.name`, for the class and its present and future subclasses."""
    declaration = declare(qualifiers, priority, when, runs_before, runs_after)._replace(
        target="" if name is None else name,
        combination=defined_as(combination) or combination,
        in_place=in_place,
        on=on,
        exclude=listed(exclude),
        only=only,
        decorator=object(),
    )
    _check_arguments(cls, function, declaration)
    name = normalised(name)
    caller = sys._getframe(1).f_globals
    label = getattr(function, "__name__", name)
    origin = Origin(cls, label, added_by=(caller.get("__name__", ""), _run_of(caller)))
    with LOCK:
        adopt(cls)
        declaration = _with_combination(cls, name, declaration)
        origin = origin._replace(
            position=record.next_position() if (record := record_of(cls)) else 0
        )
        method = method_of(declaration, read(function, label, declaration), origin)
        check_method(name, method)
        refuse_patterns_used_elsewhere([method] if method.is_by_pattern else [])
        kept = [old for old in _own_methods(cls, name) if not _is_reloaded(old, method)]
        # An unqualified method shadows those after it, so the newest goes first.
        _replace(cls, name, [*kept, method] if method.qualifiers else [method, *kept])
        _update_abstractness(cls, method)
    handle = Handle(cls, name, method)
    try:
        for member in family(cls):
            warn_of_mistakes(member, only=None if is_pattern(name) else name)
            warn_of_unhookable(member, [method] if is_pattern(name) else [])
        warn_of_near_misses(cls, only=name)
        if hasattr(type(when), "__added_to__"):  # an adapter's predicate, which must get ready
            when.__added_to__(cls)  # type: ignore[union-attr]
    except Exception:  # warnings may be errors here
        handle.remove()
        raise
    return handle


def _check_arguments(cls: type, function: object, declaration: Declaration) -> None:
    if not isinstance(cls, type):
        raise CombinationError(f"add_method needs a class first, not {cls!r}.")
    if is_immutable(cls):
        raise CombinationError(f"{cls.__name__} takes no attributes. Add the method to a subclass.")
    check_settings(function, declaration)
    if kind_of(function, "") is Kind.OTHER:
        refuse(function, "this is not a method. Pass a function that takes self.")
    if marks_in(function):
        refuse(function, "add_method takes the qualifiers itself. Remove the decorator.")
    if declaration.when is not None and declaration.qualifiers not in HOOKS:
        refuse(function, "only a before, after or around can be skipped. Remove `when`.")


def _with_combination(cls: type, name: str, declaration: Declaration) -> Declaration:
    """Let a lone qualifier choose the combination, as it does in `@primary("and")`.

    A `Combination` always does that. Its name does so only if no other method has chosen one.
    """
    lone = declaration.qualifiers[0] if len(declaration.qualifiers) == 1 else None
    if isinstance(lone, Combination):
        return declaration._replace(qualifiers=lone.qualifiers_of_primary(), combination=lone)
    if defined_as(lone) and not generic_of(cls, name, collect(cls, name)).chosen_by:
        return declaration._replace(combination=defined_as(lone))
    return declaration


def _run_of(module_globals: dict[str, object]) -> int | None:
    """Return a number for this run of a module. Reloading the module gives it another."""
    spec = module_globals.get("__spec__")
    return None if spec is None else vars(spec).setdefault("mcombo_run", next(_runs))


def _is_reloaded(old: Method, new: Method) -> bool:
    """Whether `new` comes from running again the module that added `old`."""
    return (
        old.origin.added_by is not None
        and new.origin.added_by is not None
        and (old.origin.added_by[0], old.name) == (new.origin.added_by[0], new.name)
        and old.origin.added_by[1] != new.origin.added_by[1]
    )


def _own_methods(cls: type, name: str) -> list[Method]:
    record = record_of(cls)
    return [] if record is None else record.methods.get(name, [])


def _replace(cls: type, name: str, methods: list[Method]) -> None:
    """Set the class's own methods for a name, or on an error change nothing."""
    before = _own_methods(cls, name)
    # A primary may be one more method for a pattern to match, or one less.
    changes_primaries = non_hooks({*before} ^ {*methods})
    changes_matches = is_pattern(name) or (changes_primaries and any(map(patterns_of, family(cls))))
    _set(cls, name, methods)
    try:
        # First, so that a subclass being made in another thread is either listed or adopted.
        subclasses.listen(cls, adopt)
        rebuild_all(family(cls)) if changes_matches else rebuild(affected_by(cls, name))
    except BaseException:
        _set(cls, name, before)
        for member in family(cls) if changes_matches else [cls]:
            release(member)
        raise


def _set(cls: type, name: str, methods: list[Method]) -> None:
    by_target = ensure_record(cls, CALLBACKS).methods
    if methods:
        by_target[name] = methods
    else:
        by_target.pop(name, None)


def _update_abstractness(cls: type, method: Method) -> None:
    """Have `abc` look at the classes again, as a primary may implement an abstract method."""
    for member in () if method.is_hook else family(cls):
        abc.update_abstractmethods(member)
