"""`Shape`: what sort of function a combined method is, as its callers see it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from mcombo._collect.mro import ByClass
from mcombo._combine import checks, nodes
from mcombo._combine.builtins import standard
from mcombo._combine.generic import GenericFunction
from mcombo._combine.signature import Signature, lead_among, signature_of_call
from mcombo._declare.method import Method
from mcombo._reflect.attributes import Kind, is_stand_in
from mcombo._reflect.styles import CallStyle, style_of_code
from mcombo._reflect.wrappers import innermost


class Shape(NamedTuple):
    kind: Kind
    style: CallStyle
    signature: Signature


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


def signature_of_whole(
    generic: GenericFunction,
    found: nodes.Survey,
    primaries: Sequence[Method],
    every: Sequence[Method],
    previous: Shape | None,
) -> Signature:
    # A primary that only `call_next` reaches, or that is given other arguments, can't lead.
    direct = (
        [method for method in primaries if method in found.direct] if len(primaries) > 1 else ()
    )
    lead = generic.declaration or lead_among(
        direct
        if any(m.takes_arguments for m in direct)
        else primaries or found.called or generic.declared
    )
    replaced = previous.signature.names if previous and _stands_in(lead) else None
    return signature_of_call(lead, found, (m for m in every if not m.is_hook), replaced)
