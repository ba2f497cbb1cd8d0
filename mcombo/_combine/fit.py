"""Refuse a method whose parameters can never fit the call, and find those that may surprise."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from mcombo._combine import nodes
from mcombo._combine.checks import invalid
from mcombo._combine.generic import GenericFunction
from mcombo._combine.interface import Interface
from mcombo._declare.method import OUTCOME, Method
from mcombo._reflect.binding import ArgumentRule, Binding
from mcombo._reflect.bytecode import uses_of_call_next
from mcombo._reflect.parameters import Parameters, has_renaming_wrapper, own_parameters
from mcombo._reflect.spelling import meant_by_typo
from mcombo._reflect.wrappers import is_undecorated


def check(
    generic: GenericFunction, interface: Interface, direct: Sequence[Method]
) -> list[tuple[Method, str]]:
    """Check the parameters of the methods that get the caller's arguments.

    It raises for one that can accept no call. It returns the likely mistakes, to be warned of
    later.
    """
    lead, mistakes = interface.lead, []
    can_judge = interface.is_certain and (lead.declaration.is_generic or lead in direct)
    if interface.names.unstarred != lead.callee.parameters.unstarred and not interface.is_widened:
        can_judge = False  # the lead may supply some of the names behind its stars
    picker = None  # the last method outside this one that picks arguments by name
    for method in direct:
        callee = method.callee
        is_around = nodes.may_change_the_call(method)
        if method.is_by_pattern:
            _check_names(generic, method, interface)
        if method.when is not None:
            binding = interface.when_binding(method)
            mistakes += _receiver_of_when(generic, method, interface)
            if can_judge and is_undecorated(method.when) and _never_fits(binding, is_around):
                raise invalid(generic, method, f"its `when` {_misfit(method, binding, lead)}")
            mistakes += [
                (method, f"its `when` {each}") for each in _mistakes(method, binding, is_when=True)
            ]
        if method.is_hook and callee.all_parameters is not None:
            mistakes += [
                (method, f"it {each}") for each in _no_self(callee.all_parameters, interface)
            ]
        if is_around and can_judge and _passes_self(method, interface):
            mistakes.append(
                (method, "it passes self to call_next, which has it already. Remove it.")
            )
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
        mistakes += [(method, f"it {each}") for each in _mistakes(method, binding)]
        if is_around and (dropped := binding.dropped_by_bare_call()):
            if any(use and use.is_bare for use in uses_of_call_next(callee.written)):
                mistakes.append((method, _dropping(dropped)))
    return mistakes


def _check_names(generic: GenericFunction, method: Method, interface: Interface) -> None:
    """Refuse a pattern's hook that takes an argument which the primary has no name for."""
    lead = interface.lead
    with_self = interface.names._replace(positional=("self", *interface.names.positional))
    is_renamed = (
        lead.callee.all_parameters is not None
        and lead.callee.hides_its_arguments
        and has_renaming_wrapper(lead.function, with_self)
    )
    for who, binding in (
        ("it", interface.binding(method)),
        ("its `when`", interface.when_binding(method)),
    ):
        for param in binding.params:
            if param.is_known or (param.is_keyword_only and binding.call.var_keyword):
                if not is_renamed or lead.is_patch:
                    continue
                problem = (
                    f"a decorator changes the arguments of {lead}. Give its wrapper the same "
                    "parameter names, or a __signature__"
                )
            elif param.name in method.injectable:
                problem = f"that must be keyword-only. Write (self, *, {param.name})"
            else:
                problem = f"{lead} has no parameter of that name. {_supplying(param.name, binding)}"
            raise invalid(generic, method, f"{who} takes {param.name}, but {problem}.")


def _supplying(name: str, binding: Binding) -> str:
    """Say how a method that lacks a parameter can still have a pattern's hook that needs it."""
    free = binding.left_over()
    alike = [each for each in free if len(each) > 1 and (each in name or name in each)]
    if meant := next(iter(alike), None) or meant_by_typo(name, free):
        return f"If that is its `{meant}`, rename it to `{name}`"
    return f"Give it one, or have the hook take this_call and use this_call.arguments.get({name!r})"


def _receiver_of_when(
    generic: GenericFunction, method: Method, interface: Interface
) -> list[tuple[Method, str]]:
    """Refuse a `when` with no parameter for self, and report one that seems to forget it."""
    if not is_undecorated(method.when) or method.callee.is_bound:
        return []
    every = own_parameters(method.when)
    if not (every.positional or every.var_positional):
        raise invalid(generic, method, "its `when` has no parameter for self. Put self first.")
    return [(method, f"its `when` {each}") for each in _no_self(every, interface)]


def _no_self(every: Parameters, interface: Interface) -> Iterator[str]:
    """Report a first parameter that has an argument's name, as in `def check(user)`."""
    for name in every.positional[:1]:
        if interface.names.has(name) and name not in ("self", "cls"):
            yield (
                f"gets the instance as `{name}`, not the argument of that name. "
                f"Put self first, as in (self, {name})."
            )


def _passes_self(method: Method, interface: Interface) -> bool:
    """Whether an around seems to write `call_next(self, ...)`."""
    callee, call = method.callee, interface.names
    most = max(len(call.positional), len(callee.parameters.positional))
    receiver = callee.all_parameters.positional[:1] if callee.all_parameters else ()
    return not call.var_positional and any(
        use and (use.count or 0) == most + 1 and use.reads.issuperset(receiver)
        for use in callee.uses_of_call_next
    )


def _never_fits(binding: Binding, is_around: bool) -> bool:
    """Whether no call of the target could be passed to the method."""
    call = binding.call
    if not binding.is_as_passed:
        may_have_its_own = is_around and binding.rule is not ArgumentRule.BY_KEYWORD
        return bool(binding.misplaced() if may_have_its_own else binding.unobtainable())
    if is_around:  # which may take arguments of its own
        call = call._replace(var_positional="args", var_keyword="kwargs")
    return not (binding.own.overlaps(call) or (is_around and binding.misplaced()))


def _misfit(method: Method, binding: Binding, lead: Method) -> str:
    """Say why a method's parameters can accept no call, and what to do."""
    call = binding.call
    unknown = [param.name for param in binding.params if not param.is_known]
    if binding.rule is ArgumentRule.BY_KEYWORD and not _positional_outcome(method, binding):
        return f"takes {unknown[0]!r}, which {lead.label} doesn't pass. Use some of {call}."
    theirs = "takes no arguments" if call.is_empty else f"takes {call}"
    if outcome := _positional_outcome(method, binding):
        fix = f"For the {outcome}, write (self, *, {outcome})."
    elif outcome := next((name for name in OUTCOME if name in unknown), None):
        fix = f"Only an after gets the {outcome}."
    elif typos := _typos(binding):
        fix = " ".join(f"Did you mean {meant} for {name}?" for name, meant in typos.items())
    elif binding.misplaced() and method.callee.takes_next:
        fix = f"Make {binding.misplaced()[0]} keyword-only, by putting it after a *."
    else:
        removal = f", and remove {', '.join(unknown)}" if unknown else ""
        fix = f"Give it the same parameters, or some of them{removal}."
    return f"takes {binding.own}, but {lead} {theirs}, so it can accept no call. {fix}"


def _typos(binding: Binding) -> dict[str, str]:
    """Map each of the hook's parameters that looks misspelt to the name that was probably meant.

    A hook `(self, usr)` on `grant(self, user)` gives `{"usr": "user"}`.
    """
    free = binding.left_over()
    found = {
        param.name: meant_by_typo(param.name, free)
        for param in binding.params
        if not param.is_known
    }
    return {name: meant for name, meant in found.items() if meant is not None}


def _positional_outcome(method: Method, binding: Binding) -> str | None:
    """Return `result`, `error` or `this_call`, if the method forgot to make it keyword-only."""
    names = method.injectable
    return next((n for n in names if n in binding.own.positional and not binding.call.has(n)), None)


def _mistakes(method: Method, binding: Binding, *, is_when: bool = False) -> Iterator[str]:
    """Describe each parameter that will get another value than its name suggests.

    Several hooks may have the same `when`. So that may take a `result` although this hook is no
    after.
    """
    if outcome := _positional_outcome(method, binding):
        yield (
            f"gets an argument of the call as `{outcome}`, not the {outcome}. "
            f"Write (self, *, {outcome}), or rename the parameter."
        )
    call = binding.call
    for name, (index, _, _), is_keyword_only, is_known in binding.params:
        if name in OUTCOME and is_keyword_only and not (is_known or call.var_keyword or is_when):
            yield f"never gets a `{name}`, as only an after does. Use @after, or remove it."
        elif not is_known and (meant := _typos(binding).get(name)):
            given = (
                call.positional[index]
                if index is not None and index < len(call.positional)
                else None
            )
            if given != meant and (given or not call.var_keyword):
                gets = f"gets the argument {given} as" if given else "never gets an argument called"
                yield f"{gets} `{name}`. Did you mean {meant}?"


def _dropping(names: list[str]) -> str:
    listed = ", ".join(names)
    return (
        f"its call_next() passes nothing, so what the caller gave for {listed} is dropped. "
        f"Pass {listed} on, or remove from the parameters what it doesn't need."
    )
