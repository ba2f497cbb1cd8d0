"""Abstract methods and `object`'s own are in no group. They run only as someone's next method."""

from __future__ import annotations

from collections.abc import Iterable
from contextvars import ContextVar

from mcombo._declare.method import Method

# While a combination builds a form: each primary, among the placeholders that stand beside it.
Neighbours = dict[Method, list[Method]]
current_neighbours: ContextVar[Neighbours | None] = ContextVar("mcombo.placeholders", default=None)


def without_placeholders(methods: list[Method], neighbours: Neighbours) -> list[Method]:
    """The real methods. If there are none, the first placeholder, which Python would run."""
    kept = [method for method in methods if not method.is_placeholder] or methods[:1]
    if len(kept) < len(methods):
        nearest = kept[0]
        for method in methods:
            nearest = method if method in kept else nearest
            neighbours.setdefault(nearest, []).append(method)
    return kept


def in_a_chain(items: Iterable[object]) -> tuple[object, ...]:
    neighbours = current_neighbours.get()
    if not neighbours:
        return tuple(items)
    return tuple(
        each
        for item in items
        for each in (neighbours.get(item, [item]) if isinstance(item, Method) else [item])
    )


def behind(method: Method) -> list[Method]:
    beside = (current_neighbours.get() or {}).get(method, [method])
    return beside[beside.index(method) + 1 :]
