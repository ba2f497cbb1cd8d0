"""Find an order of bases that mends cut-off methods, and is safe to follow."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from mcombo._audit.chains import Chain, shared_names
from mcombo._audit.model import Base, CallArguments, Class, InheritedCall, Member, Sort, linearised

_MOST_PERMUTED = 5  # bases


def mended_head(cls: Class, cuts: Sequence[tuple[Member, Member]]) -> str | None:
    """Return a class statement whose order of bases mends these cuts, or None if none is safe.

    In each pair, the second method cuts the first off. Only the bases that end a chain move, so the
    mixins keep their order.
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
            return _head(cls, order)
    return None


def reordering_head(cls: Class, victims: Sequence[Member]) -> str | None:
    """Return a class statement in which these methods run, and no other stops running.

    Unlike in `mended_head`, some methods may then run in another order.
    """
    head = list(cls.head())
    orders = itertools.permutations(head) if len(head) <= _MOST_PERMUTED else ()
    found = (each for each in orders if _is_safe(cls, each, victims, may_reorder=True))
    return _head(cls, order) if head and (order := next(found, None)) else None


def _head(cls: Class, order: Sequence[Base]) -> str:
    return f"class {cls.name}({', '.join(base.text for base in order)})"


def _is_safe(
    cls: Class, order: Sequence[Base], victims: Sequence[Member], may_reorder: bool = False
) -> bool:
    """Whether this order of bases runs the victims, and breaks no chain that works now."""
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
        still = [member for member in running if member in kept]
        if (len(still) != len(kept) if may_reorder else still != kept) or not _calls_fit(old, new):
            return False
        if any(victim.name == name and victim not in running for victim in victims):
            return False
        if running[-1] is [*new.members.values()][-1] and running[-1].is_cooperative:
            if running[-1] is not old.running[-1]:
                return False  # its `super()` would now find nothing
    return True


def _calls_fit(old: Chain, new: Chain) -> bool:
    """Whether each method of the new chain can take the arguments that it would be given."""
    first, before = new.running[0], old.running[0]
    if first is not before and not _takes_the_calls_of(first, before):
        return False
    for member in new.running:
        for call in member.calls_of_overridden:
            taker, earlier = _reached(new, member, call), _reached(old, member, call)
            if taker is None or call.given is None or (taker is earlier and member in old.running):
                continue
            if not _takes(taker, call.given):
                return False
            if earlier and member in old.running and not _takes_the_calls_of(taker, earlier):
                return False
    return True


def _reached(chain: Chain, member: Member, call: InheritedCall) -> Member | None:
    start = chain.start_of(member, call)
    found = None if start is None else chain.found_from(start)
    return None if found is None else chain.members[found]


def _takes(member: Member, given: CallArguments) -> bool:
    if member.owner.is_object and member.name == "__init__":
        return not (given.positional or given.keywords)
    if not member.body.has_source or member.body.is_decorated or given.has_star or given.has_stars:
        return True
    return member.body.parameters.accepts(given.positional, {*given.keywords})


def _takes_the_calls_of(member: Member, other: Member) -> bool:
    """Whether `member` can take the calls that `other` takes, with no argument misplaced."""
    own, theirs = member.body.parameters, other.body.parameters
    if not (member.body.has_source and other.body.has_source) or other.is_stub:
        return True
    needs_more = any(name not in own.defaults for name in own.positional[len(theirs.positional) :])
    lacks = len(own.positional) < len(theirs.positional) and not own.var_positional
    pairs = zip(own.positional, theirs.positional, strict=False)
    is_shifted = any(
        a != b and (a in own.defaults or own.has(b) or own.has_stars) for a, b in pairs
    )
    return not ((needs_more and not theirs.has_stars) or lacks or is_shifted)
