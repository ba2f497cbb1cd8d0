"""`super` is given the wrong class, or is asked for another method than was meant."""

from __future__ import annotations

from collections.abc import Iterator

from mcombo._audit.chains import next_method
from mcombo._audit.frameworks import CLOSERS, CONSTRUCTORS, LIFE_CYCLE, is_named_a_mixin
from mcombo._audit.model import OWN_TYPE, Class, InheritedCall, Member, Sort
from mcombo._audit.rules import evidence
from mcombo._audit.rules.fault import Fault, at_call, spelling
from mcombo._reflect.bytecode import Fate

_OPPOSITES = ({"__enter__", "__exit__"}, {"__aenter__", "__aexit__"})


def find(cls: Class, everything: bool) -> Iterator[Fault]:
    for member in cls.members.values():
        for call in member.inherited_calls:
            if call.is_super:
                found = (
                    _never_called(call) or _wrong_class(member, call) or _wrong_name(member, call)
                )
            else:
                found = _by_name_in_a_mixin(member, call)
            if found is not None:
                problem, name, is_likely = found
                message = (
                    f"{member.label} calls {spelling(call)}, {problem}. Write super().{name}()."
                )
                yield at_call(member, call, message, is_likely)


def _never_called(call: InheritedCall) -> tuple[str, str, bool] | None:
    if call.given is not None or call.fate is not Fate.DROPPED:
        return None
    # Any other may be a property, which is read for its effect.
    return "but without the parentheses", call.name, call.name in LIFE_CYCLE | CLOSERS | {"save"}


def _wrong_class(member: Member, call: InheritedCall) -> tuple[str, str, bool] | None:
    cls, named = member.owner, member.class_named(call)
    if call.path == OWN_TYPE:
        return (
            "which in any subclass finds this very method again",
            call.name,
            call.name == member.name,
        )
    if named is None or named is cls or not named.is_known:
        return None
    if named not in cls.ancestors:
        is_own_instance = call.name == member.name and cls.is_complete and not cls.subclasses
        return (f"but is no {named.name}", call.name, True) if is_own_instance else None
    meant, reached = cls.inherited(call.name), next_method(member, call)
    if meant is None or meant is reached or not cls.is_complete:
        return None
    # To skip a parent for a grandparent that does real work is a known trick.
    is_own = call.name == member.name
    skipped = [m for m in cls.definitions(call.name, 1) if named in m.owner.ancestors]
    skipped = evidence.doing_work(skipped) if is_own and call.name == "__init__" else []
    if skipped and (unset := evidence.unset_state(member, skipped)):
        return f"which skips {meant}. {unset}", call.name, True
    is_likely = (reached is None or reached.is_stub) and not meant.is_stub and is_own
    return f"which skips {meant}", call.name, is_likely


def _wrong_name(member: Member, call: InheritedCall) -> tuple[str, str, bool] | None:
    meant = member.owner.inherited(member.name)
    if call.name == member.name or call.given is None or member.calls_of_overridden:
        return None
    if _is_pasted(member, call):
        source = f"{member.owner.name}.{call.name}"
        return (
            f"although it is {member.name}. Its body looks copied from {source}",
            member.name,
            True,
        )
    if meant is None:
        return None
    pair = {call.name, member.name}
    is_likely = pair <= LIFE_CYCLE - CONSTRUCTORS or pair in _OPPOSITES
    return f"so {meant} never runs", member.name, is_likely


def _is_pasted(member: Member, call: InheritedCall) -> bool:
    """Whether a method looks copied from the neighbour whose name its `super()` call has.

    The two must use the same names, and call more than just `super()`.
    """
    cls, own = member.owner, member.body
    neighbour, meant = cls.members.get(call.name), cls.inherited(member.name)
    if neighbour is None or not neighbour.is_cooperative or own.calls <= {"super", call.name}:
        return False
    if meant is None:  # a mixin, whose other methods show whether they wrap their namesakes
        is_a_wrapper = sum(each.is_cooperative for each in cls.members.values()) > 2
        is_overriding = is_a_wrapper and cls.inherited(call.name) is None
    else:
        is_overriding = meant.sort is Sort.WRITTEN and not meant.is_stub
    theirs = neighbour.body
    is_alike = (own.calls, own.sets, own.reads) == (theirs.calls, theirs.sets, theirs.reads)
    return is_overriding and is_alike


def _by_name_in_a_mixin(member: Member, call: InheritedCall) -> tuple[str, str, bool] | None:
    cls = member.owner
    if not is_named_a_mixin(cls) or member.calls_of_overridden != [call] or not cls.is_complete:
        return None
    if [*cls.bases] != [member.class_named(call)] or cls.bases[0].is_object:
        return None
    problem = "which skips any class that is mixed in after it"
    return problem, call.name, call.name in LIFE_CYCLE
