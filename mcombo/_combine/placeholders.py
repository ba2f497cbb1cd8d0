"""Keep placeholders out of a combination's groups, but still let `call_next` reach them.

A placeholder is an abstract method, or one of `object`'s own. An operator mustn't count it as an
operand. But a primary's `call_next` should find it, as `super()` would.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextvars import ContextVar

from mcombo._declare.method import Method

# While a combination builds a form: each primary, among the placeholders that stand beside it.
Neighbours = dict[Method, list[Method]]
current_neighbours: ContextVar[Neighbours | None] = ContextVar("mcombo.placeholders", default=None)


def without_placeholders(methods: list[Method], neighbours: Neighbours) -> list[Method]:
    """Return a group's real methods, and note in `neighbours` where its placeholders were.

    If it has only placeholders, the first is kept, as Python would run that one.
    """
    kept = [method for method in methods if not method.is_placeholder] or methods[:1]
    if len(kept) < len(methods):
        nearest = kept[0]
        for method in methods:
            nearest = method if method in kept else nearest
            neighbours.setdefault(nearest, []).append(method)
    return kept


def in_a_chain(items: Iterable[object]) -> tuple[object, ...]:
    """Return the items of a chain of next methods, with their placeholders put back."""
    neighbours = current_neighbours.get()
    if not neighbours:
        return tuple(items)
    return tuple(
        each
        for item in items
        for each in (neighbours.get(item, [item]) if isinstance(item, Method) else [item])
    )


def behind(method: Method) -> list[Method]:
    """Return the placeholders that came right after this method in its group."""
    beside = (current_neighbours.get() or {}).get(method, [method])
    return beside[beside.index(method) + 1 :]
