"""Keep pluggy from reading some of a plugin's attributes, whatever its host would say of them."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Container, Iterator
from typing import Any

from pluggy import PluginManager


class _Hiding:
    """Replaces a manager's `parse_hookimpl_opts`, and answers None for the hidden names.

    It is an attribute of the manager itself, so that it comes before any override in its class.
    """

    def __init__(self, parse: Callable[[object, str], Any] | None, manager: PluginManager) -> None:
        self._parse = parse
        self._manager = manager
        self.hidden: dict[int, Container[str] | None] = {}  # by the id of a plugin

    def __call__(self, plugin: object, name: str) -> Any:
        names = self.hidden.get(id(plugin), ())
        if names is None or name in names:
            return None
        if self._parse is not None:
            return self._parse(plugin, name)
        return type(self._manager).parse_hookimpl_opts(self._manager, plugin, name)


@contextlib.contextmanager
def hiding(
    manager: PluginManager, plugin: object, names: Container[str] | None = None
) -> Iterator[None]:
    """Keep the manager from taking these attributes of a plugin, or any, for implementations."""
    parse = vars(manager).get("parse_hookimpl_opts")
    if not isinstance(parse, _Hiding):
        parse = vars(manager)["parse_hookimpl_opts"] = _Hiding(parse, manager)
    parse.hidden[id(plugin)] = names
    try:
        yield
    finally:
        parse.hidden.pop(id(plugin), None)
