"""Calls by class name and by `super()` reach one method twice."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from mcombo._audit.chains import Chain
from mcombo._audit.model import Class, InheritedCall, Member, Sort
from mcombo._audit.rules.evidence import gives_nothing
from mcombo._audit.rules.fault import Fault, spelling

# A method, two of its calls, and what both reach.
_Twice = tuple[Member, InheritedCall, InheritedCall, Member]


def find(cls: Class, everything: bool) -> Iterator[Fault]:
    suspects = cls.mro if len(cls.bases) > 1 else [cls]
    names = {
        m.name: None
        for each in suspects
        for m in each.members.values()
        if len(m.calls_of_overridden) > 1
    }
    for name in names:
        for member, one, other, twice in _repeats(cls, name):
            is_older = any(
                each[0] is member
                for base in cls.bases
                if member.owner in base.ancestors
                for each in _repeats(base, name)
            )
            if not is_older:
                yield Fault(
                    member.where if member.owner is cls else cls.where,
                    f"{twice} runs twice in {cls.name}, as {member.label} reaches it by both "
                    f"{spelling(one)} and {spelling(other)}. Have each class call "
                    f"super().{name}() once.",
                    is_likely=bool(twice.body.sets) or gives_nothing(twice),
                    others=[member.where],
                )


def _repeats(cls: Class, name: str) -> Iterator[_Twice]:
    """Find each method with two calls that both lead to one method that does work."""
    chain = Chain(cls.mro, name)
    if chain.is_ours or not cls.is_complete:
        return
    reach: dict[int, int] = {}  # from each position, the methods that a call runs, as bits

    def reached_by(member: Member, call: InheritedCall) -> int:
        start = chain.start_of(member, call)
        return 0 if start is None else reach.get(chain.found_from(start) or -1, 0)

    for index, member in reversed(chain.members.items()):
        does_work = member.sort is Sort.WRITTEN and not (
            member.is_stub or member.body.only_passes_on
        )
        reach[index] = does_work << index
        for call in member.calls_of_overridden:
            reach[index] |= reached_by(member, call)
    for member in chain.running:
        for one, other in itertools.combinations(member.calls_of_overridden, 2):
            if one.path == other.path or one.excludes(other) or None in (one.given, other.given):
                continue
            if both := reached_by(member, one) & reached_by(member, other):
                yield member, one, other, chain.members[(both & -both).bit_length() - 1]
                break
