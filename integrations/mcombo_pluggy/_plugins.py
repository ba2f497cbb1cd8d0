"""Read a plugin's mcombo methods, and decide which of them belong to the hook as a whole."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterator, Mapping
from types import MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

from pluggy import HookImpl, PluginManager

from mcombo import (
    Combination,
    CombinationWarning,
    GenericFunction,
    Method,
    combine_methods,
    generics_of,
)

AUXILIARY = (("before",), ("after",), ("around",))
_FLAGS = ("wrapper", "hookwrapper", "optionalhook", "tryfirst", "trylast")
_Options = Mapping[str, Any]
# What the host said of each method of one name, and last of the plugin's combined method.
_Answers = list[_Options | None]


class Parts(NamedTuple):
    """The methods that a plugin's own combined method is made of, and their combination."""

    combination: Combination
    methods: list[Method]


class Impl(HookImpl):  # type: ignore[misc]
    """An implementation that we have read for pluggy."""

    parts: Parts | None = None  # if it is a plugin's own combined method
    recipe: tuple[str, _Answers, int] | None = None
    is_verified = False

    def __init__(
        self,
        plugin: object,
        name: str,
        function: Any,
        options: _Options,
        method: Method | None = None,
    ) -> None:
        complete: Any = {**dict.fromkeys(_FLAGS, False), "specname": None, **options}
        super().__init__(plugin, name, function, complete)
        self.method = method  # that it stands for, unless it is a plain one
        if method is not None and not method.is_plain:
            self.argnames = tuple(each for each in self.argnames if each != "call_next")  # type: ignore[misc]
        self._as_read = function

    def __reduce_ex__(self, protocol: Any) -> Any:
        if self.recipe is None:
            return super().__reduce_ex__(protocol)
        # A same-name method has no attribute to be found by, so the copy is read afresh.
        changed = (None, {"function": self.function}) if was_reassigned(self) else None
        return _read_again, (self.plugin, self.plugin_name, *self.recipe), changed


def _read_again(plugin: object, name: str, target: str, answers: _Answers, index: int) -> Impl:
    """Make an unpickled `Impl` anew, from its plugin's methods."""
    return _build(plugin, name, generics_of(holder_of(plugin))[target], answers)[index]


def holder_of(subject: object) -> Any:
    """Return the class or the module whose attributes a plugin or a spec has."""
    return subject if isinstance(subject, type | ModuleType) else type(subject)


def method_of(impl: HookImpl) -> Method | None:
    return getattr(impl, "method", None)


def parts_of(impl: HookImpl) -> Parts | None:
    return getattr(impl, "parts", None)


def primaries_of(impl: HookImpl) -> list[Method]:
    parts = parts_of(impl)
    return [m for m in parts.methods if m.qualifiers not in AUXILIARY] if parts else []


def was_reassigned(impl: HookImpl) -> bool:
    return getattr(impl, "_as_read", impl.function) is not impl.function


def is_ordered(impl: HookImpl) -> bool:
    """Whether an implementation has a `priority`, a `runs_before` or a `runs_after`."""
    methods = filter(None, (method_of(impl), *primaries_of(impl)))
    return any(method.priority or method.runs_before or method.runs_after for method in methods)


def uses_mcombo(impl: HookImpl) -> bool:
    """Whether an implementation asks for anything that pluggy's own loop can't give."""
    return isinstance(impl, Impl) and (impl.method is not None or is_ordered(impl))


def warn_of_methods_on_the_instance(plugin: object) -> None:
    """Warn of hooks that are attributes of a plugin object, and not of its class.

    pluggy finds those, but only a class or a module can declare a method of ours.
    """
    if holder_of(plugin) is plugin or not getattr(plugin, "__dict__", None):
        return
    namespace = ModuleType(type(plugin).__name__)
    vars(namespace).update(vars(plugin))
    for generic in generics_of(namespace).values():
        for method in generic.methods[0]:
            warn(
                method,
                f"it is an attribute of the plugin object itself, so it never joins "
                f"{generic.name!r}. Define it in the plugin's class, or in a module",
            )


def warn(method: Method, problem: str) -> None:
    code = getattr(inspect.unwrap(method.function), "__code__", None)
    where = (code.co_filename, code.co_firstlineno) if code else ("<unknown>", 0)
    warnings.warn_explicit(f"{method}: {problem}.", CombinationWarning, *where)


def impls_of(plugin: Any, name: str, host: PluginManager) -> list[tuple[str, Impl]] | None:
    """Return a plugin's implementations with their hooks' names, in the order to add them.

    Returns None if it has no mcombo methods, so that pluggy can read it alone.
    """
    generics = generics_of(holder_of(plugin))
    if not generics:
        return None
    found: list[tuple[str, str, Impl]] = []
    read = set() if isinstance(plugin, ModuleType) else set(generics)
    for generic in generics.values():
        read.update(method.name for level in generic.methods for method in level)
        impls = _build(plugin, name, generic, list(_ask(host, plugin, generic)))
        # pluggy calls the last one added first, but a `trylast` goes to the far end.
        ordered = [i for i in reversed(impls) if not i.trylast] + [i for i in impls if i.trylast]
        found += [(generic.name, impl.opts["specname"] or generic.name, impl) for impl in ordered]
    for attribute in dir(plugin):
        options = None if attribute in read else host.parse_hookimpl_opts(plugin, attribute)
        if options is not None:
            impl = Impl(plugin, name, getattr(plugin, attribute), options)
            found.append((attribute, options.get("specname") or attribute, impl))
    found.sort(key=lambda each: each[0])  # as `dir` has them, which is how history is replayed
    return [(hook, impl) for _, hook, impl in found]


def marker_on(method: Method, host: PluginManager) -> _Options | None:
    """Return the options of the method's `@hookimpl`, or those of the one that it overrides."""
    holders = (holder for each in method.lineage() for holder in (each.attribute, each.function))
    options = (getattr(holder, f"{host.project_name}_impl", None) for holder in holders)
    return next((each for each in options if isinstance(each, dict)), None)


def _ask(host: PluginManager, plugin: Any, generic: GenericFunction) -> Iterator[_Options | None]:
    """Ask the host whether each method of one name is an implementation, and yield its options.

    The last answer is about the plugin's combined method.
    """
    methods = [method for level in generic.methods for method in level]
    is_module = isinstance(plugin, ModuleType)
    holder = holder_of(plugin)  # where looking up a property doesn't run it
    has_primary = not is_module and any(m.qualifiers not in AUXILIARY for m in methods)
    for method in methods:
        if not is_module and not _is_for_the_hook(method, generic):
            yield None
            continue
        is_named = is_module or (method.name != generic.name and hasattr(holder, method.name))
        options = host.parse_hookimpl_opts(plugin, method.name) if is_named else None
        marker = marker_on(method, host)
        is_in_sight = is_named and hasattr(
            getattr(holder, method.name), f"{host.project_name}_impl"
        )
        if marker is not None and not is_in_sight:
            options = _ask_of_marker(host, method.name if is_named else generic.name, marker)
        is_meant = marker is not None or (is_module and hasattr(host.hook, generic.name))
        if options is None and is_meant and not has_primary:
            fix = "Mark it with @hookimpl" if marker is None else "Rename it"
            if host.project_name == "pytest":
                fix = "Start its name with pytest_"
            warn(method, f"{host.project_name} ignores it, so it never runs. {fix}")
        yield options
    is_there = has_primary and hasattr(holder, generic.name)
    yield host.parse_hookimpl_opts(plugin, generic.name) if is_there else None


def _ask_of_marker(host: PluginManager, name: str, marker: _Options) -> Any:
    """Ask the host about a marker, by way of a dummy function that carries it.

    This is for a method that has no attribute of its own, or that inherits its marker.
    """

    def stand_in() -> None:
        pass

    setattr(stand_in, f"{host.project_name}_impl", marker)
    return host.parse_hookimpl_opts(SimpleNamespace(**{name: stand_in}), name)


def _build(plugin: Any, name: str, generic: GenericFunction, answers: _Answers) -> list[Impl]:
    """Make the implementations of one name, from what `_ask` gave.

    Each method that the host accepted is one. The rest are combined into one more.
    """
    impls, remaining = [], iter(answers)
    own: list[list[Method]] = [[] for _ in generic.methods]
    for level, kept in zip(generic.methods, own, strict=True):
        for method in level:
            if (options := next(remaining)) is None:
                kept.append(method)
            else:
                impls.append(Impl(plugin, name, method.bound_to(plugin), options, method))
    primaries = [m for level in own for m in level if m.qualifiers not in AUXILIARY]
    if (options := next(remaining)) is not None and primaries:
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
            is_classmethod = isinstance(primaries[0].attribute, classmethod)
            function = MethodType(combined, generic.owner if is_classmethod else plugin)
        impls.append(Impl(plugin, name, function, options))
        impls[-1].parts = Parts(generic.combination, [m for level in own for m in level])
    for index, impl in enumerate(impls):
        impl.recipe = generic.name, answers, index
    return impls


def _is_for_the_hook(method: Method, generic: GenericFunction) -> bool:
    # Qualifiers that the class's own combination has no use for are meant for the spec's.
    return (
        method.qualifiers in AUXILIARY or generic.combination.group_for(method.qualifiers) is None
    )
