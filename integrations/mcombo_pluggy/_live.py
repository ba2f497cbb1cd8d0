"""`combine_hooks`: turn someone else's manager into a combined one while it is in use."""

from __future__ import annotations

import functools
import sys
import traceback
from typing import Any, TypeVar

from pluggy import HookCaller, HookImpl, PluginManager

from mcombo import CombinationError, generics_of
from mcombo_pluggy import _private, _stock
from mcombo_pluggy._hook import HookCache
from mcombo_pluggy._manager import CombinedPluginManager
from mcombo_pluggy._plugins import holder_of, method_of
from mcombo_pluggy._private import STOCK_MANAGER
from mcombo_pluggy._wrappers import is_wrapper

__tracebackhide__ = True

_Manager = TypeVar("_Manager", bound=PluginManager)


@functools.cache
def _combined_class(host: type) -> type:
    """Return a subclass of a host's manager class that has our methods too.

    The host's methods come first, so ours stand where pluggy's did.
    """
    if host is STOCK_MANAGER:
        return CombinedPluginManager

    def reduce(manager: object, protocol: int) -> tuple[Any, ...]:
        return _new_manager, (host,), manager.__getstate__()

    namespace = {"__module__": host.__module__, "__qualname__": host.__qualname__}
    return type(host.__name__, (host, CombinedPluginManager), namespace | {"__reduce_ex__": reduce})


def _new_manager(host: type) -> object:
    return object.__new__(_combined_class(host))


def combine_hooks(manager: _Manager) -> _Manager:
    """Let a live manager's plugins use mcombo. A hook that uses none of it is left as it is."""
    if not isinstance(manager, STOCK_MANAGER):
        raise CombinationError(f"combine_hooks takes a pluggy.PluginManager, not {manager!r}.")
    if isinstance(manager, CombinedPluginManager):
        return manager
    _refuse_half_registered(manager)
    host: type = type(manager)
    live: Any = manager
    live.__class__ = _combined_class(host)
    live._mcombo_cache, live._mcombo_execute = HookCache(), live._execute_hook
    live._mcombo_is_guest = True
    try:
        plugins = [(name, each) for name, each in live.list_name_plugin() if each is not None]
        read = {id(plugin): live._read_plugin(plugin, name) for name, plugin in plugins}
        if not _private.replace_innermost(live, _private.stock_execute, live._mcombo_execute):
            raise CombinationError(
                f"combine_hooks: {host.__name__} runs hooks in a way of its own, not by pluggy's."
            )
    except BaseException:
        del live._mcombo_cache, live._mcombo_execute, live._mcombo_is_guest
        live.__class__ = host
        raise
    if any(_names_its_base(vars(base).get("register")) for base in host.__mro__[:-2]):
        watch_registrations()
    _private.reconnect(live)
    unheard = _replace_impls(live, read)
    live._note_change()
    for hook, impl in unheard:
        _private.replay_history(hook, [impl])
    return manager


def _names_its_base(register: Any) -> bool:
    """Whether an override may call `PluginManager.register(self, ...)`, and so pass us by."""
    return hasattr(register, "__code__") and "super" not in register.__code__.co_names


def _refuse_half_registered(manager: PluginManager) -> None:
    """Refuse to take over a manager that is in the middle of registering a plugin with hooks."""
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


def _replace_impls(
    manager: PluginManager, read: dict[int, Any]
) -> list[tuple[HookCaller, HookImpl]]:
    """Put our implementations in place of pluggy's. Returns those that pluggy had not seen."""
    turn = {key: index for index, key in enumerate(read)}
    hooks, added = _private.hooks_of(manager), dict[str, list[HookImpl]]()
    for name, impl in (pair for impls in read.values() for pair in impls or ()):
        added.setdefault(name, []).append(impl)
    unheard = []
    for name in hooks | added:
        present = _private.live_impls(hooks[name]) if name in hooks else []
        new, kept = list(added.get(name, ())), []
        for old in present:  # each keeps its place, which the host may have chosen
            same = next((impl for impl in new if _succeeds(impl, old)), None)
            if same is not None:
                new.remove(same)
            if same is not None or read.get(id(old.plugin)) is None:
                kept.append(same or old)
        present[:] = kept
        for impl in new:
            _private.add_impl(manager, name, impl)
            hook = getattr(manager.hook, name)
            _move_to_its_turn(_private.live_impls(hook), impl, turn)
            unheard.append((hook, impl))
        if name in hooks and not present and not hooks[name].has_spec():
            delattr(manager.hook, name)  # pluggy took a named method for a hook of its own
    return unheard


def _succeeds(new: HookImpl, old: HookImpl) -> bool:
    """Whether `new` is our reading of the implementation that pluggy read as `old`."""
    is_same = new.function == old.function or method_of(new) is None
    return new.plugin is old.plugin and is_same and _rank(new) == _rank(old)


def _rank(impl: HookImpl) -> tuple[object, ...]:
    return bool(is_wrapper(impl)), bool(impl.tryfirst), bool(impl.trylast)


def _move_to_its_turn(present: list[HookImpl], impl: HookImpl, turn: dict[int, int]) -> None:
    """Move an implementation to where it would be, had it been added with its plugin."""
    at, step = present.index(impl), 1 if impl.trylast else -1
    while 0 <= at + step < len(present) and _rank(other := present[at + step]) == _rank(impl):
        if turn.get(id(other.plugin), -1) <= turn[id(impl.plugin)]:
            break
        present[at], present[at + step], at = other, impl, at + step


@functools.cache
def watch_registrations() -> None:
    """Wrap `PluginManager.register`, to warn when a stock manager is given a hook of ours.

    pluggy tells a plugin nothing of its manager, so there is no other way to know. This is called
    only once such a hook may exist.
    """
    stock: Any = STOCK_MANAGER
    original = stock.register

    @functools.wraps(original)
    def register(self: Any, plugin: object, name: str | None = None) -> Any:
        if not isinstance(self, CombinedPluginManager):
            if not (_stock.has_methods(plugin) and _stock.will_load_us(self, plugin)):
                return _stock.register_with_warnings(self, plugin, name, original)
            combine_hooks(self)  # now, or this plugin's historic calls would miss their hooks
        if id(plugin) not in self._mcombo_cache.registering:
            return CombinedPluginManager.register(self, plugin, name)  # the host passed us by
        return original(self, plugin, name)

    stock.register = register
