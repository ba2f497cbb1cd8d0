"""For adapters: read declared methods, and combine methods that belong to no one class."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from types import ModuleType

from mcombo._collect.mro import collect, targets_of
from mcombo._collect.patterns import refuse_patterns_used_elsewhere
from mcombo._combine.combination import Combination
from mcombo._combine.generic import GenericFunction, generic_of
from mcombo._combine.mistakes import likely_mistakes
from mcombo._combine.plan import Plan
from mcombo._compile.guard import Guard
from mcombo._declare.class_body import methods_in
from mcombo._declare.declaration import PLAIN, Declaration
from mcombo._declare.marks import marks_in, unmarked
from mcombo._declare.method import Method, Origin, method_of, read
from mcombo._install.compiled import LOCK, Compiled
from mcombo._reflect.wrappers import UserFunction


def generics_of(holder: type | ModuleType) -> dict[str, GenericFunction]:
    """Collect the methods for each target of a class, or of a module's marked functions."""
    if isinstance(holder, type):
        return {
            name: generic_of(holder, name, collect(holder, name)) for name in targets_of(holder)
        }
    by_target: dict[str, list[Method]] = {}
    seen: set[int] = set()
    for name, value in list(vars(holder).items()):
        if declared := marks_in(value):
            for target, method in methods_in(Origin(holder, name), unmarked(value), declared, seen):
                by_target.setdefault(target, []).append(method)
    refuse_patterns_used_elsewhere(
        [m for some in by_target.values() for m in some if m.is_by_pattern]
    )
    return {name: GenericFunction(name, holder, [methods]) for name, methods in by_target.items()}


class _Standalone(Compiled):
    def __init__(self, plan: Plan) -> None:
        guard = None if plan.form is None else Guard(self.reroute)
        super().__init__(plan, guard, plan.shape.interface)


def combine_methods(
    name: str,
    methods: Iterable[Iterable[Method]],
    *,
    owner: object,
    combination: str | Combination = "standard",
    options: Mapping[str, object] | None = None,
    declaration: UserFunction | None = None,
    wrapped_by: Sequence[Method] = (),
) -> UserFunction:
    """Compile methods into a function `(self, ...)`, which is installed nowhere.

    `methods` has one list for each class or the like, most specific first. `declaration` is a
    function that serves as the `@generic`. `wrapped_by` are methods that the adapter runs
    outside it, for `explain` to show and for `runs_before` to be checked against.
    """
    rows = [list(row) for row in methods]
    choice = Declaration(combination=combination, options=options or {}, is_generic=True)
    # It has no next method, so a parameter called `call_next` is an argument like any other.
    chooser = method_of(choice, read(declaration or _undeclared, name, PLAIN), Origin(owner, name))
    generic = GenericFunction(name, owner, [*rows, [chooser]])
    if declaration is None and any(rows):
        generic.declaration = None
    compiled = _Standalone(Plan(generic))
    compiled.wrapped_by = tuple(wrapped_by)
    for method, mistake in likely_mistakes(compiled.plan, wrapped_by):
        method.warn(mistake)
    with LOCK:
        compiled.activate()
    return compiled.function


def _undeclared(self: object, /, *args: object, **kwargs: object) -> None:
    pass
