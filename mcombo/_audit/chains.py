"""Follow one name's `super()` chain along an MRO of the model."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence

from mcombo._audit.frameworks import NATIVES_THAT_GO_ON
from mcombo._audit.model import Class, InheritedCall, Member, Sort
from mcombo._collect.chain import stops_in


def goes_on_unseen(member: Member) -> bool:
    """Whether a method may pass the call on in a way that we can't follow, as by a helper."""
    if member.hides_super or any(
        member.class_named(each) is None for each in member.calls_of_overridden
    ):
        return True
    helpers = (each for each in member.owner.members_used_by(member) if each.name != member.name)
    return any(call.name == member.name for each in helpers for call in each.inherited_calls)


def ends_the_chain(member: Member) -> bool:
    return (
        member.sort is Sort.WRITTEN
        and not member.calls_of_overridden
        and not goes_on_unseen(member)
    )


def is_mixins(member: Member) -> bool:
    """Whether a method is a mixin's: all that it overrides are empty, or call `super()` too."""
    owner = member.owner
    return owner.is_complete and all(
        each.is_stub or each.is_cooperative for each in owner.definitions(member.name, 1)
    )


class Chain:
    """The methods of one name along an MRO, and which of them a call reaches."""

    def __init__(self, mro: Sequence[Class], name: str) -> None:
        self.mro = mro
        self.name = name
        self.members = {at: cls.members[name] for at, cls in enumerate(mro) if name in cls.members}

    def start_of(self, member: Member, call: InheritedCall) -> int | None:
        """Return the position from which a call looks for its method, or None if it isn't known."""
        named = member.class_named(call)
        if named is None or named not in self._positions:
            return None
        if call.is_super:
            return self._positions[named] + 1
        found = next(named.definitions(call.name), None)
        return None if found is None else self._positions[found.owner]

    @functools.cached_property
    def _positions(self) -> dict[Class, int]:
        return {cls: index for index, cls in enumerate(self.mro)}

    def found_from(self, start: int) -> int | None:
        """Return the position of the next method, or None if an unknown base comes first."""
        for index in range(start, len(self.mro)):
            if index in self.members:
                return index
            if not self.mro[index].is_known:
                break
        return None

    def onward(self, index: int) -> Iterable[int] | None:
        """Return the positions that the method at `index` goes on to, or None if there is none."""
        member = self.members.get(index)
        if member is None:
            return None
        if member.sort is not Sort.WRITTEN:
            return [index + 1] if member.label in NATIVES_THAT_GO_ON else ()
        starts = [self.start_of(member, call) for call in member.calls_of_overridden]
        if None in starts or goes_on_unseen(member):
            return range(index + 1, len(self.mro))
        return [start for start in starts if start is not None]

    @functools.cached_property
    def stops(self) -> dict[int, int]:
        return stops_in(len(self.mro), self.onward)

    @property
    def running(self) -> list[Member]:
        return [member for index, member in self.members.items() if index not in self.stops]

    @property
    def is_ours(self) -> bool:
        """Whether mcombo combines the name, and so calls its methods itself."""
        return any(member.sort is Sort.COMBINED for member in self.members.values())


def next_method(member: Member, call: InheritedCall, cls: Class | None = None) -> Member | None:
    """Return the method that one of `member`'s calls reaches, in its own class or in `cls`."""
    cls, named = cls or member.owner, member.class_named(call)
    if named is None or named not in cls.ancestors:
        return None
    if call.is_super:
        return next(cls.definitions(call.name, cls.mro.index(named) + 1), None)
    return next(named.definitions(call.name), None)


def shared_names(mro: Sequence[Class]) -> list[str]:
    """Return the names that more than one of these classes define, not counting `object`."""
    counts: dict[str, int] = {}
    for cls in mro:
        for name in () if cls.is_object else cls.members:
            counts[name] = counts.get(name, 0) + 1
    return [name for name, count in counts.items() if count > 1]
