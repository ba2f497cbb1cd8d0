"""Run pluggy's own wrappers around a combined call. pluggy does the work, so its rules hold."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

from pluggy import HookCallError, HookImpl

from mcombo import Method, combine_methods, explain
from mcombo_pluggy._methods import as_method, naming, optional_names
from mcombo_pluggy._plugins import is_ordered
from mcombo_pluggy._private import stock_execute

__tracebackhide__ = True


def is_wrapper(impl: HookImpl) -> bool:
    return impl.wrapper or impl.hookwrapper


def outermost_first(impls: Sequence[HookImpl], name: str) -> dict[Method, HookImpl]:
    """Return the wrappers among these in order, each under a `Method` for `explain` to show."""
    found = {
        as_method(impl, name).adapt(_unused, qualifiers=("progn",), **naming(impl)): impl
        for impl in reversed(impls)
        if is_wrapper(impl)
    }
    if not any(map(is_ordered, found.values())):
        return found
    ordered = combine_methods(name, [[each] for each in found], owner=name, combination="progn")
    return {method: found[method] for method in explain(ordered).methods}


def _unused(self: object) -> None:
    raise AssertionError("pluggy runs the wrapper itself")


def require(names: Sequence[str], kwargs: Mapping[str, object]) -> None:
    for name in names:
        if name not in kwargs:
            raise HookCallError(f"hook call must provide argument {name!r}")


def stand_in(
    function: Callable[..., Any],
    argnames: Sequence[str] = (),
    like: HookImpl | None = None,
    kwargnames: Sequence[str] = (),
) -> Any:
    """Return an object with as much of a `HookImpl` as pluggy's loop reads."""
    return SimpleNamespace(
        function=function,
        argnames=argnames,
        kwargnames=kwargnames,
        wrapper=like and like.wrapper,
        hookwrapper=like and like.hookwrapper,
        plugin_name=like and like.plugin_name,
    )


def wrap(
    name: str, wrappers: Sequence[HookImpl], kwargs: Mapping[str, object], call: Callable[[], Any]
) -> Any:
    return stock_execute(name, [stand_in(call), *wrappers], kwargs, True)


async def wrap_async(
    name: str,
    wrappers: Sequence[HookImpl],
    kwargs: Mapping[str, object],
    call: Callable[[], Awaitable[Any]],
) -> Any:
    """Run an async call inside these wrappers.

    pluggy can't pause for an await, so each wrapper is started here, and then finished by pluggy.
    """
    if not wrappers:
        return await call()
    *inner, wrapper = wrappers
    require(wrapper.argnames, kwargs)
    named = {each: kwargs[each] for each in optional_names(wrapper) if each in kwargs}
    generator: Any = wrapper.function(*(kwargs[each] for each in wrapper.argnames), **named)
    if next(generator, _Started) is _Started:
        return finish(name, wrapper, generator, "did not yield")
    try:
        result, failure = await wrap_async(name, inner, kwargs, call), None
    except BaseException as error:
        result, failure = None, error
    return finish(name, wrapper, generator, "", failure, result)


def finish(
    name: str,
    wrapper: HookImpl,
    generator: Any,
    fault: str,
    failure: BaseException | None = None,
    result: object = None,
) -> Any:
    """Hand pluggy a wrapper that has been started, with the outcome of what it wraps."""

    def replay() -> Any:
        if failure is not None:
            raise failure
        return result

    started = _Started(generator, fault)
    return wrap(name, [stand_in(lambda: started, like=wrapper)], {}, replay)


class _Started:
    """A wrapper's generator that we have started. pluggy takes those steps again, to no effect."""

    def __init__(self, generator: Any, fault: str) -> None:
        self._generator = generator
        self._fault = fault

    def __next__(self) -> None:
        if self._fault == "did not yield":
            raise StopIteration

    def send(self, value: object) -> object:
        return None if self._fault == "yielded again" else self._generator.send(value)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)
