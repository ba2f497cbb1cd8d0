"""Find the methods that never run because an unrelated class ends the chain first.

In such a cut, the victim is the method that doesn't run, and the cutter is the one that ends the
chain. `cut-off` reports those that another order of bases would mend, and `missing-super` the rest.
"""

from __future__ import annotations

import enum
import itertools
from collections.abc import Iterator
from typing import NamedTuple

from mcombo._audit.chains import Chain, is_mixins, shared_names
from mcombo._audit.frameworks import LIFE_CYCLE, is_named_a_mixin
from mcombo._audit.model import Class, Member, Sort
from mcombo._audit.rules.evidence import doing_work, gives_nothing


class Cause(enum.Enum):
    ORDER = enum.auto()  # the victim stands behind the method that it was meant to wrap
    FORGOTTEN = enum.auto()  # a mixin ends the chain before another
    PERHAPS_MEANT = enum.auto()


class Cut(NamedTuple):
    victim: Member
    cutter: Member
    cause: Cause


def new_cuts(cls: Class) -> list[Cut]:
    """Return the cuts that this class's order of bases causes, and that no base has already.

    So one mistake is one finding, however many subclasses inherit it.
    """
    if len(cls.bases) < 2:
        return []
    return [cut for cut in _cuts_in(cls) if not _is_inherited(cls, cut)]


def _is_inherited(cls: Class, cut: Cut) -> bool:
    for base in cls.bases:
        if {cut.victim.owner, cut.cutter.owner} <= base.ancestors:
            chain = Chain(base.mro, cut.victim.name)
            if base.mro.index(cut.victim.owner) in chain.stops:
                return True
    return False


def _cuts_in(cls: Class) -> Iterator[Cut]:
    known = [*_known_part(cls)]
    for name in shared_names(known):
        definers = [each for each in known if name in each.members and not each.is_object]
        if all(later in earlier.ancestors for earlier, later in itertools.pairwise(definers)):
            continue  # each overrides the next, and knows it
        chain = Chain(cls.mro, name)
        for index, stop in () if chain.is_ours else chain.stops.items():
            victim, cutter = chain.members.get(index), chain.members[stop]
            if victim is None or index >= len(known) or victim.owner in cutter.owner.ancestors:
                continue
            if victim.sort is Sort.WRITTEN and cutter.sort is not Sort.VALUE:
                if cause := _cause(cls, chain, index, victim, cutter):
                    yield Cut(victim, cutter, cause)


def _known_part(cls: Class) -> Iterator[Class]:
    for each in cls.mro:
        if not each.is_known:
            return
        yield each


def _cause(cls: Class, chain: Chain, index: int, victim: Member, cutter: Member) -> Cause | None:
    """Judge why the cutter keeps the victim from running, or return None if that is no fault."""
    if not victim.is_cooperative:
        return _of_a_replacement(cls, victim, cutter)
    # An override that knows of the victim, and picks another base by name, has made its choice.
    choosers = [m for m in chain.running if victim.owner in m.owner.ancestors]
    is_chosen = any(not call.is_super for member in choosers for call in member.calls_of_overridden)
    is_switched_off = cutter.is_stub and any(cutter.owner.definitions(cutter.name, 1))
    if (is_chosen and victim.name not in LIFE_CYCLE) or (
        is_switched_off and not cutter.owner.is_object and not _only_object_has(cutter)
    ):
        return Cause.PERHAPS_MEANT
    later = [member for at, member in chain.members.items() if at > index]
    has_work_left = any(not (each.is_stub or each.is_cooperative) for each in later)
    if cls.is_complete and not has_work_left:
        is_replaced = is_named_a_mixin(cutter.owner) and not is_named_a_mixin(victim.owner)
        return Cause.PERHAPS_MEANT if is_replaced and victim.name not in LIFE_CYCLE else Cause.ORDER
    if is_mixins(victim) and is_mixins(cutter) and not cutter.calls_of_overridden and has_work_left:
        is_a_getter = cutter.body.parameters.is_empty and not gives_nothing(cutter)
        return Cause.PERHAPS_MEANT if is_a_getter else Cause.FORGOTTEN
    if cls.is_complete and doing_work([victim]) and _is_an_ending_sibling(cutter, victim):
        return Cause.ORDER
    return Cause.PERHAPS_MEANT if cls.is_complete else None


def _is_an_ending_sibling(cutter: Member, victim: Member) -> bool:
    """Whether both override one base's method, and the cutter replaces what the victim adds to."""
    theirs = victim.owner.inherited(victim.name)
    is_shared = theirs is not None and theirs.owner in cutter.owner.ancestors
    return (
        is_shared
        and cutter.sort is Sort.WRITTEN
        and not (cutter.calls_of_overridden or cutter.is_stub)
    )


def _is_an_empty_hook(member: Member) -> bool:
    """Whether a method is empty, and its own class calls it, for subclasses to fill."""
    if not member.is_stub or member.owner.inherited(member.name) is not None:
        return False
    methods = (each for each in member.owner.members.values() if each.sort is Sort.WRITTEN)
    return any(member.name in each.body.reads | each.body.sets for each in methods)


def _only_object_has(member: Member) -> bool:
    return all(each.owner.is_object for each in member.owner.definitions(member.name, 1))


def _of_a_replacement(cls: Class, victim: Member, cutter: Member) -> Cause | None:
    """Judge a cut whose victim calls no `super()`, so that no order runs both methods."""
    if victim.is_stub or not cls.is_complete or cutter.sort is not Sort.WRITTEN:
        return None
    if (cutter.is_stub and victim.name in LIFE_CYCLE) or _is_an_empty_hook(cutter):
        return Cause.ORDER
    is_behind_a_library = victim.owner.package == cls.package != cutter.owner.package
    if is_behind_a_library and is_mixins(victim):
        return Cause.ORDER if cutter.is_stub else Cause.PERHAPS_MEANT
    return None
