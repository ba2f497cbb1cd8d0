"""The built-in combinations, written with the public API."""

from __future__ import annotations

from mcombo import forms
from mcombo._combine import nodes, operators
from mcombo._combine.combination import combination
from mcombo._combine.groups import Group
from mcombo._combine.short_form import define_combination
from mcombo._combine.standard_order import between
from mcombo._declare.method import Method


@combination(
    arounds=Group(("around",), description="around"),
    befores=Group(("before",), description="before"),
    primaries=Group((), required=True, description="primary"),
    afters=Group(("after",), order="most-specific-last", description="after"),
)
def standard(
    arounds: list[Method], befores: list[Method], primaries: list[Method], afters: list[Method]
) -> forms.Form:
    """Arounds outermost; then all befores, the most specific primary, and all afters."""
    return forms.chain([*arounds, between(befores, forms.chain(primaries), afters)])


for _name, _operator, _is_identity, _doc in (
    ("and", forms.and_, True, "The first false value, else the last."),
    ("or", forms.or_, True, "The first true value, else the last."),
    ("+", operators.add, True, "The values joined by +, with no starting zero."),
    ("list", nodes.ListOf, False, "A list of the values."),
    ("append", operators.append, False, "A new list of all the values' items."),
    ("nconc", operators.nconc, True, "The first value, extended in place by the rest."),
    ("max", operators.greatest, True, "The greatest value."),
    ("min", operators.least, True, "The least value."),
    ("progn", forms.progn, True, "The last value."),
    ("first", operators.first, True, "The first value that is not None."),
    ("merge", operators.merge, False, "A new dict of all entries; the earlier method wins."),
    ("cleanup", nodes.RunAll, False, "Run all, then raise what they raised as a group."),
):
    define_combination(_name, _operator, identity_with_one_argument=_is_identity, doc=_doc)
