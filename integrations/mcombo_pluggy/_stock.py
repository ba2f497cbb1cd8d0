"""Warn when a manager that isn't combined is given a hook or an order that it can't honour."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable
from types import ModuleType
from typing import Any

from mcombo import CombinationError, Method, generics_of
from mcombo_pluggy._hiding import hiding
from mcombo_pluggy._plugins import (
    AUXILIARY,
    holder_of,
    marker_on,
    warn,
    warn_of_methods_on_the_instance,
)

__tracebackhide__ = True
_PYTEST_PLUGIN = "mcombo_pluggy.pytest_plugin"


def _methods_of(plugin: object) -> dict[str, list[Method]]:
    try:
        generics = generics_of(holder_of(plugin))
    except CombinationError:  # which its own calls report
        return {}
    return {name: [m for level in g.methods for m in level] for name, g in generics.items()}


def has_methods(plugin: object) -> bool:
    return bool(_methods_of(plugin))


def will_load_us(manager: Any, plugin: object) -> bool:
    """Whether pytest has been asked for our plugin, which it loads only when its turn comes."""
    if manager.project_name != "pytest" or manager.is_blocked(_PYTEST_PLUGIN):
        return False
    modules = [each for each in (plugin, *manager.get_plugins()) if isinstance(each, ModuleType)]
    asked = [vars(module).get("pytest_plugins") for module in modules]
    asked += map(os.environ.get, ("PYTEST_PLUGINS", "PYTEST_ADDOPTS"))
    if (config := manager.get_plugin("pytestconfig")) is not None:
        asked.append(config.invocation_params.args)
        with contextlib.suppress(AttributeError, ValueError):  # its ini file is not yet read
            asked.append(config.getini("addopts"))
    return _PYTEST_PLUGIN in str(asked)


def register_with_warnings(
    manager: Any, plugin: object, name: str | None, register: Callable[..., Any]
) -> Any:
    if manager.is_blocked(name or manager.get_canonical_name(plugin)):
        return register(manager, plugin, name)
    warn_of_methods_on_the_instance(plugin)
    is_module, hidden = isinstance(plugin, ModuleType), set()
    for target, methods in _methods_of(plugin).items():
        is_known = hasattr(manager.hook, target)
        primaries = [method for method in methods if method.qualifiers not in AUXILIARY]
        if not (is_module or primaries):
            hidden.add(target)  # to look it up raises
        for method in methods:
            is_marked = marker_on(method, manager) is not None
            if method.qualifiers not in AUXILIARY:
                if (is_marked or is_known) and _orders_plugins(method, methods, primaries):
                    warn(method, f"this manager ignores its order. {_remedy(manager)}")
            elif (is_module or not primaries) and (is_marked or (is_module and is_known)):
                warn(
                    method,
                    f"this manager never runs it as a hook of {target!r}. {_remedy(manager)}",
                )
                if method.name != target:
                    hidden.add(method.name)  # or pytest would stop at an "unknown hook"
    if not hidden:
        return register(manager, plugin, name)
    with hiding(manager, plugin, hidden):
        return register(manager, plugin, name)


def _orders_plugins(method: Method, methods: list[Method], primaries: list[Method]) -> bool:
    """Whether a method asks for an order among plugins, and not among its own plugin's methods."""
    own = {each.name for each in methods}
    names = [each for each in method.runs_before + method.runs_after if isinstance(each, str)]
    is_alone = len(primaries) == 1
    return any(name.rpartition(".")[2] not in own for name in names) or bool(
        is_alone and (method.priority or method.runs_before or method.runs_after)
    )


def _remedy(manager: Any) -> str:
    remedy = "Call mcombo_pluggy.combine_hooks(manager) first"
    return f"{remedy}, or use -p {_PYTEST_PLUGIN}" if manager.project_name == "pytest" else remedy
