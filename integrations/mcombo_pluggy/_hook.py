"""Combine the implementations of one hook."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from types import MethodType
from typing import Any

from pluggy import HookCaller, HookImpl

from mcombo import (
    Combination,
    GenericFunction,
    Method,
    combine_methods,
    define_combination,
    generics_of,
)
from mcombo_pluggy import _wrappers
from mcombo_pluggy._generated import MISSING, quick_call, taking
from mcombo_pluggy._methods import (
    Shape,
    adapted,
    expand,
    is_async_function,
    optional_names,
    owner_of,
)
from mcombo_pluggy._plugins import AUXILIARY, holder_of, method_of
from mcombo_pluggy._private import defaults_of, stock_execute, stock_steps


def _without_none(*values: object) -> list[object]:
    results = []
    for value in values:  # quicker than a comprehension, before Python 3.12
        if value is not None:
            results.append(value)
    return results


RESULTS = define_combination("pluggy's list", _without_none, doc="The values that are not None.")

_EMPTY: Mapping[str, Callable[[], object]] = {
    "and": lambda: True,
    "+": int,
    "merge": dict,
    **dict.fromkeys(("list", "append", "nconc", RESULTS.name), list),
    **dict.fromkeys(("or", "progn", "first", "cleanup"), lambda: None),
}


class Spec:
    """What a hook's specification says about combining, if it has one."""

    def __init__(self, hook: HookCaller) -> None:
        self.hook = hook
        self.name = hook.name
        self.source = spec = hook.spec
        self.generic: GenericFunction | None = None
        self.owner: Any = "hook"
        self.arguments: tuple[str, ...] = ()
        self.is_async = False
        if spec is not None:
            self.owner = holder_of(spec.namespace)
            self.generic = generics_of(self.owner).get(hook.name)
            self.arguments = (*spec.argnames, *spec.kwargnames)
            self.is_async = is_async_function(spec.function)

    def is_ordinary(self, impls: Sequence[HookImpl]) -> bool:
        """Whether pluggy's own loop gives the right answer."""
        return self.generic is None and not self.is_async and not any(map(method_of, impls))


class CombinedHook:
    """One hook with one list of implementations, compiled."""

    def __init__(self, spec: Spec, impls: Sequence[HookImpl], firstresult: bool) -> None:
        self.spec = spec
        self._firstresult = firstresult
        self.wrappers = [impl for impl in impls if _wrappers.is_wrapper(impl)]
        called = [impl for impl in reversed(impls) if not _wrappers.is_wrapper(impl)]
        default = Combination.named("first") if firstresult else RESULTS
        combination = default if spec.generic is None else spec.generic.combination
        shape = Shape(spec.name, (), combination, spec.generic is not None, spec.is_async)
        members = [member for impl in called for member in expand(impl, shape)]
        self.required = tuple(dict.fromkeys(name for _, impl in members for name in impl.argnames))
        optional = (name for _, impl in members for name in optional_names(impl))
        self.arguments = tuple(dict.fromkeys((*spec.arguments, *self.required, *optional)))
        shape = shape._replace(arguments=self.arguments)
        levels = [
            [adapted(method, impl, shape) for method, impl in level]
            for _, level in itertools.groupby(members, lambda m: (id(m[1].plugin), m[0].owner))
        ]
        self.function = self._combine(levels, combination)
        innermost = _wrappers.stand_in(MethodType(self.function, spec.hook), self.arguments)
        self._stack = [innermost, *self.wrappers]

    def _combine(self, levels: list[list[Method]], combination: Combination) -> Callable[..., Any]:
        spec = self.spec
        options = dict(spec.generic.options if spec.generic else {})
        if "before_after" in combination.options:
            options["before_after"] = True
        has_primary = any(m.qualifiers not in AUXILIARY for level in levels for m in level)
        if not has_primary and combination.name in _EMPTY:
            make = _EMPTY[combination.name]
            empty = Method(taking(self.arguments, lambda *values: make()), name="(no plugin)")
            levels, combination, options = [*levels, [empty]], Combination.named("standard"), {}
        return combine_methods(
            spec.name,
            levels,
            owner=spec.owner,
            combination=combination,
            options=options,
            declaration=taking(self.arguments, _never_run, is_async=spec.is_async),
            wrapped_by=[
                Method(impl.function, owner=owner_of(impl), name=spec.name)
                for impl in reversed(self.wrappers)
            ],
        )

    def __call__(self, kwargs: Mapping[str, object]) -> Any:
        _wrappers.require(self.required, kwargs)
        return self._call([kwargs.get(name, MISSING) for name in self.arguments], kwargs)

    def as_call_method(self) -> Callable[..., Any] | None:
        """A `__call__` for the hook, unless a wrapper wants arguments that a call may lack."""
        hook = self.spec.hook
        defaults = defaults_of(hook)
        needed = {*self.required, *getattr(hook.spec, "argnames", ()), *defaults}
        if any(
            name not in needed for each in self.wrappers for name in each.argnames + each.kwargnames
        ):
            return None
        return quick_call(
            self.arguments,
            dict.fromkeys(set(self.arguments) - needed, MISSING) | dict(defaults),
            combined=self._call_wrapped if self.wrappers else self.function,
            firstresult=self._firstresult,
            **stock_steps(hook),
        )

    def _call_wrapped(self, hook: HookCaller, *values: object) -> Any:
        kwargs = dict(zip(self.arguments, values))  # noqa: B905  (strict= doubles its cost)
        if self.spec.is_async:
            return self._call(values, kwargs)
        return stock_execute(hook.name, self._stack, kwargs, True)

    def _call(self, values: Sequence[object], kwargs: Mapping[str, object]) -> Any:
        call = functools.partial(self.function, self.spec.hook, *values)
        if not self.wrappers:
            return call()
        wrap = _wrappers.wrap_async if self.spec.is_async else _wrappers.wrap
        return wrap(self.spec.name, self.wrappers, kwargs, call)


def _never_run(*values: object) -> None:
    raise AssertionError("a declaration only gives the signature")
