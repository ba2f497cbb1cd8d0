"""Give each hook a class of its own, since only a class's `__call__` is quick to reach."""

from __future__ import annotations

from types import MethodType
from typing import Any

from pluggy import HookCaller

from mcombo_pluggy import _private


class _Uncompiled:
    """A `__call__` that compiles as it is looked up, and so leaves no frame on the stack."""

    calls = 0

    def __get__(self, hook: HookCaller | None, cls: Any) -> Any:
        if hook is None:
            return HookCaller.__call__
        self.calls += 1
        if self.calls > _private.CALLS_BEFORE_COMPILING:
            self.calls = 0
            call = _private.manager_of(hook)._speed_up(hook)
            if call is not None:
                cls.__call__ = call
                return MethodType(call, hook)
        return MethodType(HookCaller.__call__, hook)


def _reduce(hook: HookCaller, protocol: int) -> tuple[Any, ...]:
    return _new_caller, (), hook.__getstate__()


def _new_caller() -> object:
    return object.__new__(_caller_class())


def _caller_class() -> type:
    uncompiled = _Uncompiled()
    namespace = {"__slots__": (), "__reduce_ex__": _reduce}
    namespace |= dict.fromkeys(("__call__", "_uncompiled"), uncompiled)
    return type("CombinedHookCaller", (HookCaller,), namespace)


def adopt(hook: HookCaller) -> None:
    """Give a hook its own class, whose `__call__` can later be replaced by a compiled one."""
    if type(hook) is HookCaller:
        hook.__class__ = _caller_class()


def forget_compiled(hook: HookCaller) -> None:
    """Drop a hook's compiled `__call__`, and start counting its calls again."""
    cls: Any = type(hook)
    uncompiled = vars(cls).get("_uncompiled")
    if uncompiled is not None:
        uncompiled.calls = 0
        if vars(cls)["__call__"] is not uncompiled:
            cls.__call__ = uncompiled
