"""Work out what a `super()` call runs when it arrives at a combined method."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from mcombo._combine import nodes
from mcombo._combine.interface import Interface, interface_within
from mcombo._combine.plan import Plan, Rewrite
from mcombo._declare.method import Method, Source
from mcombo._errors import CombinationError
from mcombo._reflect.styles import CallStyle


class RestOfChain(NamedTuple):
    """The part of a `super()` chain from one class on, ready to compile."""

    plan: Plan
    form: nodes.Form
    style: CallStyle
    interface: Interface


def rest_from(plan: Plan, owner: type, rewrite: Rewrite | None) -> RestOfChain:
    """Return what runs when a `super()` call reaches `owner`, one of the classes of the plan's MRO.

    `rewrite` applies any `muted` or `trace` that is in force.
    """
    part = _part_from(plan, plan.chain.mro.index(owner), with_patch=False)
    if part is not None and part.form is not None:
        form, interface = part.form, part.shape.interface
        if rewrite is not None or not interface.lead.takes_arguments:
            form, interface = part.rewritten(rewrite or list), interface.packed()
        return RestOfChain(part, form, part.shape.style, interface)
    methods = (rewrite or list)(_primaries_from(plan, owner))
    if not methods:
        raise plan.no_primary(f"super() found none in or after {owner.__name__}")
    # One method's call is handed back as it is, whether coroutine, generator or value.
    style = plan.shape.style if methods[0].callee.takes_next else CallStyle.SYNC
    form = nodes.chain(methods)
    return RestOfChain(plan, form, style, interface_within(form) or plan.shape.interface)


def _primaries_from(plan: Plan, owner: type) -> list[Method]:
    """Return the primaries from `owner` on. Each is what the one before it gets as `call_next`."""
    generic = plan.generic
    displaced = plan.displaced.get(owner)
    if displaced is not None and displaced.qualifiers:
        return [plan.fitted(displaced, is_first=True)]
    if displaced is None and not generic.follows_super:
        raise CombinationError(
            f"{generic.label}: {owner.__name__}.{generic.name} was called by super() or "
            f"its class, but {generic.combination.name!r} calls every primary itself. Delete "
            f"that call. The primaries are: {', '.join(map(str, plan.primaries))}."
        )
    # A patch counts unless it is the one that is calling, or it stands in for an operand.
    skipped = {owner, *(m.owner for m in plan.methods if m.is_patch and m.qualifiers)}
    reached = [
        method
        for link in plan.chain.links[plan.chain.mro.index(owner) :]
        for method in link.primaries
        if not (method.is_patch and method.owner in skipped)
    ]
    return [plan.fitted(method, index == 0) for index, method in enumerate(reached)]


def _part_from(plan: Plan, index: int, *, with_patch: bool) -> Plan | None:
    """Plan the links from `index` on by themselves. Returns None if nothing there runs in place."""
    generic, links = plan.generic, plan.chain.links[index:]
    if not any(link.has_in_place for link in links):
        return None
    rows = [link.members for link in links]
    if not with_patch:  # which is the one that is calling
        rows[0] = [method for method in rows[0] if not method.is_patch]
    part = generic.part(rows, is_same_combination=generic.chains_operands)
    return Plan(part, plan.shape, is_part=True)


def forms_after(plan: Plan, primary: Method) -> Iterator[nodes.Form]:
    """Yield the form that each of a primary's `super()` calls runs, as far as its code shows."""
    chain = plan.chain
    positions = (i for i, link in enumerate(chain.links) if any(map(primary.is_like, link.members)))
    index = next(positions, None)
    if index is None or not chain.mro or not plan.generic.follows_super:
        return
    is_wrapper = primary.origin.source is Source.WRAPPING_PATCH
    starts = {index} if is_wrapper else {i for i in chain.goes_on_at(primary, index) if i > index}
    for start in sorted(starts):
        part = _part_from(plan, start, with_patch=not is_wrapper)
        later = [
            method
            for link in chain.links[start:]
            for method in link.primaries
            if not method.is_like(primary) and method.attribute is not None
        ]
        if part is not None and part.form is not None:
            yield part.form
        elif later:
            yield nodes.chain(later)


def later_plans(plan: Plan) -> Iterator[Plan]:
    """Yield a plan for each part of the chain that is behind a plain `def`, and runs hooks.

    The main form doesn't show those hooks, since only that `def`'s `super()` call reaches them.
    """
    links = plan.chain.links if plan.runs_in_place else ()
    for index, link in enumerate(links):
        if link.primary is None:
            continue
        if any(method in plan.skipped for later in links[index + 1 :] for method in later.members):
            return
        if part := _part_from(plan, index + 1, with_patch=True):
            yield part
