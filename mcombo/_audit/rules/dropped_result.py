"""An override calls `super()`, and loses a value that callers get."""

from __future__ import annotations

from collections.abc import Iterator

from mcombo._audit import frameworks
from mcombo._audit.chains import next_method
from mcombo._audit.model import Class, Member, Sort
from mcombo._audit.rules.fault import Fault, at_call, spelling
from mcombo._reflect.bytecode import Fate

_NOTHING = ("None", "NoReturn", "Never")
_DEEPEST = 5


def find(cls: Class, everything: bool) -> Iterator[Fault]:
    for name, member in cls.members.items():
        calls = member.calls_of_overridden
        if not calls or name in frameworks.WITHOUT_RESULT or frameworks.may_give_none(cls, name):
            continue
        body = member.body
        if body.results or any(call.given is None for call in calls):
            continue
        if body.is_generator or body.is_decorated or body.only_raises or _is_annotated_none(member):
            continue
        giver = next_method(member, calls[0])
        is_needed = frameworks.gives_a_result(cls, name)
        if giver is None or not (is_needed or _gives(cls, giver, surely=False)):
            continue
        if giver.body.is_async and not calls[0].is_awaited:  # which is another rule's
            continue
        is_idle = frameworks.has_an_idle_result(cls, name) or any(c.is_consumed for c in calls)
        yield at_call(
            member,
            calls[0],
            f"{member.label} drops what {giver} returns, so its callers get None. "
            f"Return the value of {spelling(calls[0])}.",
            is_needed or (not is_idle and _gives(cls, giver, surely=True)),
        )


def _is_annotated_none(member: Member) -> bool:
    return (member.body.return_annotation or "").rpartition(".")[2] in _NOTHING


def _gives(cls: Class, member: Member, *, surely: bool, depth: int = 0) -> bool:
    """Whether a method returns a value, or with `surely`, whether it is certain to.

    `return f()` may well pass on a None, so that isn't certain.
    """
    if member.sort is not Sort.WRITTEN or depth > _DEEPEST or _is_annotated_none(member):
        return False
    body = member.body
    if body.is_generator:
        return True
    if surely and (body.may_give_none or body.is_decorated):
        return False
    for called in body.results:
        is_kept = called is None and any(
            call.fate is Fate.USED for call in member.calls_of_overridden
        )
        if called == ("super",) or is_kept:
            others = [next_method(member, call, cls) for call in member.calls_of_overridden]
        elif called and len(called) == 2 and called[1] in body.reads:
            others = [next(cls.definitions(called[1]), None)]
            if not surely and (others[0] is None or others[0].sort is not Sort.WRITTEN):
                return True
        elif (
            called is None
            or not surely
            or body.return_annotation
            or "".join(called[-1:])[:1].isupper()
        ):
            return True
        else:
            continue
        if any(each and _gives(cls, each, surely=surely, depth=depth + 1) for each in others):
            return True
    return False
