"""Abstract methods and `object`'s own are in no group. They run only as someone's next method."""

from __future__ import annotations

from collections.abc import Iterable
from contextvars import ContextVar

from mcombo._declare.method import Method

# While a combination builds a form: each primary, among the placeholders that stand beside it.
Places = dict[Method, list[Method]]
set_aside: ContextVar[Places | None] = ContextVar("mcombo.placeholders", default=None)


def without_placeholders(methods: list[Method], places: Places) -> list[Method]:
    """The real methods. If there are none, the first placeholder, which Python would run."""
    kept = [method for method in methods if not method.is_placeholder] or methods[:1]
    if len(kept) < len(methods):
        nearest = kept[0]
        for method in methods:
            nearest = method if method in kept else nearest
            places.setdefault(nearest, []).append(method)
    return kept


def in_a_chain(items: Iterable[object]) -> tuple[object, ...]:
    places = set_aside.get()
    if not places:
        return tuple(items)
    return tuple(
        each
        for item in items
        for each in (places.get(item, [item]) if isinstance(item, Method) else [item])
    )


def behind(method: Method) -> list[Method]:
    beside = (set_aside.get() or {}).get(method, [method])
    return beside[beside.index(method) + 1 :]
