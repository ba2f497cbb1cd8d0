"""An override takes arguments that the next method takes too, and doesn't pass them on."""

from __future__ import annotations

import re
from collections.abc import Iterator

from mcombo._audit.chains import next_method
from mcombo._audit.frameworks import WITH_IDLE_ARGUMENTS
from mcombo._audit.model import CallArguments, Class, Member, Sort
from mcombo._audit.rules.fault import Fault, at_call, spelling


def find(cls: Class, everything: bool) -> Iterator[Fault]:
    for member in cls.members.values():
        yield from _with_one_star(member)
        if len(member.calls_of_overridden) != 1 or "locals" in member.body.calls:
            continue
        [call], used = member.calls_of_overridden, member.body.variables
        taker = next_method(member, call)
        if call.given is None or taker is None or taker.sort is not Sort.WRITTEN:
            continue
        if taker.is_stub or not taker.body.has_source or taker.body.is_decorated:
            continue
        last = _past_relays(taker)
        dropped = [*_named(member, call.given, last), *_starred(member, call.given, last)]
        dropped = [name for name in dropped if not _is_discarded(name, call.given)]
        # One that it reads may have been dealt with.
        unused = [name for name in dropped if name.lstrip("*") not in used]
        if dropped:
            names = ", ".join(unused or dropped)
            yield at_call(
                member,
                call,
                f"{member.label} takes {names}, but {spelling(call)} doesn't pass that on to "
                f"{taker}. Pass {names} in that call.",
                is_likely=bool(unused) and member.name not in WITH_IDLE_ARGUMENTS,
            )


def _with_one_star(member: Member) -> Iterator[Fault]:
    for call in member.calls_of_overridden:
        if call.given and (name := member.body.parameters.var_keyword) in call.given.starred:
            yield at_call(
                member,
                call,
                f"{member.label} passes *{name} to {spelling(call)}, which gives it the keys as "
                f"positional arguments, and drops the values. Write **{name}.",
            )


def _is_discarded(parameter: str, given: CallArguments) -> bool:
    """Whether a parameter's name says that it is unwanted, as `**_` does, or it is passed on."""
    name = parameter.lstrip("*")
    return name in given.starred or bool(re.match("_|ignored|unused|dummy", name))


def _past_relays(taker: Member) -> Member:
    """Return the first method from here on that does more than pass `*args, **kwargs` on."""
    seen = {taker}
    while len(taker.calls_of_overridden) == 1 and not taker.body.parameters.unstarred:
        [call] = taker.calls_of_overridden
        following = next_method(taker, call)
        if not (call.given and call.given.has_stars and following) or following in seen:
            break
        if call.given.positional or not following.body.has_source or following.body.is_decorated:
            break
        seen.add(taker := following)
    return taker


def _named(member: Member, given: CallArguments, taker: Member) -> Iterator[str]:
    """Yield the parameters that both methods name and the next one uses, but the call omits."""
    own, theirs = member.body.parameters, taker.body.parameters
    passed = dict(zip(theirs.positional, given.positional, strict=False)) | dict(given.keywords)
    for name in own.unstarred:
        if not theirs.has(name) or name not in taker.body.variables:
            continue
        if name in passed:  # but perhaps as `start=None`, copied from the `def`
            is_dropped = passed[name] == own.defaults.get(name) == "None"
        else:
            is_dropped = not (given.has_star or (given.has_stars and name in member.body.variables))
        if is_dropped:
            yield name


def _starred(member: Member, given: CallArguments, taker: Member) -> Iterator[str]:
    """Yield `*args` or `**kwargs`, if the call leaves it out and the next method could use it."""
    own, theirs = member.body.parameters, taker.body.parameters
    passed = {*theirs.positional[: len(given.positional)], *given.keywords, *own.unstarred}
    left = [
        name for name in theirs.unstarred if name not in passed and name in taker.body.variables
    ]
    if own.var_positional and not (given.has_star or given.has_stars):
        if any(name in theirs.positional for name in left):
            yield f"*{own.var_positional}"
    if own.var_keyword and not given.has_stars:
        if left or theirs.var_keyword in taker.body.examined:
            yield f"**{own.var_keyword}"
