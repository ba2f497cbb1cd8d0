"""Every use of pluggy's private names."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from types import MethodType
from typing import Any

from pluggy import HookCaller, HookImpl, PluginManager
from pluggy._callers import _multicall

Execute = Callable[[str, Sequence[HookImpl], Mapping[str, object], bool], Any]
stock_execute: Execute = _multicall
_StockCaller: Any = HookCaller

# From 1.7, an implementation's parameter with a default gets the caller's value.
PASSES_OPTIONAL_ARGUMENTS = hasattr(HookCaller, "_apply_defaults")

# Compiling costs as much as many calls save, and most hooks are called only a few times.
CALLS_BEFORE_COMPILING = 16


def make_impl(plugin: object, name: str, function: Any, options: Mapping[str, Any]) -> HookImpl:
    flags = dict.fromkeys(("wrapper", "hookwrapper", "optionalhook", "tryfirst", "trylast"), False)
    complete: Any = {**flags, "specname": None, **options}
    impl: Any = HookImpl(plugin, name, function, complete)
    impl.argnames = tuple(each for each in impl.argnames if each != "call_next")
    return impl  # type: ignore[no-any-return]


def defaults_of(hook: HookCaller) -> Mapping[str, object]:
    return getattr(hook.spec, "kwargdefaults", {})


def stock_steps(hook: HookCaller) -> dict[str, Any]:
    """What pluggy's own `__call__` calls. Its warnings count frames, so ours calls them too."""
    return {"verify": hook._verify_all_args_are_provided, "execute": hook._hookexec}


class _Uncompiled:
    """A `__call__` that compiles as it is looked up, and so leaves no frame on the stack."""

    def __init__(self, speed_up: Callable[[HookCaller], Callable[..., Any]]) -> None:
        self._speed_up = speed_up
        self.calls = 0

    def __get__(self, hook: HookCaller | None, cls: Any) -> Any:
        if hook is None:
            return HookCaller.__call__
        self.calls += 1
        if self.calls <= CALLS_BEFORE_COMPILING:
            return MethodType(HookCaller.__call__, hook)
        impls = hook.get_hookimpls()
        cls.__call__ = call = self._speed_up(hook)
        if impls != hook.get_hookimpls():  # another thread registered meanwhile
            forget_compiled(hook)
        return MethodType(call, hook)


def _caller_class(speed_up: Callable[[HookCaller], Callable[..., Any]]) -> type:
    """A class for one hook alone, since only a class's `__call__` is quick to reach."""
    uncompiled = _Uncompiled(speed_up)

    def forgetting(name: str) -> Callable[..., None]:
        def change(self: HookCaller, *args: Any, **kwargs: Any) -> None:
            try:
                getattr(HookCaller, name)(self, *args, **kwargs)
            finally:
                forget_compiled(self)

        return change

    changes = ("_add_hookimpl", "_remove_plugin", "set_specification")
    namespace = {
        "__slots__": (),
        "__call__": uncompiled,
        "_uncompiled": uncompiled,
        "__combined__": _combined,
        **{name: forgetting(name) for name in changes},
    }
    return type("CombinedHookCaller", (_StockCaller,), namespace)


def _combined(hook: Any, name: str | None = None) -> Any:
    return hook._hookexec.__self__.__combined__(hook.name)


def forget_compiled(hook: HookCaller) -> None:
    cls: Any = type(hook)
    uncompiled = vars(cls).get("_uncompiled")
    if uncompiled is not None:
        uncompiled.calls = 0
        cls.__call__ = uncompiled


class ExtensibleManager(PluginManager):
    """Turns pluggy's private methods into ones that a subclass may call and override."""

    def __init__(self, project_name: str) -> None:
        super().__init__(project_name)
        self._inner_hookexec = self._base_execute = self._execute_hook

    def _combined_call(
        self, name: str, impls: Sequence[HookImpl], firstresult: bool
    ) -> Callable[[Mapping[str, object]], Any] | None:
        """What runs these implementations, unless pluggy's own loop will do."""
        raise NotImplementedError

    def _speed_up(self, hook: HookCaller) -> Callable[..., Any]:
        raise NotImplementedError

    def _verify_combination(self, hook: HookCaller, impl: HookImpl) -> None:
        raise NotImplementedError

    def _hookexec(
        self,
        hook_name: str,
        methods: Sequence[HookImpl],
        kwargs: Mapping[str, object],
        firstresult: bool,
    ) -> Any:
        if self._outer_execute is not self._base_execute:
            return self._outer_execute(hook_name, methods, kwargs, firstresult)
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

    @property
    def _inner_hookexec(self) -> Any:
        return self._outer_execute

    @_inner_hookexec.setter
    def _inner_hookexec(self, execute: Execute) -> None:
        self._outer_execute = execute
        for hook in self._hooks().values():
            forget_compiled(hook)

    def _is_monitored(self) -> bool:
        is_overridden = type(self)._hookexec is not ExtensibleManager._hookexec
        return is_overridden or self._outer_execute is not self._base_execute

    def _hooks(self) -> dict[str, HookCaller]:
        return {
            name: each for name, each in vars(self.hook).items() if isinstance(each, HookCaller)
        }

    def _adopt_new_hooks(self) -> None:
        for hook in vars(self.hook).values():
            if type(hook) is HookCaller:
                hook.__class__ = _caller_class(self._speed_up)

    def _verify_hook(self, hook: HookCaller, hookimpl: HookImpl) -> None:
        super()._verify_hook(hook, hookimpl)
        self._verify_combination(hook, hookimpl)

    def _verify_if_specified(self, name: str, impl: HookImpl) -> None:
        hook = getattr(self.hook, name, None)
        if hook is not None and hook.has_spec():
            self._verify_hook(hook, impl)

    def _add_impl(self, name: str, impl: HookImpl) -> None:
        if not hasattr(self.hook, name):
            setattr(self.hook, name, HookCaller(name, self._hookexec))
        hook = getattr(self.hook, name)
        hook._maybe_apply_history(impl)
        hook._add_hookimpl(impl)

    def _undo_register(self, plugin: object, name: str, hook_count: int) -> None:
        """pluggy 1.6 keeps whatever it had accepted of a plugin before it met the fault."""
        if self._name2plugin.get(name) is plugin:
            self.unregister(plugin, name)
            self._name2plugin.pop(name, None)
        for hook_name, hook in list(self._hooks().items())[hook_count:]:
            if not hook.has_spec() and not hook.get_hookimpls():
                delattr(self.hook, hook_name)
