"""`Shape`: what sort of function a combined method is, as its callers see it."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from mcombo import _hosts
from mcombo._collect.mro import ByClass
from mcombo._collect.patches import is_patch_or_fake
from mcombo._combine import checks, nodes
from mcombo._combine.contents import Contents
from mcombo._combine.generic import GenericFunction
from mcombo._combine.interface import Interface, interface_of_call, lead_among, widened
from mcombo._declare.method import Method, non_hooks
from mcombo._reflect.attributes import Kind
from mcombo._reflect.styles import CallStyle, is_surely_async, may_be_async, style_of
from mcombo._reflect.wrappers import innermost, written_as


class Shape(NamedTuple):
    kind: Kind
    style: CallStyle
    interface: Interface
    hidden_style: CallStyle = CallStyle.SYNC  # what a sync primary may turn out to hand over


def candidates_among(generic: GenericFunction, rows: ByClass) -> list[Method]:
    """Return the primaries that decide what kind of attribute the combined method is."""
    primaries = generic.combination.primaries_among([*itertools.chain(*rows)])
    return [m for m in primaries if m.qualifiers and not m.is_patch] or primaries


def combined_kind(
    generic: GenericFunction, rows: ByClass, candidates: list[Method], previous: Shape | None
) -> Kind:
    """Decide whether the combined method is a method, a classmethod, a property and so on.

    A patch or a fake keeps the kind that the method had before.
    """
    if not candidates:
        every = [method for row in rows for method in row]
        return (generic.declaration or (every or generic.declared)[0]).callee.kind
    first = candidates[0]
    if previous and first.callee.kind in (Kind.METHOD, Kind.OTHER) and is_patch_or_fake(first):
        return Kind.METHOD if previous.kind is Kind.DESCRIPTOR else previous.kind
    return checks.kind_of_primaries(generic, candidates)


def is_awaited(generic: GenericFunction) -> bool:
    """Whether a host awaits this method's result, as Django does an async view's `dispatch`."""
    return isinstance(generic.owner, type) and _hosts.is_awaited(generic.owner, generic.name)


def hidden_style(
    generic: GenericFunction,
    primaries: Sequence[Method],
    every: Sequence[Method],
    previous: Shape | None,
) -> CallStyle:
    """Return the style of what a sync primary may hand over, such as a decorated coroutine."""
    for method in primaries:
        if method.is_async:
            return CallStyle.ASYNC
    if is_awaited(generic):
        return CallStyle.ASYNC
    if primaries and previous and is_patch_or_fake(primaries[0]):
        return previous.hidden_style
    # An override may return what `super()` gave it.
    for method in non_hooks(every):
        if method.callee.hidden_style.is_generator:
            return method.callee.hidden_style
    return CallStyle.SYNC


def _streams(generic: GenericFunction, found: Contents) -> bool:
    """Whether the combined method can be a generator that passes on its primaries' items.

    Under an operator it can't: the operator works on the generator objects themselves.
    """
    return (
        bool(found.primary_calls)
        and not (found.is_consumed or generic.combination.is_short_form)
        and len({call.method.callee.hidden_style for call in found.primary_calls}) == 1
        and nodes.Function not in map(type, found.others)
    )


def _is_surely_awaited(
    generic: GenericFunction, primaries: Sequence[Method], previous: Shape | None
) -> bool:
    """Whether callers await this method, although its primary is no `async def`."""
    if is_awaited(generic) or not primaries:
        return bool(primaries)
    first = primaries[0]
    if previous is not None and previous.style is CallStyle.ASYNC:
        if is_patch_or_fake(first) or previous.interface.lead.owner is first.owner:
            return True  # it is a patch of an async method
    return is_surely_async(first.function)


def combined_style(
    generic: GenericFunction,
    primaries: Sequence[Method],
    called: Sequence[Method],
    found: Contents,
    hidden: CallStyle,
    previous: Shape | None,
) -> CallStyle:
    """Decide whether the generated function is sync, async or a generator.

    `hidden` is the answer of `hidden_style`. If a sync primary may hand over a coroutine, and more
    must be awaited after that, the result is `MAYBE_ASYNC`.
    """
    styles = [method.callee.style for method in primaries]
    if generic.declaration is not None:
        styles.append(generic.declaration.callee.style)
    if primaries and styles[0] is not CallStyle.SYNC and _streams(generic, found):
        return styles[0]
    if CallStyle.ASYNC in styles + [method.callee.style for method in non_hooks(called)]:
        return CallStyle.ASYNC
    if not hidden.is_async:
        return CallStyle.SYNC
    # Whoever wrote an async hook for a wrapped primary has told us that the wrapper is async.
    hooks = [method for method in called if method.is_hook]
    functions = [method.when for method in called if method.when is not None]
    functions += [n.function for n in found.others if isinstance(n, nodes.Apply | nodes.Function)]
    if any(method.callee.style.is_async for method in hooks) or any(
        style_of(function) is CallStyle.ASYNC for function in functions
    ):
        return hidden if not hidden.is_generator or _streams(generic, found) else CallStyle.SYNC
    if hidden.is_generator:
        return CallStyle.SYNC
    if nodes.LazyApply in map(type, found.others):
        return CallStyle.ASYNC
    # An around that yields must start and end in the task that awaits, if one surely will.
    nexts = [method.callee for method in hooks if method.callee.takes_next]
    if any(each.yields for each in nexts) and _is_surely_awaited(generic, primaries, previous):
        if all(each.yields or not each.is_undecorated for each in nexts):
            return CallStyle.ASYNC
    has_more_to_await = (
        found.others
        or len(non_hooks(found.direct)) > 1
        or any(method.is_async or method.callee.yields for method in hooks)
        or any(map(may_be_async, functions))
    )
    return CallStyle.MAYBE_ASYNC if has_more_to_await else CallStyle.SYNC


def _with_parameters(primaries: Sequence[Method], found: Contents) -> Sequence[Method]:
    """Return the methods that the combined method may take its parameters from.

    Those are the primaries, unless none has any. Then they are others, such as preconditions.
    """
    if (primaries and primaries[0].takes_arguments) or any(m.takes_arguments for m in primaries):
        return primaries
    return [m for m in non_hooks(found.direct) if m.takes_arguments] or primaries


def interface_of_whole(
    generic: GenericFunction,
    found: Contents,
    primaries: Sequence[Method],
    every: Sequence[Method],
    previous: Shape | None,
) -> Interface:
    """Choose the lead, and work out the parameters that callers use."""
    # A primary that only `call_next` reaches, or that is given other arguments, can't lead.
    direct = (
        [method for method in primaries if method in found.direct] if len(primaries) > 1 else ()
    )
    lead = generic.declaration or lead_among(
        direct
        if direct and any(m.takes_arguments for m in direct)
        else _with_parameters(primaries, found) or found.called or generic.declared
    )
    hides_a_def = written_as(lead.function, lead.name) is not innermost(lead.function)
    has_no_names = is_patch_or_fake(lead) and (lead.is_patch or not hides_a_def)
    replaced = previous.interface.names if previous and has_no_names else None
    interface = interface_of_call(
        lead, found, filter(generic.combination.is_primary, every), replaced
    )
    if not generic.declaration and _hosts.passes_by_name(generic.name, generic.declared):
        return interface if lead.is_patch else widened(interface, found.direct)
    return interface
