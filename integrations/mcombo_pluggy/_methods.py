"""Make each implementation a method that takes all the hook's arguments and picks its own."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from pluggy import HookImpl
from typing_extensions import Format

from mcombo import Combination, InvalidMethodError, Method, forms
from mcombo_pluggy._generated import MISSING, taking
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


class Shape(NamedTuple):
    """What a hook's methods must fit."""

    name: str
    arguments: tuple[str, ...]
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


def expand(impl: HookImpl, shape: Shape) -> Iterator[tuple[Method, HookImpl]]:
    """The methods that one implementation adds to the hook, each with the way to call it."""
    method, parts = method_of(impl), None if was_reassigned(impl) else parts_of(impl)
    if method is not None:
        yield method, impl
    elif parts and shape.is_declared and _can_join(parts.methods, parts.combination, shape):
        for member in parts.methods:
            yield member, Impl(impl.plugin, impl.plugin_name, member.bound_to(impl.plugin), {})
            if member.is_plain and shape.combination.name == "standard":
                return  # it reaches the rest of its class by `super()`
    else:
        yield as_method(impl, shape.name), impl


def as_method(impl: HookImpl, name: str) -> Method:
    """The whole implementation as one method, in the place that its primaries ask for."""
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
    """Options of `Method.adapt`, by which the plugin's registered name shows and can be used."""
    name = impl.plugin_name
    return {"aliases": [name], "note": "" if name == str(id(impl.plugin)) else f"plugin {name}"}


def _can_join(members: Sequence[Method], own: Combination, shape: Shape) -> bool:
    """Whether a plugin's primaries can be the hook's own, rather than one that combines them."""
    return own.name == shape.combination.name and not any(
        member.qualifiers in AUXILIARY
        or member.is_patch
        or (member.is_plain and own.primary_qualifiers)
        for member in members
    )


def adapted(method: Method, impl: HookImpl, shape: Shape) -> Method:
    function, names = impl.function, shape.arguments
    qualifiers = method.qualifiers or shape.combination.primary_qualifiers
    takes_next = not method.is_plain and "call_next" in parameters_of(function)
    is_async = gives_coroutine = is_async_function(function)
    if not (shape.is_async or shape.is_declared or method.qualifiers):
        is_async = False  # as in pluggy, the caller gets the coroutine as a value
    elif is_async and not shape.is_async:
        raise InvalidMethodError(
            method, "it is async, but the hook isn't. Make it a plain def, or the spec `async def`."
        )
    run = (_with_next if takes_next else _selecting)(function, impl, names)
    inline = None
    if shape.is_async and not takes_next and not _is_bare(function):
        run, is_async = _awaiting(run), True
    elif not takes_next and not optional_names(impl) and is_async == gives_coroutine:
        inline = forms.apply(function, *map(forms.arg, impl.argnames))
    adapter = taking(names, run, takes_next=takes_next, is_async=is_async)
    when = _predicate(method, impl, names)
    result = method.adapt(adapter, qualifiers=qualifiers, when=when, inline=inline, **naming(impl))
    if method.qualifiers in AUXILIARY:  # no class has checked a module's functions
        result.check_declaration()
        if inspect.isgeneratorfunction(function) and not takes_next:
            raise InvalidMethodError(
                method, "a generator's body would never run. Remove the yield."
            )
    return result


def is_async_function(function: Any) -> bool:
    return inspect.iscoroutinefunction(function) or inspect.iscoroutinefunction(
        inspect.unwrap(function)
    )


def _is_bare(function: Any) -> bool:
    return type(getattr(function, "__func__", function)) is FunctionType and not hasattr(
        function, "__wrapped__"
    )


def _awaiting(run: Callable[..., Any]) -> Callable[..., Any]:
    async def awaited(*values: Any) -> Any:
        result = run(*values)
        return await result if inspect.iscoroutine(result) else result

    return awaited


def _selecting(function: Any, impl: HookImpl, names: Sequence[str]) -> Callable[..., Any]:
    required = [names.index(name) for name in impl.argnames]
    optional = [(name, names.index(name)) for name in optional_names(impl) if name in names]

    def call(*values: Any, first: Sequence[Any] = ()) -> Any:
        named = {name: values[index] for name, index in optional if values[index] is not MISSING}
        return function(*first, *[values[index] for index in required], **named)

    return call


def _with_next(function: Any, impl: HookImpl, names: Sequence[str]) -> Callable[..., Any]:
    """Its `call_next` takes only the arguments to change, since it may not know the others."""
    call = _selecting(function, impl, names)
    positional = (*impl.argnames, *impl.kwargnames) or names

    def run(call_next: Any, *values: Any) -> Any:
        def resume(*args: Any, **changes: Any) -> Any:
            if not args and not changes:
                return call_next(*values)
            if len(args) > len(positional):
                raise TypeError(f"call_next takes {positional}, but got {len(args)} arguments.")
            arguments = dict(zip(names, values, strict=True))
            return call_next(**arguments | dict(zip(positional, args, strict=False), **changes))

        return call(*values, first=[resume if call_next else call_next])

    return run


def _predicate(method: Method, impl: HookImpl, names: Sequence[str]) -> Callable[..., Any] | None:
    when = method.when
    if when is None:
        return None
    first = [] if isinstance(impl.plugin, ModuleType) else [impl.plugin]
    try:
        parameters = list(parameters_of(when).values())[len(first) :]
    except ValueError:
        parameters = []
    takes_all = any(each.kind is each.VAR_KEYWORD for each in parameters)
    wanted = names if takes_all else [each.name for each in parameters]
    for each in parameters:
        if (
            each.name not in names
            and each.default is each.empty
            and each.kind is each.POSITIONAL_OR_KEYWORD
        ):
            raise InvalidMethodError(
                method, f"its `when` takes {each.name!r}. Use some of {names}."
            )

    def run(*values: Any) -> Any:
        pairs = zip(names, values, strict=True)
        return when(
            *first, **{n: value for n, value in pairs if n in wanted and value is not MISSING}
        )

    predicate = taking(names, run, is_async=is_async_function(when))
    predicate.__name__ = getattr(when, "__name__", repr(when))
    return predicate
