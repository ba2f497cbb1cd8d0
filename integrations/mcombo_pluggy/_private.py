"""What we rely on in pluggy beyond its public API. It is checked once, on import."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from types import FunctionType
from typing import Any

import pluggy
from pluggy import HookCaller, HookImpl, PluginManager

Execute = Callable[[str, Sequence[HookImpl], Mapping[str, object], bool], Any]

STOCK_MANAGER = PluginManager  # even if someone later assigns to `pluggy.PluginManager`

# Compiling costs as much as many calls save, and most hooks are called only a few times.
CALLS_BEFORE_COMPILING = 16

_OF_A_MANAGER = ("_hookexec", "_inner_hookexec", "_verify_hook")
_OF_A_HOOK = (
    "_add_hookimpl",
    "_call_history",
    "_hookexec",
    "_hookimpls",
    "_verify_all_args_are_provided",
)


class _Probe:
    @pluggy.HookspecMarker("probe")
    @pluggy.HookimplMarker("probe")
    def sized(self, size: int = 1) -> int:
        return size

    @pluggy.HookspecMarker("probe")(historic=True)
    def told(self) -> None:
        pass


class _OwnDefault:
    @pluggy.HookimplMarker("probe")
    def sized(self, size: int = 0) -> int:
        return size


def _probed() -> Any:
    """Return a small manager, after checking on it that pluggy's private names work as expected."""
    manager: Any = PluginManager("probe")
    manager.add_hookspecs(_Probe)
    manager.register(_OwnDefault())
    manager.hook.told.call_historic(print)
    unfit = [name for name in _OF_A_MANAGER if not hasattr(manager, name)]
    unfit += [name for name in _OF_A_HOOK if not hasattr(manager.hook.told, name)]
    if not unfit:
        calls: list[object] = []
        stock, manager._inner_hookexec = manager._inner_hookexec, lambda *call: calls.append(call)
        manager.hook.sized(size=2)
        manager._inner_hookexec = stock
        if calls != [("sized", manager.hook.sized._hookimpls, {"size": 2}, False)]:
            unfit.append("_inner_hookexec")
        if manager.hook.told._call_history != [({}, print)]:
            unfit.append("_call_history")
    if unfit:
        raise ImportError(
            f"mcombo_pluggy doesn't fit pluggy {pluggy.__version__}, which has changed "
            f"{', '.join(unfit)}. Upgrade mcombo, or install pluggy 1.6 or 1.7."
        )
    return manager


_manager = _probed()
stock_execute: Execute = _manager._inner_hookexec
# From 1.7, a parameter with a default gets the caller's value, or else the spec's default.
PASSES_OPTIONAL_ARGUMENTS = _manager.hook.sized(size=2) == [2]
APPLIES_SPEC_DEFAULTS = _manager.hook.sized() == [1]


def manager_of(hook: Any) -> Any:
    return getattr(hook._hookexec, "__self__", None)


def hooks_of(manager: PluginManager) -> dict[str, HookCaller]:
    return {name: each for name, each in vars(manager.hook).items() if isinstance(each, HookCaller)}


def live_impls(hook: Any) -> list[HookImpl]:
    """Return the hook's own list of implementations, which `get_hookimpls` copies."""
    return hook._hookimpls  # type: ignore[no-any-return]


def stock_steps(hook: Any) -> dict[str, Any]:
    """Return the functions that pluggy's own `__call__` calls.

    Its warnings count frames, so our `__call__` must call the same ones.
    """
    return {"verify": hook._verify_all_args_are_provided, "execute": hook._hookexec}


def add_impl(manager: Any, name: str, impl: HookImpl) -> None:
    if not hasattr(manager.hook, name):
        setattr(manager.hook, name, HookCaller(name, manager._hookexec))
    getattr(manager.hook, name)._add_hookimpl(impl)


def replay_history(hook: Any, impls: Sequence[HookImpl]) -> None:
    __tracebackhide__ = True
    for kwargs, callback in hook._call_history or ():
        for result in hook._hookexec(hook.name, impls, kwargs, False) or ():
            if callback is not None:
                callback(result)


def reconnect(manager: Any) -> None:
    """Point each hook at its manager's `_hookexec` again, after the manager's class has changed."""
    for hook in hooks_of(manager).values():
        if manager_of(hook) is manager:
            hook._hookexec = manager._hookexec  # type: ignore[misc]


def replace_innermost(manager: Any, old: Execute, new: Execute) -> bool:
    """Change what runs implementations, beneath any monitors. False if `old` isn't there."""
    pending = [manager._inner_hookexec]
    if pending[0] == old:
        manager._inner_hookexec = new
        return True
    for monitor in pending:
        # A monitor shares the variable with its undo function, so that stays right too.
        for cell in getattr(monitor, "__closure__", None) or ():
            try:
                value = cell.cell_contents
            except ValueError:
                continue
            if type(value) is type(old) and value == old:
                cell.cell_contents = new
                return True
            if isinstance(value, FunctionType) and value not in pending:
                pending.append(value)
    return False
