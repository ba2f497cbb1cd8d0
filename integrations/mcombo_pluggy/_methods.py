"""Make each implementation a method of the hook. The core then binds its arguments."""

from __future__ import annotations

import functools
import inspect
import itertools
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import MethodType, ModuleType
from typing import Any, NamedTuple

from pluggy import HookImpl
from typing_extensions import Format

from mcombo import Combination, InvalidMethodError, Method
from mcombo_pluggy._plugins import (
    AUXILIARY,
    Impl,
    holder_of,
    method_of,
    parts_of,
    primaries_of,
    was_reassigned,
)
from mcombo_pluggy._private import PASSES_OPTIONAL_ARGUMENTS

__tracebackhide__ = True


class HookShape(NamedTuple):
    """What a hook's methods must fit."""

    name: str
    combination: Combination
    is_declared: bool  # by the spec's `@generic`
    is_async: bool


def parameters_of(function: Any) -> Mapping[str, inspect.Parameter]:
    if sys.version_info >= (3, 14):  # where annotations may name what doesn't exist yet
        return inspect.signature(function, annotation_format=Format.STRING).parameters
    return inspect.signature(function).parameters


def optional_names(impl: HookImpl) -> tuple[str, ...]:
    return impl.kwargnames if PASSES_OPTIONAL_ARGUMENTS else ()


def owner_of(impl: HookImpl) -> Any:
    if impl.plugin is None:  # from `call_extra`
        return impl.plugin_name
    return holder_of(impl.plugin)


def expand(impl: HookImpl, shape: HookShape) -> Iterator[tuple[Method, HookImpl]]:
    """Yield the methods that one implementation adds to the hook, each with a way to call it."""
    method, parts = method_of(impl), None if was_reassigned(impl) else parts_of(impl)
    if method is not None:
        yield method, impl
    elif parts and shape.is_declared and _can_join(parts.methods, parts.combination, shape):
        for member in parts.methods:
            yield (
                member,
                Impl(impl.plugin, impl.plugin_name, member.bound_to(impl.plugin), {}, member),
            )
            if member.is_plain and shape.combination.name == "standard":
                return  # it reaches the rest of its class by `super()`
    else:
        yield as_method(impl, shape.name), impl


def as_method(impl: HookImpl, name: str) -> Method:
    """Return a whole implementation as one method, with the order that its primaries ask for."""
    asking = list(filter(None, (method_of(impl), *primaries_of(impl))))
    return Method(
        impl.function,
        owner=owner_of(impl),
        name=name,
        priority=next((method.priority for method in asking if method.priority), 0),
        runs_before=[other for method in asking for other in method.runs_before],
        runs_after=[other for method in asking for other in method.runs_after],
    )


def naming(impl: HookImpl) -> dict[str, Any]:
    """Return the options of `Method.adapt` that name a method's plugin.

    `explain` shows that name, and `runs_before` and `runs_after` can refer to it.
    """
    name, holder = impl.plugin_name, holder_of(impl.plugin)
    module = holder.__name__ if isinstance(holder, ModuleType) else holder.__module__
    packages = itertools.accumulate(module.split("."), "{}.{}".format)
    note = "" if name == str(id(impl.plugin)) else f"plugin {name}"
    return {"aliases": [name, *packages], "note": note}


def _can_join(members: Sequence[Method], own: Combination, shape: HookShape) -> bool:
    """Whether a plugin's primaries can each be an operand of the hook, rather than one in all."""
    return own.name == shape.combination.name and not any(
        member.qualifiers in AUXILIARY
        or member.is_patch
        or (member.is_plain and own.primary_qualifiers)
        for member in members
    )


def adapted(method: Method, impl: HookImpl, shape: HookShape) -> Method:
    """Return the method as the hook runs it: bound to its plugin, and given arguments by name."""
    function, when = impl.function, method.when
    if is_async_function(function) and not shape.is_async:
        if shape.is_declared or method.qualifiers:
            raise InvalidMethodError(
                method,
                "it is async, but the hook isn't, so nothing would await it. Make it a plain def."
                + (f" {AFTER_ASYNC}" if method.qualifiers in AUXILIARY else ""),
            )
        function = _giving_its_coroutine(function)
    elif method_of(impl) is None and getattr(function, "__isabstractmethod__", False):
        function = functools.partial(function)  # pluggy runs it, where the core would leave it out
    if when is not None and not isinstance(impl.plugin, ModuleType):
        when = MethodType(when, impl.plugin)
    result = method.adapt(
        function,
        qualifiers=method.qualifiers or shape.combination.primary_qualifiers,
        when=when,
        bound=True,
        # A plain implementation is pluggy's to call, so it gets what pluggy would give it.
        takes=(*impl.argnames, *optional_names(impl)) if method.is_plain else None,
        **naming(impl),
    )
    if method.qualifiers in AUXILIARY:  # no class has checked a module's functions
        result.check_declaration()
    return result


AFTER_ASYNC = (
    "To act once an async implementation has finished, use a plain @around that wraps each "
    "coroutine in call_next()'s list in one of your own."
)


def _giving_its_coroutine(function: Any) -> Callable[..., Any]:
    """Wrap an async function in a sync one, so that its coroutine is just a value.

    That is what the caller of a sync hook gets from pluggy.
    """

    def call(*args: object, **kwargs: object) -> object:
        return function(*args, **kwargs)

    vars(call)["__signature__"] = inspect.Signature(list(parameters_of(function).values()))
    return call


def is_async_function(function: Any) -> bool:
    return inspect.iscoroutinefunction(function) or inspect.iscoroutinefunction(
        inspect.unwrap(function)
    )
