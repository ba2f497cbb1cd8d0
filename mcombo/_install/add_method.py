"""`add_method`: join a method from outside the class, and leave again."""

from __future__ import annotations

import abc
import itertools
import sys
from typing import Any

from mcombo._collect.mro import collect
from mcombo._combine.combination import Combination, is_defined
from mcombo._combine.generic import generic_of
from mcombo._declare.class_body import check_method, method_from
from mcombo._declare.marks import Declaration, check_settings, declared_in, refuse
from mcombo._declare.method import AUXILIARY, Method
from mcombo._declare.records import ensure_ledger, family, is_immutable, ledger_of
from mcombo._errors import CombinationError
from mcombo._install import typos as _typos
from mcombo._install.compiled import LOCK
from mcombo._install.updates import adopt, affected_by, ensure_adopter, rebuild, release
from mcombo._reflect.attributes import Kind, kind_of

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
    cls: type, name: str, function: Any, *qualifiers: Any, priority: float = 0, when: Any = None
) -> Handle:
    """Add a method to `cls.name`, for the class and its present and future subclasses."""
    _check_arguments(cls, name, function, qualifiers, priority, when)
    caller = sys._getframe(1).f_globals
    with LOCK:
        adopt(cls)
        declaration = _declaration(cls, name, qualifiers)._replace(priority=priority, when=when)
        label = getattr(function, "__name__", name)
        method = method_from(cls, label, function, function, declaration)
        check_method(name, method)
        method.added_by = (caller.get("__name__", ""), _run_of(caller))
        kept = [old for old in _own_methods(cls, name) if not _is_reloaded(old, method)]
        # An unqualified method shadows those after it, so the newest goes first.
        _replace(cls, name, [*kept, method] if method.qualifiers else [method, *kept])
        _update_abstractness(cls, method)
    handle = Handle(cls, name, method)
    try:
        _typos.warn_of_near_misses(cls, only=name)
    except Warning:  # warnings are errors here
        handle.remove()
        raise
    return handle


def _check_arguments(
    cls: type, name: str, function: Any, qualifiers: tuple[Any, ...], priority: float, when: Any
) -> None:
    if not isinstance(cls, type):
        raise CombinationError(f"add_method needs a class first, not {cls!r}.")
    if is_immutable(cls):
        raise CombinationError(f"{cls.__name__} takes no attributes. Add the method to a subclass.")
    check_settings(function, "" if name is None else name, priority, when)
    if kind_of(function, "") is Kind.OTHER:
        refuse(function, "this is not a method. Pass a function that takes self.")
    if declared_in(function):
        refuse(function, "add_method takes the qualifiers itself. Remove the decorator.")
    if when is not None and qualifiers not in AUXILIARY:
        refuse(function, "only a before, after or around can be skipped. Remove `when`.")


def _declaration(cls: type, name: str, qualifiers: tuple[Any, ...]) -> Declaration:
    """A lone combination, or its name where none is chosen yet, acts as in `@primary`."""
    if len(qualifiers) == 1:
        if isinstance(qualifiers[0], Combination):
            chosen = qualifiers[0]
            return Declaration(chosen.primary_qualifiers, combination=chosen)
        if is_defined(qualifiers[0]) and not generic_of(cls, name, collect(cls, name)).chosen_by:
            return Declaration(qualifiers, combination=qualifiers[0])
    return Declaration(qualifiers)


def _run_of(module_globals: dict[str, Any]) -> Any:
    """A value that stays the same until the module is reloaded."""
    spec = module_globals.get("__spec__")
    return None if spec is None else vars(spec).setdefault("mcombo_run", next(_runs))


def _is_reloaded(old: Method, new: Method) -> bool:
    """Whether `new` comes from running again the module that added `old`."""
    return (
        old.added_by is not None
        and new.added_by is not None
        and (old.added_by[0], old.name) == (new.added_by[0], new.name)
        and old.added_by[1] != new.added_by[1]
    )


def _own_methods(cls: type, name: str) -> list[Method]:
    ledger = ledger_of(cls)
    return [] if ledger is None else ledger.methods.get(name, [])


def _replace(cls: type, name: str, methods: list[Method]) -> None:
    """Set the class's own methods for a name, or on an error change nothing."""
    before = _own_methods(cls, name)
    _set(cls, name, methods)
    try:
        # First, so that a subclass being made in another thread is either listed or adopted.
        ensure_adopter(cls)
        rebuild(affected_by(cls, name))
    except BaseException:
        _set(cls, name, before)
        release(cls)
        raise


def _set(cls: type, name: str, methods: list[Method]) -> None:
    by_target = ensure_ledger(cls).methods
    if methods:
        by_target[name] = methods
    else:
        by_target.pop(name, None)


def _update_abstractness(cls: type, method: Method) -> None:
    for member in () if method.is_auxiliary else family(cls):
        abc.update_abstractmethods(member)
