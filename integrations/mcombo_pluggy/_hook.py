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
from mcombo_pluggy._generated import can_be_a_parameter, declaration, quick_call, wrapping
from mcombo_pluggy._methods import (
    AFTER_ASYNC,
    HookShape,
    adapted,
    expand,
    is_async_function,
    optional_names,
    owner_of,
    parameters_of,
)
from mcombo_pluggy._plugins import AUXILIARY, holder_of, uses_mcombo, warn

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
        self.required: tuple[str, ...] = ()
        self.defaults: dict[str, object] = {}
        self.is_async = False
        if spec is not None:
            self.owner = holder_of(spec.namespace)
            self.generic = None if is_stock else generics_of(self.owner).get(hook.name)
            self.required = tuple(spec.argnames)
            parameters = parameters_of(spec.function) if spec.kwargnames else {}
            self.defaults = {name: parameters[name].default for name in spec.kwargnames}
            self.is_async = not is_stock and is_async_function(spec.function)

    @property
    def applied_defaults(self) -> dict[str, object]:
        """The spec's defaults that pluggy itself adds to a call."""
        return self.defaults if _private.APPLIES_SPEC_DEFAULTS else {}

    def is_ordinary(self, impls: Sequence[HookImpl], *, is_guest: bool) -> bool:
        """Whether pluggy's own loop gives the right answer for these implementations.

        `is_guest` is for someone else's manager, which awaits its async hooks in its own way.
        """
        if self.generic is not None or (self.is_async and not is_guest):
            return False
        return not any(map(uses_mcombo, impls))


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
    """One hook with one list of implementations, compiled for each set of arguments."""

    def __init__(
        self, spec: Spec, impls: Sequence[HookImpl], firstresult: bool, tracer: Any = None
    ) -> None:
        self.spec = spec
        self._firstresult = firstresult
        self._tracer = tracer
        self._made_from = [(impl, impl.function) for impl in impls]
        self._wrapped_by = _wrappers.outermost_first(impls, spec.name)
        self.wrappers = [
            impl if tracer is None else _recorded(impl, spec.name, tracer.run)
            for impl in reversed(self._wrapped_by.values())
        ]
        called = [impl for impl in reversed(impls) if not _wrappers.is_wrapper(impl)]
        default = Combination.named("first") if firstresult else RESULTS
        self._combination = default if spec.generic is None else spec.generic.combination
        shape = HookShape(spec.name, self._combination, spec.generic is not None, spec.is_async)
        members = [member for impl in called for member in expand(impl, shape)]
        self._levels = [
            [adapted(method, impl, shape) for method, impl in level]
            for _, level in itertools.groupby(members, lambda m: (id(m[1].plugin), m[0].owner))
        ]
        if not (spec.is_async or firstresult):  # where the afters would wait for the coroutine
            _warn_of_early_afters(members)
        self.required = tuple(dict.fromkeys(name for _, impl in members for name in impl.argnames))
        # The arguments of a usual call, in the spec's order.
        self.arguments = tuple(
            dict.fromkeys((*spec.required, *spec.applied_defaults, *self.required))
        )
        self._functions: dict[tuple[str, ...], Callable[..., Any]] = {}
        self.function = self._function_for(self.arguments)

    def _function_for(self, names: tuple[str, ...]) -> Callable[..., Any]:
        """Return the combined function `(hook, *names)`, without the wrappers."""
        if names not in self._functions:
            self._functions[names] = self._combine(names)
            if self._tracer is not None:
                self._tracer.follow(self._functions[names])
        return self._functions[names]

    def _combine(self, names: tuple[str, ...]) -> Callable[..., Any]:
        spec, levels, combination = self.spec, self._levels, self._combination
        options = dict(spec.generic.options if spec.generic else {})
        if "before_after" in combination.options:
            options["before_after"] = True
        has_primary = any(m.qualifiers not in AUXILIARY for level in levels for m in level)
        if not has_primary and combination.name in _EMPTY:
            make = _EMPTY[combination.name]
            empty = Method(make, name="(no plugin)").adapt(make, bound=True, takes=())
            levels, combination, options = [*levels, [empty]], Combination.named("standard"), {}
        left_out = {name: value for name, value in spec.defaults.items() if name not in names}
        return combine_methods(
            spec.name,
            levels,
            owner=spec.owner,
            combination=combination,
            options=options,
            declaration=declaration(names, left_out, is_async=spec.is_async),
            wrapped_by=list(self._wrapped_by),
        )

    def __call__(self, kwargs: Mapping[str, object]) -> Any:
        _wrappers.require(self.required, kwargs)
        every = dict.fromkeys((*self.arguments, *self.spec.defaults, *sorted(kwargs)))
        names = tuple(name for name in every if name in kwargs and can_be_a_parameter(name))
        values = [kwargs[name] for name in names]
        call = functools.partial(self._function_for(names), self.spec.hook, *values)
        if not self.wrappers:
            return call()
        wrap = _wrappers.wrap_async if self.spec.is_async else _wrappers.wrap
        return wrap(self.spec.name, self.wrappers, kwargs, call)

    def as_call_method(self, manager: Any) -> Callable[..., Any] | None:
        """Make a `__call__` for the hook. Returns None if a wrapper wants an unusual argument."""
        hook = self.spec.hook
        wanted = (name for each in self.wrappers for name in each.argnames + each.kwargnames)
        if not all(name in self.arguments for name in wanted):
            return None
        return quick_call(
            self.arguments,
            self.spec.applied_defaults,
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
        """Return the combined function `(hook, *arguments)`, inside the wrappers."""
        if self.wrappers and (self.spec.is_async or any(w.hookwrapper for w in self.wrappers)):
            return self._call_wrapped
        function = self.function
        for impl in self.wrappers:
            finish = functools.partial(_wrappers.finish, self.spec.name, impl)
            steps = {"wrapper": impl.function, "inner": function, "finish": finish}
            function = wrapping(self.arguments, impl.argnames, optional_names(impl), **steps)
        return function

    def _call_wrapped(self, hook: HookCaller, *values: object) -> Any:
        return self(dict(zip(self.arguments, values, strict=True)))


def _recorded(wrapper: HookImpl, name: str, record: Callable[..., Any]) -> Any:
    method = Method(wrapper.function, owner=owner_of(wrapper), name=name)
    run = functools.partial(record, method)
    return _wrappers.stand_in(run, wrapper.argnames, wrapper, wrapper.kwargnames)


def _warn_of_early_afters(members: Sequence[tuple[Method, HookImpl]]) -> None:
    late = next((method for method, impl in members if is_async_function(impl.function)), None)
    for method, _ in members if late is not None else ():
        if method.qualifiers == ("after",):
            warn(
                method,
                f"it runs before the body of the async {late}, which the host awaits only after "
                f"the hook has returned. {AFTER_ASYNC.rstrip('.')}",
            )
