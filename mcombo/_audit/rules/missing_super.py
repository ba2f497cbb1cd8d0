"""An override ends a chain that is meant to go on."""

from __future__ import annotations

from collections.abc import Iterator

from mcombo._audit import frameworks
from mcombo._audit.chains import Chain, ends_the_chain
from mcombo._audit.model import Class, Member, Sort
from mcombo._audit.rules.cuts import Cause, new_cuts
from mcombo._audit.rules.fault import Fault


def find(cls: Class, everything: bool) -> Iterator[Fault]:
    for name, member in cls.members.items():
        is_suspect = everything or name in _SUSPECTS or frameworks.loss_without(cls, name)
        inherited = cls.inherited(name) if is_suspect and member.sort is Sort.WRITTEN else None
        if inherited is not None and ends_the_chain(member) and member.body.has_source:
            yield from _of_an_override(member, inherited)
    for victim, cutter, cause in new_cuts(cls):
        if cause is Cause.FORGOTTEN:
            yield Fault(
                cls.place,
                f"{cutter} doesn't call super(), so {victim} never runs in {cls.name}. "
                f"Make {cutter.label} call super().{cutter.name}().",
                others=[cutter.place, victim.place],
            )


_SUSPECTS = frameworks.ALWAYS_CHAINED | frameworks.CLOSERS | {"__init__"}


def _of_an_override(member: Member, inherited: Member) -> Iterator[Fault]:
    cls, name, body = member.owner, member.name, member.body
    chain = Chain(cls.mro[1:], name)
    if chain.is_ours or body.only_raises:
        return
    lost = [m for m in chain.running if m.sort is Sort.WRITTEN and not m.is_stub]
    working = [each for each in lost if not each.body.only_passes_on]
    loss = _loss(member, working) if working else None
    if name == "__init_subclass__" and not working:
        loss = "a class that also has another base, such as Generic, loses that one's"
    elif not (loss or (lost and (inherited.is_cooperative or name in frameworks.LIFE_CYCLE))):
        return
    skipped = f"{(working or lost)[0]} never runs" if lost else ""
    outcome = " and ".join(each for each in (skipped, loss) if each and each != _JUST_THAT)
    message = f"{member.label} doesn't call super(), so {outcome}. Call super().{name}() in it."
    yield Fault(member.place, message, is_likely=loss is not None and not body.is_empty)


_JUST_THAT = "."


def _loss(member: Member, working: list[Member]) -> str | None:
    """What goes wrong, if we can be fairly sure that something does."""
    cls, name = member.owner, member.name
    if loss := frameworks.loss_without(cls, name):
        saves_otherwise = name.startswith("save") and member.body.calls & frameworks.SAVING
        return None if saves_otherwise else loss
    if name in frameworks.ALWAYS_CHAINED:
        return None if _repeats(member, working) else _JUST_THAT
    if name == "__init__" and (unset := _left_unset(member, working)):
        return f"{unset[0].label} will find no self.{unset[1]}"
    if name in frameworks.CLOSERS and "closed" in _left_out(member, working):
        return "it never counts as closed"
    return None


def _repeats(member: Member, working: list[Member]) -> bool:
    """Whether it does again what they do, and so is meant to replace them."""
    own = member.body
    return all(
        each.body.sets <= own.sets and each.body.calls - {"super", each.name} <= own.calls
        for each in working
    )


def _left_out(member: Member, working: list[Member]) -> set[str]:
    """The attributes that they set and this method doesn't, even through another."""
    own, pending, seen = set[str](), [member], {member}
    for each in pending:
        if each.body.sets_anything:
            return set()
        own |= each.body.sets
        called = (next(member.owner.definitions(name), None) for name in each.body.reads)
        new = [m for m in called if m is not None and m.sort is Sort.WRITTEN and m not in seen]
        seen.update(new)
        pending += new
    return {name for each in working for name in each.body.sets} - own


def _left_unset(member: Member, working: list[Member]) -> tuple[Member, str] | None:
    """A method that reads an attribute which only the skipped `__init__`s would have set."""
    cls = member.owner
    unset = _left_out(member, working)
    if not unset or not cls.is_complete or cls.subclasses or cls.may_have_more:
        return None
    own, theirs = member.body.parameters, working[0].body.parameters
    lacking = [name for name in theirs.named if name not in theirs.defaults and not own.has(name)]
    if frameworks.is_named_a_double(cls) or (lacking and not own.var_keyword):
        return None  # it stands in for its base, and isn't built like one
    getters = (*cls.definitions("__getattr__"), *cls.definitions("__getattribute__"))
    if any(each.sort is not Sort.NATIVE for each in getters):
        return None
    visible = {name: m for base in reversed(cls.mro) for name, m in base.members.items()}
    methods = [m for m in visible.values() if m.sort is Sort.WRITTEN and m is not member]
    unset -= {*visible, *(name for m in methods for name in m.body.sets | m.body.sets_on_others)}
    for method in methods:
        is_public = not method.name.startswith("_") or method.name in member.body.reads
        if is_public and (found := unset & method.body.reads):
            return method, min(found)
    return None
