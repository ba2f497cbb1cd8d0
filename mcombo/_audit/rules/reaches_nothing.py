"""In a finished class, `super()` finds no such method, or gives `object.__init__` arguments."""

from __future__ import annotations

from collections.abc import Iterator

from mcombo._audit.chains import Chain, next_method
from mcombo._audit.frameworks import UNFINISHED_NAMES, is_named_a_mixin
from mcombo._audit.model import CallArguments, Class, InheritedCall, Member, Sort
from mcombo._audit.rules.fault import Fault, spelling


def find(cls: Class, everything: bool) -> Iterator[Fault]:
    if not cls.is_complete or any(word in cls.name.lower() for word in UNFINISHED_NAMES):
        return
    for member, call, problem in (*_without_a_method(cls), *_with_arguments_left(cls)):
        if cls.subclasses and not cls.is_instantiated():
            return
        is_older = any(
            member.owner in base.ancestors and base.is_instantiated() for base in cls.bases
        )
        if not is_older and member in Chain(cls.mro, member.name).running:
            yield Fault(
                member.where if member.owner is cls else cls.where,
                f"{member} calls {spelling(call)}, but in {cls.name} {problem}",
                is_likely=_is_finished(cls, member) and not call.branches,
                others=[member.where],
            )


def _is_finished(cls: Class, member: Member) -> bool:
    """Whether there is a sign that the class is ready for use, and no mixin that awaits a base."""
    if cls.is_instantiated():
        return True
    others = [each for each in cls.mro[1:-1] if each not in member.owner.ancestors]
    others = [each for each in others if member.owner not in each.ancestors]
    return any(
        other.sort is Sort.WRITTEN and member.name in other.body.reads
        for each in others
        if not is_named_a_mixin(each)
        for other in each.members.values()
    )


def _without_a_method(cls: Class) -> Iterator[tuple[Member, InheritedCall, str]]:
    """Find the `super()` calls for which no later class of the MRO has a method."""
    if any(each.may_have_more for each in cls.mro):
        return
    for member, call in (pair for owner in cls.mro for pair in owner.open_calls):
        # A missing `__getattr__` raises just the error that was wanted of it.
        if call.is_guarded or call.name == "__getattr__" or next_method(member, call, cls):
            continue
        # An attribute such as `__dict__` has no def.
        if call.given is None and call.name.startswith("__"):
            continue
        is_own_doing = member.owner is cls or len(cls.bases) > 1 or cls.is_instantiated()
        if is_own_doing and member.class_named(call) is member.owner:
            fix = "Add the base that has it, correct the name, or remove the call."
            yield member, call, f"no later class has {call.name}. {fix}"


def _with_arguments_left(cls: Class) -> Iterator[tuple[Member, InheritedCall, str]]:
    """Find an `__init__` that gives arguments to `object.__init__`, even by way of stars."""
    member, count, keywords = next(cls.definitions("__init__"), None), 0, set[str]()
    while (
        member is not None and len(member.calls_of_overridden) == 1 and not member.body.is_decorated
    ):
        [call] = member.calls_of_overridden
        following = next_method(member, call, cls)
        if call.given is None or following is None or call.is_guarded or call.branches:
            return
        if cls.mro.index(following.owner) <= cls.mro.index(member.owner):
            return
        count, keywords = _passed_on(member, call.given, count, keywords)
        if following.owner.is_object and (count or keywords):
            what = min(keywords) if keywords else "an argument"
            yield (
                member,
                call,
                f"that gives {what} to object.__init__, which takes none. Leave it out.",
            )
        member = following


def _passed_on(
    member: Member, given: CallArguments, count: int, keywords: set[str]
) -> tuple[int, set[str]]:
    own = member.body.parameters
    surplus = max(count - len(own.positional), 0) if given.has_star else 0
    is_untouched = given.has_stars and member.body.calls.isdisjoint({"pop", "clear"})
    extra = {name for name in keywords if not own.has(name)} if is_untouched else set()
    return len(given.positional) + surplus, extra | given.keywords.keys()
