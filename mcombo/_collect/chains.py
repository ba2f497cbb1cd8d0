"""Which classes a chain of `super()` calls reaches, and which method keeps it from the rest."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from mcombo._collect.mro import ByClass
from mcombo._declare.method import Method, Source
from mcombo._reflect.super_calls import inherited_lookups


def goes_on_at(
    method: Method, index: int, mro: Sequence[type], rows: ByClass, name: str
) -> Iterator[int]:
    """The positions in the MRO that a primary at `index` passes its call on to."""
    if method.callee.takes_next:
        yield index + 1
    for is_super, cls in inherited_lookups(method.callee.written, name, mro[index]):
        if is_super:
            yield (index if cls is None else mro.index(cls)) + 1
        elif cls is not None:  # `Base.name(self)` runs what Base has or inherits
            holders = (mro.index(base) for base in cls.__mro__)
            yield next((at for at in holders if any(map(is_link, rows[at]))), len(mro))


def is_link(method: Method) -> bool:
    """Whether `super()` may stop at it."""
    return not method.is_hook or method.declaration.in_place


def primary_in(row: Sequence[Method]) -> Method | None:
    """The method of this class that decides whether a `super()` chain goes on."""
    return next(
        (m for m in row if not m.qualifiers and m.origin.source is not Source.WRAPPING_PATCH), None
    )


def unreached(mro: Sequence[type], rows: ByClass, name: str) -> dict[int, int]:
    """For each position that a call never reaches, the position of the method that stops it."""
    reached: set[int] = set()
    pending = [0]
    while pending:
        index = pending.pop()
        if index < len(mro) and index not in reached:
            reached.add(index)
            primary = primary_in(rows[index])
            pending += (
                [index + 1] if primary is None else goes_on_at(primary, index, mro, rows, name)
            )
    found, last = {}, 0
    for index in range(len(mro)):
        if index not in reached:
            found[index] = last
        elif primary_in(rows[index]) is not None:
            last = index
    return found
