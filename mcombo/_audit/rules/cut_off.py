"""A method never runs, because an unrelated base before it doesn't pass the call on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from mcombo._audit.advice import mended_head, reordering_head
from mcombo._audit.model import Class, Member
from mcombo._audit.rules.cuts import Cause, Cut, new_cuts
from mcombo._audit.rules.fault import Fault


def find(cls: Class, everything: bool) -> Iterator[Fault]:
    wanted = (Cause.ORDER, Cause.PERHAPS_MEANT) if everything else (Cause.ORDER,)
    cuts = [cut for cut in new_cuts(cls) if cut.cause in wanted]
    if not cuts:
        return
    # One order serves all of a class's findings, so that following one undoes no other.
    mended, head = cuts, mended_head(cls, [cut[:2] for cut in cuts])
    likely = [cut for cut in cuts if cut.cause is Cause.ORDER]
    if head is None and 0 < len(likely) < len(cuts):
        mended, head = likely, mended_head(cls, [cut[:2] for cut in likely])
    for owner in dict.fromkeys(cut.victim.owner for cut in cuts):
        own = [cut for cut in cuts if cut.victim.owner is owner]
        own.sort(key=lambda cut: cut not in mended)
        fix = f"Write {head}." if head and own[0] in mended else _other_way(cls, own[0])
        yield Fault(cls.where, _message(cls, own, fix), others=[cut.victim.where for cut in own])


def _message(cls: Class, cuts: Sequence[Cut], fix: str) -> str:
    victim, cutter, _ = cuts[0]
    how = (
        "calls its base by name, not by super()"
        if cutter.calls_of_overridden
        else "doesn't call super()"
    )
    others = ", ".join(cut.victim.label for cut in cuts[1:])
    also = f"The same goes for {others}. " if others else ""
    return f"{victim} never runs in {cls.name}, because {cutter} comes first and {how}. {also}{fix}"


def _other_way(cls: Class, cut: Cut) -> str:
    """Say what to do about a cut that no safe order of bases mends."""
    victim, cutter, _ = cut
    if head := reordering_head(cls, [victim]):
        return f"With {head} it runs too, but check the methods that then change places."
    if victim.is_cooperative and not _has_a_next(cls, victim):
        return f"No safe order of the bases was found, so merge the two methods in {cls.name}."
    if cutter.owner.package == cls.package:
        return f"Make {cutter.label} call super()."
    return f"Override {victim.name} in {cls.name}, and call both by their class names."


def _has_a_next(cls: Class, member: Member) -> bool:
    later = cls.definitions(member.name, cls.mro.index(member.owner) + 1)
    return any(not each.is_cooperative for each in later)
