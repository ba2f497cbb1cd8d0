"""`CombinedPluginManager`."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pluggy import HookCaller, HookImpl, PluginManager, PluginValidationError

from mcombo import CombinationError, generics_of
from mcombo_pluggy import _callers, _private
from mcombo_pluggy._hiding import hiding
from mcombo_pluggy._hook import CombinedHook, HookCache, Spec
from mcombo_pluggy._methods import is_async_function
from mcombo_pluggy._plugins import (
    AUXILIARY,
    Impl,
    holder_of,
    impls_of,
    method_of,
    parts_of,
    uses_mcombo,
    warn_of_methods_on_the_instance,
)
from mcombo_pluggy._private import hooks_of, stock_execute
from mcombo_pluggy._wrappers import is_wrapper

__tracebackhide__ = True  # pytest reads this from a frame's globals


class CombinedPluginManager(PluginManager):
    """A `PluginManager` in which a hook combines the methods of all plugins."""

    _mcombo_is_guest = False  # in someone else's manager, by way of `combine_hooks`

    def __init__(self, project_name: str) -> None:
        super().__init__(project_name)
        self._mcombo_cache = HookCache()
        execute: Any = self._execute_hook
        self._inner_hookexec = self._mcombo_execute = execute

    def register(self, plugin: object, name: str | None = None) -> str | None:
        plugin_name = name or self.get_canonical_name(plugin)
        self._mcombo_cache.registering.append(id(plugin))
        try:
            is_taken = self.is_blocked(plugin_name) or self.has_plugin(plugin_name)
            impls = None if is_taken else self._read_plugin(plugin, plugin_name)
            if impls is None:
                return self._register_plain(plugin, name, is_taken)
            with hiding(self, plugin):
                registered = super().register(plugin, name)
            by_hook: dict[str, list[Impl]] = {}
            for hook_name, impl in impls:
                by_hook.setdefault(hook_name, []).append(impl)
            for hook_name, own in by_hook.items():
                if (hook := getattr(self.hook, hook_name, None)) is not None:
                    if hook.has_spec() and not all(impl.is_verified for impl in own):
                        for impl in own:  # an earlier replay brought the spec
                            self._verify_hook(hook, impl)
                    _private.replay_history(hook, _in_stock_order(own))
                for impl in own:
                    _private.add_impl(self, hook_name, impl)
            return registered
        finally:
            self._mcombo_cache.registering.remove(id(plugin))
            self._note_change()

    def _read_plugin(self, plugin: object, name: str) -> list[tuple[str, Impl]] | None:
        """Read and check a plugin's implementations. Returns None if it has no mcombo methods."""
        warn_of_methods_on_the_instance(plugin)
        try:
            impls = impls_of(plugin, name, self)
        except CombinationError as error:
            raise PluginValidationError(plugin, f"Plugin {name!r}\n{error}") from error
        for hook_name, impl in impls or ():
            hook = getattr(self.hook, hook_name, None)
            if hook is not None and hook.has_spec():
                self._verify_hook(hook, impl)
                impl.is_verified = True
        return impls

    def _register_plain(self, plugin: object, name: str | None, is_taken: bool) -> str | None:
        """Have pluggy register a plugin, and leave nothing of it behind if that is refused."""
        hook_count = len(vars(self.hook))
        try:
            return super().register(plugin, name)
        except PluginValidationError as error:
            # pluggy 1.6 keeps whatever it had accepted of a plugin before it met the fault.
            if error.plugin is plugin and not is_taken:
                if self.is_registered(plugin):
                    super().unregister(plugin)
                for hook_name, hook in list(hooks_of(self).items())[hook_count:]:
                    if not hook.has_spec() and not hook.get_hookimpls():
                        delattr(self.hook, hook_name)
            raise

    def unregister(self, plugin: object | None = None, name: str | None = None) -> Any | None:
        try:
            return super().unregister(plugin, name)
        finally:
            self._note_change()  # or compiled calls would keep the plugin alive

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
            self._note_change()

    def _note_change(self) -> None:
        self._mcombo_cache.clear()
        for hook in hooks_of(self).values():
            if _private.manager_of(hook) is self:
                if not self._is_left_alone(hook):
                    _callers.adopt(hook)
                _callers.forget_compiled(hook)

    def _is_left_alone(self, hook: HookCaller) -> bool:
        """Whether this is a host's hook that uses nothing of ours."""
        return self._mcombo_is_guest and self._is_ordinary(hook, _private.live_impls(hook))

    def _is_ordinary(self, hook: HookCaller, impls: Sequence[HookImpl]) -> bool:
        return self._mcombo_cache.spec_of(hook).is_ordinary(impls, is_guest=self._mcombo_is_guest)

    def _verify_hook(self, hook: HookCaller, hookimpl: HookImpl) -> None:
        super()._verify_hook(hook, hookimpl)
        spec, method = self._mcombo_cache.spec_of(hook), method_of(hookimpl)
        if is_wrapper(hookimpl) and method is not None and method.qualifiers in AUXILIARY:
            problem = "A before, after or around can't be a wrapper too. Remove the option."
        else:
            if _surely_fits(spec, hookimpl):
                return
            others = [i for i in _private.live_impls(hook) if i.plugin is not hookimpl.plugin]
            try:
                firstresult = bool(hook.spec and hook.spec.opts.get("firstresult"))
                CombinedHook(spec, [*others, hookimpl], firstresult)
                return
            except CombinationError as error:
                problem = str(error)
        raise PluginValidationError(
            hookimpl.plugin, f"Plugin {hookimpl.plugin_name!r} for hook {hook.name!r}\n{problem}"
        )

    def _hookexec(
        self,
        hook_name: str,
        methods: Sequence[HookImpl],
        kwargs: Mapping[str, object],
        firstresult: bool,
    ) -> Any:
        if self._inner_hookexec != self._mcombo_execute:
            return self._inner_hookexec(hook_name, methods, kwargs, firstresult)
        # `_execute_hook` spelt out, since pluggy's warnings count the frames above its loop.
        call = self._combined_call(hook_name, methods, firstresult)
        if call is None:
            return stock_execute(hook_name, methods, kwargs, firstresult)
        return call(kwargs)

    def _execute_hook(
        self, name: str, impls: Sequence[HookImpl], kwargs: Mapping[str, object], firstresult: bool
    ) -> Any:
        call = self._combined_call(name, impls, firstresult)
        return stock_execute(name, impls, kwargs, firstresult) if call is None else call(kwargs)

    def _combined_call(
        self, name: str, impls: Sequence[HookImpl], firstresult: bool
    ) -> CombinedHook | None:
        """Return what runs these implementations, or None if pluggy's own loop will do."""
        hook = getattr(self.hook, name, None)
        if hook is None or self._is_ordinary(hook, impls):
            return None
        return self._mcombo_cache.combined(hook, impls, firstresult)

    def _speed_up(self, hook: HookCaller) -> Callable[..., Any] | None:
        """Return the quickest `__call__` that is right for the hook, or None to ask again later."""
        if self._inner_hookexec != self._mcombo_execute:
            return None
        is_overridden = type(self)._hookexec is not CombinedPluginManager._hookexec
        if hook.spec is None or hook.is_historic() or is_overridden or self._is_left_alone(hook):
            return HookCaller.__call__
        impls, cache = hook.get_hookimpls(), self._mcombo_cache
        if any(impl.hookwrapper for impl in impls) and self._is_ordinary(hook, impls):
            return HookCaller.__call__  # whose warning about these counts its own frames
        try:
            combined = cache.combined(hook, impls, bool(hook.spec.opts.get("firstresult")))
            return combined.as_call_method(self) or HookCaller.__call__
        except (CombinationError, ValueError):  # the long way will say so, if it matters
            return HookCaller.__call__


def _in_stock_order(added: Sequence[HookImpl]) -> list[HookImpl]:
    """Return these in the order that pluggy would keep them, had they been added one by one."""
    last = [impl for impl in reversed(added) if impl.trylast]
    return last + sorted((i for i in added if not i.trylast), key=lambda impl: bool(impl.tryfirst))


def _surely_fits(spec: Spec, impl: HookImpl) -> bool:
    """Whether an implementation is sure to combine, so that registering needn't try it out."""
    if method_of(impl) is not None or parts_of(impl) is not None:
        return False
    may_upset_others = is_wrapper(impl) or (not spec.is_async and is_async_function(impl.function))
    if may_upset_others and any(map(uses_mcombo, _private.live_impls(spec.hook))):
        return False
    if spec.generic is None or is_wrapper(impl):
        return True
    combination = spec.generic.combination
    return combination.group_for(combination.primary_qualifiers) is not None and (
        spec.is_async or not is_async_function(impl.function)
    )
