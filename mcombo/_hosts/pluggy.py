"""pluggy's marker on an implementation."""

from __future__ import annotations

from mcombo._hosts.host import Host


class Pluggy(Host):
    def is_inherited(self, attribute: str, value: object) -> bool:
        return attribute.endswith("_impl") and isinstance(value, dict) and "tryfirst" in value

    def is_used_elsewhere(self, function: object) -> bool:
        return any(self.is_inherited(*item) for item in getattr(function, "__dict__", {}).items())
