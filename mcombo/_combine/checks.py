"""Mistakes that only show once a name's methods are seen together."""

from __future__ import annotations

import sys
from collections.abc import Sequence

from mcombo._combine import nodes as _nodes
from mcombo._combine.generic import GenericFunction
from mcombo._declare.method import Method
from mcombo._errors import CombinationError, InvalidMethodError
from mcombo._reflect.attributes import Kind
from mcombo._reflect.wrappers import Flavor, flavor_of

_FRAMES_PER_NEXT = 2  # the method's, and the generated `call_next`'s
_FRAMES_FOR_CALLER = 100


def _invalid(generic: GenericFunction, method: Method, problem: str) -> InvalidMethodError:
    error = InvalidMethodError(method, problem)
    error.args = (f"{generic.label}: {error}",)
    return error


def kind_of_primaries(generic: GenericFunction, primaries: Sequence[Method]) -> Kind:
    lead = primaries[0]
    if lead.kind is Kind.STATICMETHOD or lead.kind is Kind.OTHER:
        return _kind_of_oddity(generic, lead, primaries)
    kind = lead.kind
    for method in primaries[1:] if lead.qualifiers else ():
        if method.kind.is_getter != kind.is_getter and method.kind is not Kind.OTHER:
            raise _invalid(
                generic,
                lead,
                f"it is a {kind.value}, which disagrees with the {method.kind.value} {method}. "
                "Make them the same kind.",
            )
        if kind is Kind.CLASSMETHOD and method.kind is Kind.METHOD:
            kind = Kind.METHOD  # an instance can supply its class, but not the reverse
    return kind


def _kind_of_oddity(generic: GenericFunction, lead: Method, primaries: Sequence[Method]) -> Kind:
    if lead.kind is Kind.OTHER and callable(lead.attribute):
        return Kind.METHOD
    is_constant = not hasattr(type(lead.attribute), "__get__")
    if is_constant and any(method.kind.is_getter for method in primaries):
        return Kind.PROPERTY
    declared = [method for level in generic.methods for method in level if not method.is_plain]
    what = "a staticmethod, which has no receiver"
    if lead.kind is Kind.OTHER:
        what = f"not a method but a {type(lead.attribute).__name__}"
    raise _invalid(
        generic,
        generic.declaration or (declared or primaries)[0],
        f"its target {lead} is {what}. Make that a method, a classmethod or a property, "
        "or choose another target.",
    )


def check_flavors(
    generic: GenericFunction,
    flavor: Flavor,
    called: Sequence[Method],
    primaries: Sequence[Method],
    nodes: Sequence[_nodes.Form],
) -> None:
    for method in called:
        if flavor.is_async:
            if method.takes_next and not method.flavor.is_async and method.is_bare:
                culprit = next((m for m in primaries if m.flavor.is_async), generic.label)
                raise _invalid(
                    generic,
                    method,
                    f"it is sync, so it can't wait for the async {culprit}. "
                    "Make it `async def`, and await call_next().",
                )
        elif method.flavor.is_async and (method.is_auxiliary or method.flavor is Flavor.ASYNC):
            raise _invalid(
                generic,
                method,
                f"it is async, but {(*primaries, generic.label)[0]} is sync and can't await it. "
                "Make it a plain `def`, or make the primary async.",
            )
        elif method.when is not None and flavor_of(method.when) is Flavor.ASYNC:
            raise _invalid(
                generic, method, "its `when` is async, but the method is sync. Use a plain def."
            )
    for node in nodes:
        if isinstance(node, _nodes.Apply | _nodes.Function):
            _check_function(generic, flavor, node, (*primaries, generic.label)[0])


def _check_function(
    generic: GenericFunction, flavor: Flavor, node: _nodes.Apply | _nodes.Function, lead: object
) -> None:
    is_async = flavor_of(node.function) is Flavor.ASYNC
    name = getattr(node.function, "__name__", node.function)
    if is_async and not flavor.is_async:
        problem = f"{name} is async, but {lead} is sync. Make both async, or both sync"
    elif type(node) is _nodes.LazyApply and flavor.is_async and not is_async:
        problem = (
            f"the lazy operator {name} is sync, but {lead} is async. "
            "Use an `async def` operator that reads its values with `async for`"
        )
    else:
        return
    raise CombinationError(f"{generic.label}, combined by {generic.combination.name!r}: {problem}.")


def check_signatures(generic: GenericFunction, model: Method, methods: Sequence[Method]) -> None:
    # A decorator may change what a function accepts, so only bare ones can be judged.
    for method in methods if model.is_bare and not model.is_patch else ():
        if method.is_bare and method.takes_arguments and not method.is_patch:
            if not method.parameters.overlaps(model.parameters):
                raise _invalid(
                    generic,
                    method,
                    f"its parameters {method.parameters} can accept no call that "
                    f"{model.parameters} of {model} accepts. Give it the same parameters, or none.",
                )


def check_depth(generic: GenericFunction, depth: int) -> None:
    limit = sys.getrecursionlimit()
    if depth * _FRAMES_PER_NEXT + _FRAMES_FOR_CALLER > limit and depth > _FRAMES_FOR_CALLER:
        raise CombinationError(
            f"{generic.label}: {depth} nested call_next calls would pass Python's recursion limit "
            f"of {limit}. Use befores and afters, or raise it with sys.setrecursionlimit()."
        )
