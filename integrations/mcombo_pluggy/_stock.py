"""Warn when a manager that isn't combined is given a hook that it can never run."""

from __future__ import annotations

import functools
from types import ModuleType
from typing import Any

from mcombo import CombinationError, Method, generics_of
from mcombo_pluggy._hiding import hiding
from mcombo_pluggy._manager import CombinedPluginManager
from mcombo_pluggy._plugins import AUXILIARY, holder_of, marker_on, warn
from mcombo_pluggy._private import STOCK_MANAGER

__tracebackhide__ = True


@functools.cache
def watch_registrations() -> None:
    """Called once there is a hook to warn of. pluggy tells a plugin nothing of its manager."""
    stock: Any = STOCK_MANAGER
    original = stock.register

    @functools.wraps(original)
    def register(self: Any, plugin: object, name: str | None = None) -> Any:
        if not isinstance(self, CombinedPluginManager):
            if lacking := _lacking_primaries(plugin):
                _warn_of_lost_hooks(self, plugin, name, lacking)
                # To look one up raises. A module's attributes are only its own functions.
                with hiding(self, plugin, () if isinstance(plugin, ModuleType) else lacking):
                    return original(self, plugin, name)
        elif id(plugin) not in self._mcombo_cache.registering:
            return CombinedPluginManager.register(self, plugin, name)  # the host passed us by
        return original(self, plugin, name)

    stock.register = register


def _lacking_primaries(plugin: object) -> dict[str, list[Method]]:
    """By target, the methods that have no implementation in their own plugin to run around."""
    try:
        generics = generics_of(holder_of(plugin))
    except CombinationError:  # which its own calls report
        return {}
    every = {name: [m for level in g.methods for m in level] for name, g in generics.items()}
    if isinstance(plugin, ModuleType):
        return every
    return {name: ms for name, ms in every.items() if all(m.qualifiers in AUXILIARY for m in ms)}


def _warn_of_lost_hooks(
    manager: Any, plugin: Any, name: str | None, lacking: dict[str, list[Method]]
) -> None:
    if manager.is_blocked(name or manager.get_canonical_name(plugin)) or _asks_for_us(plugin):
        return
    for target, methods in lacking.items():
        for method in methods:
            is_meant = marker_on(method, manager) is not None or (
                isinstance(plugin, ModuleType) and hasattr(manager.hook, target)
            )
            if is_meant and method.qualifiers in AUXILIARY:
                warn(
                    method,
                    f"this manager never runs it as a hook of {target!r}. Call "
                    "mcombo_pluggy.combine_hooks(manager) first"
                    + ", or use -p mcombo_pluggy.pytest_plugin"
                    * (manager.project_name == "pytest"),
                )


def _asks_for_us(plugin: object) -> bool:
    """pytest loads the plugins that a module lists only after it has registered the module."""
    listed = vars(plugin).get("pytest_plugins") if isinstance(plugin, ModuleType) else None
    return "mcombo_pluggy.pytest_plugin" in (listed or ())
