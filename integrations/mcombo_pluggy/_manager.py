"""`CombinedPluginManager`."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Any

from pluggy import HookCaller, HookImpl, HookimplOpts, PluginValidationError

from mcombo import CombinationError, NoPrimaryMethodError, generics_of
from mcombo_pluggy._hook import CombinedHook, Spec
from mcombo_pluggy._methods import is_async_function
from mcombo_pluggy._plugins import contribution_of, holder_of, method_of, parts_of
from mcombo_pluggy._private import ExtensibleManager
from mcombo_pluggy._wrappers import is_wrapper

_MOST_COMPILED = 256  # `subset_hook_caller` and `call_extra` each bring a list of their own


class CombinedPluginManager(ExtensibleManager):
    """A `PluginManager` in which a hook combines the methods of all plugins."""

    def __init__(self, project_name: str) -> None:
        super().__init__(project_name)
        self._specs: dict[str, Spec] = {}
        self._read_by_us: dict[int, set[str]] = {}  # by the id of a plugin being registered
        self._compiled = functools.lru_cache(_MOST_COMPILED)(CombinedHook)

    def register(self, plugin: object, name: str | None = None) -> str | None:
        plugin_name = name or self.get_canonical_name(plugin)
        if self.is_blocked(plugin_name) or self.has_plugin(plugin_name):
            return super().register(plugin, name)
        hook_count = len(vars(self.hook))
        self._compiled.cache_clear()
        try:
            own = contribution_of(plugin, plugin_name, f"{self.project_name}_impl")
        except CombinationError as error:
            raise PluginValidationError(plugin, f"Plugin {plugin_name!r}\n{error}") from error
        self._read_by_us[id(plugin)] = own.attributes
        try:
            for hook_name, impl in own.impls:
                self._verify_if_specified(hook_name, impl)
            registered = super().register(plugin, name)
            for hook_name, impl in own.impls:
                self._add_impl(hook_name, impl)
        except PluginValidationError as error:
            if error.plugin is plugin:
                self._undo_register(plugin, plugin_name, hook_count)
            raise
        finally:
            self._read_by_us.pop(id(plugin), None)
            self._adopt_new_hooks()
        return registered

    def unregister(self, plugin: object | None = None, name: str | None = None) -> Any | None:
        self._compiled.cache_clear()  # or it would keep the plugin alive
        return super().unregister(plugin, name)

    def parse_hookimpl_opts(self, plugin: object, name: str) -> HookimplOpts | None:
        if name in self._read_by_us.get(id(plugin), ()):
            return None
        return super().parse_hookimpl_opts(plugin, name)

    def add_hookspecs(self, module_or_class: Any) -> None:
        holder = holder_of(module_or_class)
        generics = generics_of(holder)
        for name in dir(holder):
            function = inspect.getattr_static(holder, name, None)
            if name in generics or inspect.iscoroutinefunction(function):
                if getattr(function, f"{self.project_name}_spec", {}).get("historic"):
                    raise ValueError(
                        f"The historic hook {name!r} is replayed for one plugin at a time, and "
                        "nothing awaits it. Make it a plain def with no @generic."
                    )
        try:
            # An instance doesn't have a `@generic` that has no methods, but its class does.
            super().add_hookspecs(holder if generics else module_or_class)
        finally:
            self._adopt_new_hooks()

    def _spec_of(self, hook: HookCaller) -> Spec:
        spec = self._specs.get(hook.name)
        if spec is None or spec.source is not hook.spec:
            spec = self._specs[hook.name] = Spec(hook)
        return spec

    def _verify_combination(self, hook: HookCaller, impl: HookImpl) -> None:
        spec = self._spec_of(hook)
        if is_wrapper(impl):
            if method_of(impl) is None:
                return
            problem = "A before, after or around can't be a wrapper too. Remove the option."
        elif _surely_fits(spec, impl):
            return
        else:
            try:
                CombinedHook(spec, [impl], False)
                return
            except CombinationError as error:
                problem = str(error)
        raise PluginValidationError(
            impl.plugin, f"Plugin {impl.plugin_name!r} for hook {hook.name!r}\n{problem}"
        )

    def _combined_call(
        self, name: str, impls: Sequence[HookImpl], firstresult: bool
    ) -> CombinedHook | None:
        hook = getattr(self.hook, name, None)
        if hook is None or (spec := self._spec_of(hook)).is_ordinary(impls):
            return None
        return self._compiled(spec, tuple(impls), firstresult)

    def _current(self, hook: HookCaller) -> CombinedHook:
        firstresult = bool(hook.spec and hook.spec.opts.get("firstresult"))
        return self._compiled(self._spec_of(hook), tuple(hook.get_hookimpls()), firstresult)

    def _speed_up(self, hook: HookCaller) -> Callable[..., Any]:
        if hook.spec is None or hook.is_historic() or self._is_monitored():
            return HookCaller.__call__
        impls = hook.get_hookimpls()
        if any(impl.hookwrapper for impl in impls) and self._spec_of(hook).is_ordinary(impls):
            return HookCaller.__call__  # whose warning about these counts its own frames
        try:
            return self._current(hook).as_call_method() or HookCaller.__call__
        except (CombinationError, ValueError):  # the long way will say so, if it matters
            return HookCaller.__call__

    def __combined__(self, name: str) -> Callable[..., Any]:
        """For `explain`."""
        if name not in self._hooks():
            raise NoPrimaryMethodError(f"There is no hook {name!r}. Use one of {[*self._hooks()]}.")
        return self._current(self._hooks()[name]).function


def _surely_fits(spec: Spec, impl: HookImpl) -> bool:
    """Whether this is a plain implementation that needs no trial, which would slow registering."""
    if method_of(impl) is not None or parts_of(impl) is not None:
        return False
    if spec.generic is None:
        return True
    combination = spec.generic.combination
    return combination.group_for(combination.primary_qualifiers) is not None and (
        spec.is_async or not is_async_function(impl.function)
    )
