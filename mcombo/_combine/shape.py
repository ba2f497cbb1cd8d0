"""`Shape`: what sort of function a combined method is, as its callers see it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from mcombo._collect.mro import ByClass
from mcombo._combine import checks, nodes
from mcombo._combine.builtins import standard
from mcombo._combine.generic import GenericFunction
from mcombo._declare.method import Method
from mcombo._reflect.attributes import Kind, is_stand_in
from mcombo._reflect.styles import CallStyle, style_of_code
from mcombo._reflect.wrappers import innermost, is_undecorated


class Shape(NamedTuple):
    kind: Kind
    style: CallStyle
    lead: Method  # the method whose signature it shows
    has_named_parameters: bool  # the lead's own, rather than `*args, **kwargs`


def _stands_in(method: Method) -> bool:
    return method.is_patch or (method.is_plain and is_stand_in(method.attribute, method.name))


def kind_of(generic: GenericFunction, rows: ByClass, previous: Shape | None) -> Kind:
    every = [method for row in rows for method in row]
    primaries = [method for method in every if not method.is_hook]
    candidates = [m for m in primaries if m.qualifiers and not m.is_patch] or primaries
    if not candidates:
        return (generic.declaration or (every or generic.declared)[0]).callee.kind
    first = candidates[0]
    if previous and first.callee.kind in (Kind.METHOD, Kind.OTHER) and _stands_in(first):
        return previous.kind
    return checks.kind_of_primaries(generic, candidates)


def style_of(
    generic: GenericFunction, primaries: Sequence[Method], previous: Shape | None
) -> CallStyle:
    styles = [method.callee.style for method in primaries]
    if generic.declaration is not None:
        styles.append(generic.declaration.callee.style)
    if primaries and previous and styles[0] is CallStyle.SYNC:
        written = innermost(primaries[0].attribute)
        if _stands_in(primaries[0]) or (written and style_of_code(written) is previous.style):
            styles[0] = previous.style
    if generic.combination is standard and styles[0] is not CallStyle.SYNC:
        return styles[0]
    return CallStyle.ASYNC if CallStyle.ASYNC in styles else CallStyle.SYNC


def all_bind_like(lead: Method, found: nodes.Survey) -> bool:
    """Whether the lead's own parameters can carry a call to everything in a form."""
    wanted = lead.callee.parameters

    def binds_alike(method: Method) -> bool:
        when, callee = method.declaration.when, method.callee
        if when and not when.parameters.is_empty:
            if not (is_undecorated(when.function) and when.parameters.same_as(wanted)):
                return False
        if method.origin.inline is not None or not method.takes_arguments:
            return True
        return callee.is_undecorated and (method is lead or callee.parameters.same_as(wanted))

    needs_packing: tuple[type, ...] = (nodes.Args, nodes.Kwargs, nodes.Function)
    if wanted.var_positional or wanted.var_keyword:
        needs_packing += (nodes.Arg,)
    return all(map(binds_alike, (lead, *found.direct))) and not any(
        type(node) in needs_packing for node in found.others
    )
