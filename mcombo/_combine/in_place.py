"""Arrange the methods that run where their class stands in the `super()` chain.

Those are hooks with `in_place=True`, and the operands of an operator with `plain="chain"`.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

from mcombo import forms
from mcombo._collect.chain import Link
from mcombo._collect.mro import ByClass
from mcombo._combine import nodes
from mcombo._combine.builtins import standard
from mcombo._combine.checks import invalid
from mcombo._combine.generic import GenericFunction
from mcombo._combine.nodes import Form
from mcombo._combine.standard_order import between
from mcombo._declare.method import Method, non_hooks, unqualified


def rescue_cut_off(generic: GenericFunction, rows: list[list[Method]]) -> dict[Method, Method]:
    """Make ordinary hooks of the in-place ones that a wrong order of bases would drop.

        class Slip(Store, Checked): ...  # Store.save ends the chain before Checked's hook

    It changes `rows`. A subclass of a hook's own class may skip it on purpose, so such a hook stays
    as it is. The result maps each of those to the override that skips it.
    """
    chain, skipped = generic.chain_of(generic.methods), {}
    mro, stops = chain.mro, chain.stops()
    last_primary = len(rows) if chain.last_primary is None else chain.last_primary
    for index, link in enumerate(chain.links):
        stop = chain.links[stops[index]].primary if index in stops else None
        for method in (each for each in link.members if each.qualifiers):
            _check_in_place(generic, method, is_in_a_class=bool(mro))
            if stop is not None and mro[index] in mro[stops[index]].__mro__:
                skipped[method] = stop
            elif stop is not None or index > last_primary or not mro:
                why = (
                    "no primary follows its class" if stop is None else f"{stop.label} cuts it off"
                )
                how = "as an ordinary hook" if method.is_hook else "anyway"
                note = f"{why}, so it runs {how}" if mro else ""
                rows[index][rows[index].index(method)] = method.but(
                    method.declaration._replace(in_place=False),
                    origin=method.origin._replace(is_cut_off=True, note=note),
                )
    return skipped


def _check_in_place(generic: GenericFunction, method: Method, *, is_in_a_class: bool) -> None:
    if is_in_a_class and not generic.has_chain:
        raise invalid(generic, method, _NO_CHAIN.format(generic.combination.name))
    hook = next((each for each in method.lineage() if each.is_hook), None)
    if hook is not None and not method.is_hook:
        raise invalid(generic, method, _IN_A_HOOKS_PLACE.format(hook))


_NO_CHAIN = (
    "it runs in place, but {!r} has no super() chain for it to stand in. "
    'Remove in_place, or give an operator the option plain="chain".'
)

_IN_A_HOOKS_PLACE = (
    "it has the name of the hook {}, and so would take that hook's place, "
    'which a super() call under plain="chain" doesn\'t reach. Give it another name.'
)


def _wrapped(hooks: Sequence[Method], inner: Form, primary: Method) -> Form:
    """Put one class's in-place hooks around the rest of the chain, in the standard order."""
    arounds, befores, afters = (
        group.arrange([(0, hook) for hook in hooks if group.matches(hook.qualifiers)], {})
        for group in map(standard.groups.__getitem__, ("arounds", "befores", "afters"))
    )
    main = between(befores, inner, afters)
    if any(hook.declaration.on != "success" for hook in afters):
        main = nodes.Enclosed(primary, main)  # or they would see the errors of outer befores
    return forms.chain([*arounds, main])


def _expanded(
    primary: Method, layers: Sequence[Sequence[Method]], following: Sequence[object]
) -> Form:
    """Return the form that calls a primary inside the in-place hooks of the classes before it."""
    form: Form = nodes.MethodCall(primary, following)
    for hooks in reversed(layers):
        form = _wrapped(hooks, form, primary)
    return form


def with_hooks_attached(links: Sequence[Link]) -> ByClass:
    """Return the rows with each in-place hook attached to the next primary in the chain.

    The combination then sees only the primary. To call that one runs the hooks around it.
    """
    rows: list[list[Method]] = []
    layers: list[list[Method]] = []
    is_patched = False  # what comes after a patch runs only when that calls it
    for link in links:
        primaries = link.primaries
        is_patched = is_patched or any(method.is_patch for method in primaries)
        if link.hooks and not is_patched:
            layers.append(link.hooks)
        if layers and primaries:
            expand = functools.partial(_expanded, primaries[0], layers)
            primaries[0] = primaries[0].but(origin=primaries[0].origin._replace(expand=expand))
            layers = []
        rows.append(link.outside + primaries)
    return rows


def up_to_first_override(links: Sequence[Link], combine: Callable[[ByClass], Form]) -> ByClass:
    """Return the rows for an operator with `plain="chain"`, without what `super()` will reach.

    The operands run as far as the first plain `def`, or the first in-place hook. That one is the
    last operand, and it runs the rest of the chain itself.
    """
    rows: list[list[Method]] = []
    has_ended = False
    for index, link in enumerate(links):
        operands = [] if has_ended else [m for m in link.members if not m.is_placeholder]
        hooks = [method for method in operands if method.is_hook]
        if operands and operands[0].is_patch:
            operands = operands[:1]
        elif hooks:
            own = non_hooks(link.members)
            rest = [own, *(later.members for later in links[index + 1 :])]
            operands = _as_one_override(hooks, rest, combine)
        has_ended = has_ended or bool(unqualified(operands))
        rows.append(link.outside + operands)
    return rows


def _as_one_override(
    hooks: list[Method], rest: ByClass, combine: Callable[[ByClass], Form]
) -> list[Method]:
    """Turn a class's in-place hooks and the rest of the chain into one operand.

    It acts as the plain `def` that the hooks replace:

        def total(self):
            self.check()  # a before, in place
            return super().total()
    """
    primaries = [method for row in rest for method in non_hooks(row)]
    if not primaries:
        return []
    first = primaries[0]
    inner = nodes.MethodCall(first) if all(m.is_placeholder for m in primaries) else combine(rest)
    form = nodes.Enclosed(first, _wrapped(hooks, inner, first))
    override = Method(_always_expanded, owner=hooks[0].owner, name=first.name)
    return [override.but(origin=override.origin._replace(expand=lambda following: form))]


def _always_expanded(self: object) -> None:
    raise AssertionError("its form is compiled instead")
