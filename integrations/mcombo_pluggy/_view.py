"""Let `explain` and `trace` work on any pluggy hook."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from pluggy import HookCaller, HookImpl

from mcombo import CombinationError, NoPrimaryMethodError
from mcombo_pluggy import _private
from mcombo_pluggy._hook import CombinedHook, Spec
from mcombo_pluggy._manager import CombinedPluginManager

__tracebackhide__ = True


class HookView:
    """One hook, as `explain` and `trace` need it.

    It is made from the hook itself, or from a manager or its `.hook` and a name.
    """

    def __init__(self, subject: Any, name: object) -> None:
        if not isinstance(subject, HookCaller):
            hooks = vars(vars(subject).get("hook", subject))
            if name not in hooks:
                raise NoPrimaryMethodError(f"There is no hook {name!r}. Use one of {[*hooks]}.")
            subject = hooks[str(name)]
        self._hook = subject
        self._manager = _private.manager_of(subject)
        self._is_combined = isinstance(self._manager, CombinedPluginManager)
        is_stock = not self._is_combined or self._manager._is_left_alone(subject)
        self._spec = Spec(subject, is_stock=is_stock)

    def __combined__(self, name: object = None) -> Callable[..., Any]:
        spec = self._hook.spec
        firstresult = bool(spec and spec.opts.get("firstresult"))
        return CombinedHook(self._spec, self._hook.get_hookimpls(), firstresult).function

    @contextlib.contextmanager
    def __traced__(self, tracer: Any) -> Iterator[None]:
        manager = self._manager
        inner = getattr(manager, "_mcombo_traced", None) or (
            manager._mcombo_execute if self._is_combined else _private.stock_execute
        )

        @functools.cache
        def traced(impls: tuple[HookImpl, ...], firstresult: bool, _: object) -> CombinedHook:
            return CombinedHook(self._spec, impls, firstresult, tracer)

        def execute(
            name: str, impls: Sequence[HookImpl], kwargs: Mapping[str, object], firstresult: bool
        ) -> Any:
            if name != self._hook.name:
                return inner(name, impls, kwargs, firstresult)
            return traced(tuple(impls), firstresult, tuple(id(i.function) for i in impls))(kwargs)

        if not _private.replace_innermost(manager, inner, execute):
            raise CombinationError(f"trace: {manager!r} runs hooks in a way of its own.")
        outer, manager._mcombo_traced = vars(manager).get("_mcombo_traced"), execute
        try:
            yield
        finally:
            _private.replace_innermost(manager, execute, inner)
            manager._mcombo_traced = outer
