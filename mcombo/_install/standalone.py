"""What adapters need: to read declared methods, and to combine ones that share no class."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from types import ModuleType
from typing import Any

from mcombo._collect.mro import collect, targets_of
from mcombo._combine.combination import Combination
from mcombo._combine.generic import GenericFunction, generic_of
from mcombo._combine.plan import Plan
from mcombo._compile.guard import Gate
from mcombo._declare.class_body import methods_in, undeclared
from mcombo._declare.marks import declared_in
from mcombo._declare.method import Method
from mcombo._install.compiled import LOCK, Entry


def generics_of(holder: type | ModuleType) -> dict[str, GenericFunction]:
    """By name, each combined method of a class, or each target of a module's functions."""
    if isinstance(holder, type):
        return {
            name: generic_of(holder, name, collect(holder, name)) for name in targets_of(holder)
        }
    by_target: dict[str, list[Method]] = {}
    seen: set[int] = set()
    for name, value in list(vars(holder).items()):
        if declared := declared_in(value):
            for target, method in methods_in(holder, name, undeclared(value), declared, seen):
                by_target.setdefault(target, []).append(method)
    return {name: GenericFunction(name, holder, [methods]) for name, methods in by_target.items()}


class _Standalone(Entry):
    def __init__(self, plan: Plan) -> None:
        super().__init__(plan, None if plan.form is None else Gate(self.detour), plan.is_exact)


def combine_methods(
    name: str,
    methods: Iterable[Iterable[Method]],
    *,
    owner: Any,
    combination: str | Combination = "standard",
    options: Mapping[str, Any] | None = None,
    declaration: Callable[..., Any] | None = None,
    wrapped_by: Sequence[Method] = (),
) -> Callable[..., Any]:
    """Compile methods into a function `(self, ...)`, which is installed nowhere.

    `methods` has one list for each class or the like, most specific first. `declaration` is a
    function that serves as the `@generic`. `wrapped_by` is only for `explain` to show.
    """
    levels = [list(level) for level in methods]
    chooser = Method(declaration or _undeclared, owner=owner, name=name)
    chooser.combination, chooser.options = combination, options or {}
    chooser.is_declaration, chooser.is_plain = True, False
    generic = GenericFunction(name, owner, [*levels, [chooser]])
    if declaration is None and any(levels):
        generic.declaration = None
    entry = _Standalone(Plan(generic))
    entry.wrapped_by = tuple(wrapped_by)
    with LOCK:
        entry.activate()
    return entry.function


def _undeclared(self: object, /, *args: Any, **kwargs: Any) -> None:
    pass
