"""Combine the implementations of one hook."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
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
from mcombo_pluggy import _callers, _private, _wrappers
from mcombo_pluggy._generated import MISSING, quick_call, taking, wrapping
from mcombo_pluggy._methods import (
    Shape,
    adapted,
    expand,
    is_async_function,
    optional_names,
    owner_of,
    parameters_of,
)
from mcombo_pluggy._plugins import AUXILIARY, Impl, holder_of, is_ordered

__tracebackhide__ = True
_MOST_COMPILED = 256  # `subset_hook_caller` and `call_extra` each bring a list of their own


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

    def __init__(self, hook: HookCaller, *, is_stock: bool = False) -> None:
        self.hook = hook
        self.name = hook.name
        self.source = spec = hook.spec
        self.generic: GenericFunction | None = None
        self.owner: Any = "hook"
        self.arguments: tuple[str, ...] = ()
        self.is_async = False
        if spec is not None:
            self.owner = holder_of(spec.namespace)
            self.generic = None if is_stock else generics_of(self.owner).get(hook.name)
            self.arguments = (*spec.argnames, *spec.kwargnames)
            self.is_async = not is_stock and is_async_function(spec.function)

    def defaults(self) -> dict[str, object]:
        if self.source is None or not _private.APPLIES_SPEC_DEFAULTS:
            return {}
        parameters = parameters_of(self.source.function)
        return {name: parameters[name].default for name in self.source.kwargnames}

    def is_ordinary(self, impls: Sequence[HookImpl]) -> bool:
        """Whether pluggy's own loop gives the right answer."""
        if self.generic is not None or self.is_async:
            return False
        return not any(isinstance(i, Impl) and (i.method or is_ordered(i)) for i in impls)


class HookCache:
    """One manager's specs and compiled hooks. A copy starts empty."""

    def __init__(self) -> None:
        self.registering: list[int] = []  # the ids of plugins that our `register` has in hand
        self._specs: dict[str, Spec] = {}
        self._compiled: dict[object, CombinedHook] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return HookCache, ()

    def clear(self) -> None:
        self._compiled.clear()

    def spec_of(self, hook: HookCaller) -> Spec:
        spec = self._specs.get(hook.name)
        if spec is None or spec.source is not hook.spec:
            spec = self._specs[hook.name] = Spec(hook)
        return spec

    def combined(
        self, hook: HookCaller, impls: Sequence[HookImpl], firstresult: bool
    ) -> CombinedHook:
        spec = self.spec_of(hook)
        key = (spec, firstresult, *impls, *[id(impl.function) for impl in impls])
        found = self._compiled.get(key)
        if found is None:
            if len(self._compiled) >= _MOST_COMPILED:
                self.clear()
            found = self._compiled[key] = CombinedHook(spec, impls, firstresult)
        return found


class CombinedHook:
    """One hook with one list of implementations, compiled."""

    def __init__(
        self,
        spec: Spec,
        impls: Sequence[HookImpl],
        firstresult: bool,
        record: Callable[..., Any] | None = None,
    ) -> None:
        self.spec = spec
        self._firstresult = firstresult
        self._made_from = [(impl, impl.function) for impl in impls]
        self._wrapped_by = _wrappers.outermost_first(impls, spec.name)
        self.wrappers = [
            impl if record is None else _recorded(impl, spec.name, record)
            for impl in reversed(self._wrapped_by.values())
        ]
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
            wrapped_by=list(self._wrapped_by),
        )

    def __call__(self, kwargs: Mapping[str, object]) -> Any:
        _wrappers.require(self.required, kwargs)
        return self._call([kwargs.get(name, MISSING) for name in self.arguments], kwargs)

    def as_call_method(self, manager: Any) -> Callable[..., Any] | None:
        """A `__call__` for the hook, unless a wrapper wants arguments that a call may lack."""
        hook = self.spec.hook
        defaults = self.spec.defaults()
        needed = {*self.required, *getattr(hook.spec, "argnames", ()), *defaults}
        if any(
            name not in needed for each in self.wrappers for name in each.argnames + each.kwargnames
        ):
            return None
        return quick_call(
            self.arguments,
            dict.fromkeys(set(self.arguments) - needed, MISSING) | dict(defaults),
            self._made_from,
            live=_private.live_impls(hook),
            manager=manager,
            unmonitored=manager._inner_hookexec,
            forget=_callers.forget_compiled,
            combined=self._with_wrappers(),
            firstresult=self._firstresult,
            **_private.stock_steps(hook),
        )

    def _with_wrappers(self) -> Callable[..., Any]:
        """A function `(hook, *arguments)`."""
        if self.wrappers and (self.spec.is_async or any(w.hookwrapper for w in self.wrappers)):
            return self._call_wrapped
        function = self.function
        for impl in self.wrappers:
            finish = functools.partial(_wrappers.finish, self.spec.name, impl)
            steps = {"wrapper": impl.function, "inner": function, "finish": finish}
            function = wrapping(self.arguments, impl.argnames, optional_names(impl), **steps)
        return function

    def _call_wrapped(self, hook: HookCaller, *values: object) -> Any:
        return self._call(values, dict(zip(self.arguments, values, strict=True)))

    def _call(self, values: Sequence[object], kwargs: Mapping[str, object]) -> Any:
        call = functools.partial(self.function, self.spec.hook, *values)
        if not self.wrappers:
            return call()
        wrap = _wrappers.wrap_async if self.spec.is_async else _wrappers.wrap
        return wrap(self.spec.name, self.wrappers, kwargs, call)


def _recorded(wrapper: HookImpl, name: str, record: Callable[..., Any]) -> Any:
    method = Method(wrapper.function, owner=owner_of(wrapper), name=name)
    run = functools.partial(record, method)
    return _wrappers.stand_in(run, wrapper.argnames, wrapper, wrapper.kwargnames)


def _never_run(*values: object) -> None:
    raise AssertionError("a declaration only gives the signature")
