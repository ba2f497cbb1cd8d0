"""Refuse a method whose parameters can never fit the call, and doubt one that may surprise."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from mcombo._combine import nodes
from mcombo._combine.checks import invalid
from mcombo._combine.generic import GenericFunction
from mcombo._combine.interface import Interface
from mcombo._declare.declaration import AFTER
from mcombo._declare.method import Method
from mcombo._reflect.bytecode import uses_of_call_next
from mcombo._reflect.matching import Matching
from mcombo._reflect.wrappers import is_undecorated


def check(
    generic: GenericFunction, interface: Interface, direct: Sequence[Method]
) -> list[tuple[Method, str]]:
    """Returns the doubts."""
    lead, doubts = interface.lead, []
    can_judge = interface.is_certain and (lead.declaration.is_generic or lead in direct)
    picker = None  # the last method outside this one that picks arguments by name
    for method in direct:
        callee = method.callee
        is_around = callee.takes_next and not nodes.starts_a_call(method)
        if method.when is not None:
            matching = interface.when_matching(method)
            if can_judge and is_undecorated(method.when) and _never_fits(matching, is_around):
                raise invalid(generic, method, f"its `when` {_misfit(method, matching, lead)}")
            doubts += [(method, f"its `when` {each}") for each in _doubts(method, matching)]
        if callee.parameters.is_empty or method.is_patch or method is lead:
            continue
        if not is_around and callee.parameters.layout == interface.names.layout:
            continue
        matching = interface.matching(method)
        if can_judge and callee.is_undecorated:
            if _never_fits(matching, is_around) or (picker and matching.misplaced()):
                raise invalid(generic, method, f"it {_misfit(method, matching, lead)}")
        if is_around and not matching.is_as_passed:
            picker = method
        doubts += [(method, f"it {each}") for each in _doubts(method, matching)]
        if is_around and (dropped := matching.dropped_by_bare_call()):
            if any(use and use.is_bare for use in uses_of_call_next(callee.written)):
                doubts.append((method, _dropping(dropped)))
    return doubts


def _never_fits(matching: Matching, is_around: bool) -> bool:
    call = matching.call
    if not matching.is_as_passed:
        return bool(matching.misplaced() if is_around else matching.unobtainable())
    if is_around:  # which may take arguments of its own
        call = call._replace(var_positional="args", var_keyword="kwargs")
    return not (matching.own.overlaps(call) or (is_around and matching.misplaced()))


def _misfit(method: Method, matching: Matching, lead: Method) -> str:
    call = matching.call
    unknown = [want.name for want in matching.wants if not want.is_known]
    theirs = "takes no arguments" if call.is_empty else f"takes {call}"
    if outcome := _positional_outcome(method, matching):
        fix = f"For the {outcome}, write (self, *, {outcome})."
    elif matching.misplaced() and method.callee.takes_next:
        fix = f"Make {matching.misplaced()[0]} keyword-only, by putting it after a *."
    else:
        fix = (
            "Give it the same parameters, or some of them"
            + f", and remove {', '.join(unknown)}" * bool(unknown)
            + "."
        )
    return f"takes {matching.own}, but {lead} {theirs}, so it can accept no call. {fix}"


def _positional_outcome(method: Method, matching: Matching) -> str | None:
    names = ("result", "error") if method.qualifiers == AFTER else ()
    return next(
        (n for n in names if n in matching.own.positional and not matching.call.has(n)), None
    )


def _doubts(method: Method, matching: Matching) -> Iterator[str]:
    if outcome := _positional_outcome(method, matching):
        yield (
            f"gets an argument of the call as `{outcome}`, not the {outcome}. "
            f"Write (self, *, {outcome}), or rename the parameter."
        )


def _dropping(names: list[str]) -> str:
    listed = ", ".join(names)
    return (
        f"its call_next() passes nothing, so what the caller gave for {listed} is dropped. "
        f"Pass {listed} on, or remove from the parameters what it doesn't need."
    )
