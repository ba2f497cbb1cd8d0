"""Refuse a method whose parameters can never fit the call, and doubt one that may surprise."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from mcombo._combine import nodes
from mcombo._combine.checks import invalid
from mcombo._combine.generic import GenericFunction
from mcombo._combine.interface import Interface
from mcombo._declare.method import Method
from mcombo._reflect.binding import Binding
from mcombo._reflect.bytecode import uses_of_call_next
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
            binding = interface.when_binding(method)
            if can_judge and is_undecorated(method.when) and _never_fits(binding, is_around):
                raise invalid(generic, method, f"its `when` {_misfit(method, binding, lead)}")
            doubts += [(method, f"its `when` {each}") for each in _doubts(method, binding)]
        if callee.parameters.is_empty or method.is_patch or method is lead:
            continue
        if not is_around and callee.parameters.layout == interface.names.layout:
            continue
        binding = interface.binding(method)
        if can_judge and callee.is_undecorated:
            if _never_fits(binding, is_around) or (picker and binding.misplaced()):
                raise invalid(generic, method, f"it {_misfit(method, binding, lead)}")
        if is_around and not binding.is_as_passed:
            picker = method
        doubts += [(method, f"it {each}") for each in _doubts(method, binding)]
        if is_around and (dropped := binding.dropped_by_bare_call()):
            if any(use and use.is_bare for use in uses_of_call_next(callee.written)):
                doubts.append((method, _dropping(dropped)))
    return doubts


def _never_fits(binding: Binding, is_around: bool) -> bool:
    call = binding.call
    if not binding.is_as_passed:
        return bool(binding.misplaced() if is_around else binding.unobtainable())
    if is_around:  # which may take arguments of its own
        call = call._replace(var_positional="args", var_keyword="kwargs")
    return not (binding.own.overlaps(call) or (is_around and binding.misplaced()))


def _misfit(method: Method, binding: Binding, lead: Method) -> str:
    call = binding.call
    unknown = [want.name for want in binding.wants if not want.is_known]
    theirs = "takes no arguments" if call.is_empty else f"takes {call}"
    if outcome := _positional_outcome(method, binding):
        fix = f"For the {outcome}, write (self, *, {outcome})."
    elif binding.misplaced() and method.callee.takes_next:
        fix = f"Make {binding.misplaced()[0]} keyword-only, by putting it after a *."
    else:
        removal = f", and remove {', '.join(unknown)}" if unknown else ""
        fix = f"Give it the same parameters, or some of them{removal}."
    return f"takes {binding.own}, but {lead} {theirs}, so it can accept no call. {fix}"


def _positional_outcome(method: Method, binding: Binding) -> str | None:
    names = method.offered
    return next((n for n in names if n in binding.own.positional and not binding.call.has(n)), None)


def _doubts(method: Method, binding: Binding) -> Iterator[str]:
    if outcome := _positional_outcome(method, binding):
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
