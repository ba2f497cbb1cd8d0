"""Run pluggy's own wrappers around a combined call. pluggy does the work, so its rules hold."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

from pluggy import HookCallError, HookImpl

from mcombo_pluggy._methods import optional_names
from mcombo_pluggy._private import stock_execute


def is_wrapper(impl: HookImpl) -> bool:
    return impl.wrapper or impl.hookwrapper


def require(names: Sequence[str], kwargs: Mapping[str, object]) -> None:
    for name in names:
        if name not in kwargs:
            raise HookCallError(f"hook call must provide argument {name!r}")


def stand_in(
    function: Callable[..., Any], argnames: Sequence[str] = (), like: HookImpl | None = None
) -> Any:
    """As much of a `HookImpl` as pluggy's loop reads."""
    return SimpleNamespace(
        function=function,
        argnames=argnames,
        kwargnames=(),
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
    """pluggy can't pause for an await, so each wrapper is started here and finished by pluggy."""
    if not wrappers:
        return await call()
    *inner, wrapper = wrappers
    require(wrapper.argnames, kwargs)
    named = {each: kwargs[each] for each in optional_names(wrapper) if each in kwargs}
    started = _Started(wrapper.function(*(kwargs[each] for each in wrapper.argnames), **named))
    result: Any = None
    failure: BaseException | None = None
    if started.has_yielded:
        try:
            result = await wrap_async(name, inner, kwargs, call)
        except BaseException as error:
            failure = error

    def replay() -> Any:
        if failure is not None:
            raise failure
        return result

    return wrap(name, [stand_in(lambda: started, like=wrapper)], kwargs, replay)


class _Started:
    """A wrapper's generator, whose first step pluggy takes again to no effect."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator
        self.has_yielded = next(generator, self) is not self

    def __next__(self) -> None:
        if not self.has_yielded:
            raise StopIteration

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)
