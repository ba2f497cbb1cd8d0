"""Keep pluggy's markers and its arguments by name working, and let `explain` take its hooks."""

from __future__ import annotations

import contextlib
import sys
from types import FunctionType
from typing import Any

from mcombo._declare.method import Method
from mcombo._hosts.host import Host


def _adapter(module: str) -> Any:
    import importlib

    return importlib.import_module(f"mcombo_pluggy.{module}")


class Pluggy(Host):
    def is_inherited(self, attribute: str, value: object) -> bool:
        return attribute.endswith("_impl") and isinstance(value, dict) and "tryfirst" in value

    def is_used_elsewhere(self, function: object) -> bool:
        attributes = getattr(function, "__dict__", None)
        return bool(attributes and any(self.is_inherited(*item) for item in attributes.items()))

    def passes_by_name(self, name: str, methods: list[Method]) -> bool:
        return "pluggy" in sys.modules and (
            name.startswith("pytest_") or any(self.is_used_elsewhere(m.function) for m in methods)
        )

    def on_install(self, function: FunctionType) -> None:
        if function.__name__.startswith("pytest_") or self.is_used_elsewhere(function):
            self.on_hook_outside_a_class()

    def on_hook_outside_a_class(self) -> None:
        if "pluggy" in sys.modules:
            with contextlib.suppress(ImportError):  # a pluggy that the adapter doesn't fit
                _adapter("_live").watch_registrations()

    def view_of(self, subject: object, name: object) -> object:
        pluggy = sys.modules.get("pluggy")
        kinds = (pluggy.HookCaller, pluggy.HookRelay, pluggy.PluginManager) if pluggy else ()
        return _adapter("_view").HookView(subject, name) if isinstance(subject, kinds) else None
