"""`Chain`: follow the `super()` calls of one name, with a link for each class of the MRO."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from mcombo._collect.mro import ByClass
from mcombo._declare.method import Method, Source, non_hooks, unqualified
from mcombo._reflect.classes import mro_of
from mcombo._reflect.super_calls import inherited_lookups


class Link(NamedTuple):
    """One class's methods, sorted by whether a `super()` call finds them."""

    members: list[Method]  # what a `super()` call finds here, in the order of the class's row
    outside: list[Method]  # the others, which run once whatever the chain does

    @property
    def hooks(self) -> list[Method]:
        return [method for method in self.members if method.is_hook]

    @property
    def primaries(self) -> list[Method]:
        return unqualified(self.members)

    @property
    def primary(self) -> Method | None:
        """The method that decides whether the chain goes on, which is never a wrapping patch."""
        wrapping = Source.WRAPPING_PATCH
        return next((m for m in self.primaries if m.origin.source is not wrapping), None)

    @property
    def has_in_place(self) -> bool:
        """Whether the link has a hook or an operand that runs in place, and not only primaries."""
        return any(method.qualifiers for method in self.members)


def link_of(row: Iterable[Method], *, has_operands: bool) -> Link:
    """Sort one class's methods into those that stand in the `super()` chain, and the others.

    Operands stand in it only under `plain="chain"`.
    """
    link = Link([], [])
    for method in row:
        if method.is_hook:
            is_member = method.declaration.in_place
        else:
            is_member = not method.qualifiers or (has_operands and not method.origin.is_cut_off)
        (link.members if is_member else link.outside).append(method)
    return link


class Chain:
    """One name's methods along an MRO, as `super()` calls meet them."""

    def __init__(self, owner: object, name: str, rows: ByClass, *, has_operands: bool) -> None:
        self.name = name
        self._rows = rows  # which must not change from now on
        self._has_operands = has_operands
        # Empty where the rows stand for no classes, as an adapter's may not.
        self.mro = mro_of(owner) if len(mro_of(owner)) == len(rows) else ()

    @functools.cached_property
    def links(self) -> list[Link]:
        """The link for each row. They are made late, as most combined methods never need them."""
        return [link_of(row, has_operands=self._has_operands) for row in self._rows]

    @functools.cached_property
    def last_primary(self) -> int | None:
        """The position of the last class that has a primary, or None if no class has one."""
        return max((index for index, row in enumerate(self._rows) if non_hooks(row)), default=None)

    def goes_on_at(self, method: Method, index: int) -> Iterator[int]:
        """Yield the positions in the MRO that the primary at `index` passes its call on to."""
        mro = self.mro
        if method.callee.takes_next:
            yield index + 1
        for is_super, cls in inherited_lookups(method.callee.written, self.name, mro[index]):
            if is_super:
                yield (index if cls is None else mro.index(cls)) + 1
            elif cls is not None:  # `Base.name(self)` runs what Base has or inherits
                holders = (mro.index(base) for base in cls.__mro__)
                yield next((at for at in holders if self.links[at].members), len(mro))

    def stops(self) -> dict[int, int]:
        """Map each position that a call never reaches to that of the method which stops it."""

        def onward(index: int) -> Iterable[int] | None:
            primary = self.links[index].primary
            return None if primary is None else self.goes_on_at(primary, index)

        return stops_in(len(self.mro), onward)


def stops_in(length: int, onward: Callable[[int], Iterable[int] | None]) -> dict[int, int]:
    """Map each position that a call never reaches to that of the method which stops it.

    `onward` gives the positions that a class's method goes on to, or None if it has no method. The
    linter uses this too, on classes that it has only read.
    """
    has_method: dict[int, bool] = {}  # of each position that is reached
    pending = [0]
    while pending:
        index = pending.pop()
        if index < length and index not in has_method:
            following = onward(index)
            has_method[index] = following is not None
            pending += [index + 1] if following is None else following
    found, last = {}, 0
    for index in range(length):
        if index not in has_method:
            found[index] = last
        elif has_method[index]:
            last = index
    return found
