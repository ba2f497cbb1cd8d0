"""`combine_hooks`: turn someone else's manager into a combined one while it is in use."""

from __future__ import annotations

import functools
import sys
import traceback
from typing import Any, TypeVar

from pluggy import HookImpl, PluginManager

from mcombo import CombinationError, generics_of
from mcombo_pluggy import _private, _stock
from mcombo_pluggy._hook import HookCache
from mcombo_pluggy._manager import CombinedPluginManager
from mcombo_pluggy._plugins import holder_of
from mcombo_pluggy._private import STOCK_MANAGER

_Manager = TypeVar("_Manager", bound=PluginManager)


@functools.cache
def _combined_class(host: type) -> type:
    """The host's methods come first, so ours stand where pluggy's did."""
    if host is STOCK_MANAGER:
        return CombinedPluginManager

    def reduce(manager: object, protocol: int) -> tuple[Any, ...]:
        return _new_manager, (host,), manager.__getstate__()

    namespace = {"__module__": host.__module__, "__qualname__": host.__qualname__}
    return type(host.__name__, (host, CombinedPluginManager), namespace | {"__reduce_ex__": reduce})


def _new_manager(host: type) -> object:
    return object.__new__(_combined_class(host))


def combine_hooks(manager: _Manager) -> _Manager:
    """Give a live manager, and the plugins that it has, all that `CombinedPluginManager` does."""
    if not isinstance(manager, STOCK_MANAGER):
        raise CombinationError(f"combine_hooks takes a pluggy.PluginManager, not {manager!r}.")
    if isinstance(manager, CombinedPluginManager):
        return manager
    _refuse_half_registered(manager)
    host: type = type(manager)
    live: Any = manager
    live.__class__ = _combined_class(host)
    live._mcombo_cache, live._mcombo_execute = HookCache(), live._execute_hook
    try:
        plugins = [(name, each) for name, each in live.list_name_plugin() if each is not None]
        read = {id(plugin): live._read_plugin(plugin, name) for name, plugin in plugins}
        if not _private.replace_innermost(live, _private.stock_execute, live._mcombo_execute):
            raise CombinationError(
                f"combine_hooks: {host.__name__} runs hooks in a way of its own, not by pluggy's."
            )
    except BaseException:
        del live._mcombo_cache, live._mcombo_execute
        live.__class__ = host
        raise
    if any(_names_its_base(vars(base).get("register")) for base in host.__mro__[:-2]):
        _stock.watch_registrations()
    _private.reconnect(live)
    _replace_impls(live, read)
    live._note_change()
    return manager


def _names_its_base(register: Any) -> bool:
    """Whether an override may call `PluginManager.register(self, ...)`, and so pass us by."""
    return hasattr(register, "__code__") and "super" not in register.__code__.co_names


def _refuse_half_registered(manager: PluginManager) -> None:
    for frame, _ in traceback.walk_stack(sys._getframe()):
        is_register = frame.f_code.co_name == "register"
        if is_register and frame.f_globals["__name__"] == STOCK_MANAGER.__module__:
            plugin = frame.f_locals.get("plugin")
            if frame.f_locals.get("self") is manager and generics_of(holder_of(plugin)):
                raise CombinationError(
                    f"combine_hooks was called while pluggy is still reading {plugin!r}. Call it "
                    "before or after. With pytest, list mcombo_pluggy.pytest_plugin in "
                    "pytest_plugins."
                )


def _replace_impls(manager: PluginManager, read: dict[int, Any]) -> None:
    """Add our implementations instead of pluggy's, as if in the order of registration."""
    turn = {key: index for index, key in enumerate(read)}
    hooks, added = _private.hooks_of(manager), dict[str, list[HookImpl]]()
    for name, impl in (pair for impls in read.values() for pair in impls or ()):
        added.setdefault(name, []).append(impl)
    for name in hooks | added:
        held = _private.live_impls(hooks[name]) if name in hooks else []
        kept = [impl for impl in held if read.get(id(impl.plugin)) is None]
        if len(kept) == len(held) and name not in added:
            continue
        as_added = [i for i in reversed(kept) if i.trylast] + [i for i in kept if not i.trylast]
        held.clear()
        for impl in sorted(
            as_added + added.get(name, []), key=lambda i: turn.get(id(i.plugin), -1)
        ):
            _private.add_impl(manager, name, impl)
        if name in hooks and not held and not hooks[name].has_spec():
            delattr(manager.hook, name)  # pluggy took a named method for a hook of its own
