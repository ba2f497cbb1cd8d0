"""An override ends a chain that is meant to go on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from mcombo._audit import frameworks
from mcombo._audit.chains import Chain, ends_the_chain
from mcombo._audit.model import Class, Member, Sort
from mcombo._audit.rules import evidence
from mcombo._audit.rules.cuts import Cause, new_cuts
from mcombo._audit.rules.fault import Fault


def find(cls: Class, everything: bool) -> Iterator[Fault]:
    for name, member in cls.members.items():
        inherited = cls.inherited(name) if member.sort is Sort.WRITTEN else None
        if inherited is not None and ends_the_chain(member):
            if everything or inherited.sort is Sort.WRITTEN or name == "__init_subclass__":
                yield from _of_an_override(member, inherited, everything)
    for victim, cutter, cause in new_cuts(cls):
        if cause is Cause.FORGOTTEN:
            yield Fault(
                cls.where,
                f"{cutter} doesn't call super(), so {victim} never runs in {cls.name}. "
                f"Make {cutter.label} call super().{cutter.name}().",
                others=[cutter.where, victim.where],
            )


def _of_an_override(member: Member, inherited: Member, everything: bool) -> Iterator[Fault]:
    name, chain = member.name, Chain(member.owner.mro[1:], member.name)
    lost = [m for m in chain.running if m.sort is Sort.WRITTEN and not m.is_stub]
    if chain.is_ours or not (lost or everything or name == "__init_subclass__"):
        return
    if not member.body.has_source or member.body.only_raises:
        return
    skipped = evidence.doing_work(lost)
    strong = _strong_evidence(member, skipped) if skipped else None
    if name == "__init_subclass__" and not skipped:
        strong = "A class that also has another base, such as Generic, loses that one's"
    weak = _weak_evidence(member, inherited, lost) if everything and not strong else None
    if strong or weak:
        victim = next(iter(skipped or lost), None if inherited.owner.is_object else inherited)
        outcome = f", so {victim} never runs" if victim else ""
        yield Fault(
            member.where,
            f"{member.label} doesn't call super(){outcome}. {strong or weak}. "
            f"Call super().{name}() in it.",
            is_likely=bool(strong) and not member.body.is_empty,
        )


def _strong_evidence(member: Member, skipped: Sequence[Member]) -> str | None:
    """Return a reason to think that the call was forgotten, good enough to report by default."""
    cls, name = member.owner, member.name
    if duty := frameworks.duty_of(cls, name):
        return duty.sentence if duty.is_neglected_by(member) else None
    if evidence.repeats(member, skipped) or frameworks.is_named_a_double(cls):
        return None
    if name in frameworks.ALWAYS_CHAINED:
        return f"Each class's {name} is meant to run"
    if asked := evidence.request(skipped):
        return asked
    if not evidence.gives_nothing(member) or evidence.stands_in_for_its_base(member, skipped):
        return None
    if name == "__init__":
        unset = evidence.unset_state(member, skipped)
        unused = evidence.left_out(member, skipped) and evidence.unused_arguments(member, skipped)
        return unset or unused or None
    if name in frameworks.CLOSERS and (left := evidence.left_out(member, skipped)):
        return f"That one sets self.{min(left)} as it closes, and this one doesn't"
    unset = evidence.unset_state(member, skipped) if skipped[0].is_cooperative else None
    return unset or (None if evidence.rewrites(member, skipped[0]) else evidence.custom(member))


def _weak_evidence(member: Member, inherited: Member, lost: Sequence[Member]) -> str | None:
    """Return a reason to think that the call was forgotten, good enough for `--everything`."""
    skipped = evidence.doing_work(lost)
    if skipped and (unset := evidence.unset_state(member, skipped)):
        return unset
    if left := evidence.left_out(member, skipped):
        return f"That one sets self.{min(left)}, and this one doesn't"
    if lost and inherited.is_cooperative:
        return f"{inherited.label} itself calls super()"
    if member.name in frameworks.LIFE_CYCLE and (lost or not inherited.is_stub):
        return f"Each class's {member.name} is usually meant to run"
    if not evidence.gives_nothing(member) or member.body.is_empty:
        return None
    does_work = not inherited.is_stub or member.name in ("__setattr__", "__delattr__")
    if does_work and inherited.sort is not Sort.VALUE:
        return "It returns nothing, so it may be meant to add to that one"
    others = inherited.overrides if inherited.sort is Sort.WRITTEN else ()
    calling = next((each for each in others if each.calls_of_overridden), None)
    return None if calling is None else f"{calling.label}, another override, does call it"
