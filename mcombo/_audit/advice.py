"""Find an order of bases that mends cut-off methods, and is safe to follow."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from mcombo._audit.chains import Chain, shared_names
from mcombo._audit.model import Base, Class, Member, Sort, linearised


def mended_head(cls: Class, cuts: Sequence[tuple[Member, Member]]) -> str | None:
    """The class statement in which each pair's first method runs, which its second cuts off.

    Only the bases that end a chain move, so the mixins keep their order.
    """
    if not (head := list(cls.head())):
        return None

    def holding(member: Member) -> list[int]:
        owners = (any(member.owner in c.ancestors for c in base.classes) for base in head)
        return [index for index, is_there in enumerate(owners) if is_there]

    movers = {index for _, cutter in cuts for index in holding(cutter)[:1]}
    staying = [index for index in range(len(head)) if index not in movers]
    last = max((index for victim, _ in cuts for index in holding(victim)[:1]), default=0)
    for at in range(sum(index <= last for index in staying), len(staying) + 1):
        order = [head[index] for index in (*staying[:at], *sorted(movers), *staying[at:])]
        if _is_safe(cls, order, [victim for victim, _ in cuts]):
            return f"class {cls.name}({', '.join(base.text for base in order)})"
    return None


def _is_safe(cls: Class, order: Sequence[Base], victims: Sequence[Member]) -> bool:
    if any("=" in a.text and not a.classes and b.classes for a, b in itertools.pairwise(order)):
        return False  # keywords stay last
    later = linearised([each for base in order for each in base.classes])
    if later is None:
        return False
    mro = [cls, *later]
    for name in shared_names(mro):
        old, new = Chain(cls.mro, name), Chain(mro, name)
        if not any(member.sort is Sort.WRITTEN for member in old.members.values()):
            continue
        running = new.running
        kept = [member for member in old.running if not member.is_stub]
        if [member for member in running if member in kept] != kept:
            return False
        if any(victim.name == name and victim not in running for victim in victims):
            return False
        if running[-1] is [*new.members.values()][-1] and running[-1].is_cooperative:
            if running[-1] is not old.running[-1]:
                return False  # its `super()` would now find nothing
    return True
