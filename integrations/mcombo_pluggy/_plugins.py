"""Read a plugin's mcombo methods, and decide which of them belong to the hook as a whole."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from types import MethodType, ModuleType
from typing import Any, NamedTuple

from pluggy import HookImpl

from mcombo import Combination, GenericFunction, Method, combine_methods, generics_of
from mcombo_pluggy._private import make_impl

AUXILIARY = (("before",), ("after",), ("around",))
_METHOD, _PARTS = "mcombo_method", "mcombo_parts"  # keys that we add to an impl's options


class Contribution(NamedTuple):
    impls: list[tuple[str, HookImpl]]  # with their hooks' names, in the order to add them
    attributes: set[str]  # that pluggy must not read for itself


class Parts(NamedTuple):
    combination: Combination
    methods: list[Method]


def holder_of(subject: object) -> Any:
    """The class or module whose attributes a plugin or a spec has."""
    return subject if isinstance(subject, type | ModuleType) else type(subject)


def method_of(impl: HookImpl) -> Method | None:
    """The mcombo method that this implementation stands for, unless it is a plain one."""
    return impl.opts.get(_METHOD)  # type: ignore[return-value]


def parts_of(impl: HookImpl) -> Parts | None:
    """What this implementation is made of, if it is a plugin's own combined method."""
    return impl.opts.get(_PARTS)  # type: ignore[return-value]


def contribution_of(plugin: Any, plugin_name: str, marker: str) -> Contribution:
    found = Contribution([], set())
    for generic in generics_of(holder_of(plugin)).values():
        methods = [method for level in generic.methods for method in level]
        found.attributes.update(method.name for method in methods if not method.is_plain)
        if not isinstance(plugin, ModuleType):
            found.attributes.add(generic.name)
        impls = list(_impls(plugin, plugin_name, generic, marker))
        # pluggy calls the last one added first, but a `trylast` goes to the far end.
        ordered = [i for i in reversed(impls) if not i.trylast] + [i for i in impls if i.trylast]
        found.impls.extend((impl.opts["specname"] or generic.name, impl) for impl in ordered)
    return found


def _marker_on(method: Method, marker: str) -> Mapping[str, Any] | None:
    """The method's own marker, or that of the one that it overrides."""
    holders = (holder for each in method.lineage() for holder in (each.attribute, each.function))
    options = (getattr(holder, marker, None) for holder in holders)
    return next((each for each in options if isinstance(each, dict)), None)


def _impls(plugin: Any, name: str, generic: GenericFunction, marker: str) -> Iterator[HookImpl]:
    is_module = isinstance(plugin, ModuleType)
    own: list[list[Method]] = []
    for level in generic.methods:
        own.append([])
        for method in level:
            options = _marker_on(method, marker)
            if options is not None and (is_module or _is_for_the_hook(method, generic)):
                yield make_impl(plugin, name, method.bound_to(plugin), {**options, _METHOD: method})
            else:
                own[-1].append(method)
    primaries = [m for level in own for m in level if m.qualifiers not in AUXILIARY]
    if is_module or not primaries:
        return
    options = getattr(getattr(generic.owner, generic.name), marker, None)
    if not isinstance(options, dict):
        return
    if own == generic.methods:
        function = getattr(plugin, generic.name)
    else:  # without those that the hook runs, or they would run twice
        combined = combine_methods(
            generic.name,
            own,
            owner=generic.owner,
            combination=generic.combination,
            options=generic.options,
        )
        function = MethodType(
            combined, generic.owner if isinstance(primaries[0].attribute, classmethod) else plugin
        )
    parts = Parts(generic.combination, [method for level in own for method in level])
    yield make_impl(plugin, name, function, {**options, _PARTS: parts})


def _is_for_the_hook(method: Method, generic: GenericFunction) -> bool:
    # Qualifiers that the class's own combination has no use for are meant for the spec's.
    return (
        method.qualifiers in AUXILIARY or generic.combination.group_for(method.qualifiers) is None
    )
