"""Match a hook's parameters with its target's as mcombo does, but on mypy's types."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from mypy.nodes import ARG_NAMED_OPT, ARG_OPT, ARG_STAR, ARG_STAR2, ArgKind
from mypy.types import AnyType, CallableType, Instance, Type, TypeOfAny, get_proper_type


class Parameter(NamedTuple):
    name: str | None
    kind: ArgKind
    type: Type


def parameters_of(signature: CallableType) -> list[Parameter]:
    return list(map(Parameter, signature.arg_names, signature.arg_kinds, signature.arg_types))


def with_parameters(signature: CallableType, parameters: list[Parameter]) -> CallableType:
    return signature.copy_modified(
        arg_names=[each.name for each in parameters],
        arg_kinds=[each.kind for each in parameters],
        arg_types=[each.type for each in parameters],
    )


def split(signature: CallableType) -> tuple[Type | None, CallableType]:
    """Return the type of a method's `call_next`, if any, and the parameters that callers give."""
    every = parameters_of(signature)
    rest = every if every and every[0].kind.is_star() else every[1:]
    first = get_proper_type(rest[0].type) if rest and rest[0].name is None else None
    if isinstance(first, Instance) and first.type.fullname == "mcombo.Next":
        return first, with_parameters(signature, rest[1:])  # positional-only, so mypy has no name
    call_next = next((each.type for each in rest if each.name == "call_next"), None)
    return call_next, with_parameters(signature, [p for p in rest if p.name != "call_next"])


def has_names(signature: CallableType) -> bool:
    return not signature.arg_kinds or not all(kind.is_star() for kind in signature.arg_kinds)


def with_later_names(own: CallableType, later: CallableType) -> CallableType:
    """Give a method with stars the names of the one that it overrides."""
    if not has_names(own):
        return later.copy_modified(ret_type=own.ret_type)
    mine = parameters_of(own)
    # Where they stand depends on the override's code, so they count only by name.
    theirs = [
        each._replace(kind=ARG_NAMED_OPT)
        for each in parameters_of(later)
        if each.name and not each.kind.is_star() and each.name not in own.arg_names
    ]
    end = len(mine) - (mine[-1].kind is ARG_STAR2)
    return with_parameters(own, [*mine[:end], *theirs, *mine[end:]])


def sources(
    own: CallableType, target: CallableType, outcome: Mapping[str, Type]
) -> Iterator[tuple[Parameter, Parameter | None]]:
    """Pair each of a method's parameters with the target's that gives it a value, or with None."""
    theirs = parameters_of(target)
    named = {each.name: each for each in theirs if each.name and not each.kind.is_star()}
    positional = [each for each in theirs if each.kind.is_positional()]
    rest = {each.kind: each for each in theirs if each.kind.is_star()}
    for index, parameter in enumerate(parameters_of(own)):
        if parameter.kind.is_star():
            continue
        found = named.get(parameter.name or "")
        if found is None and parameter.kind.is_named() and parameter.name in outcome:
            found = parameter._replace(type=outcome[parameter.name or ""])
        if found is None and parameter.kind.is_positional():
            if index >= len(positional):
                found = rest.get(ARG_STAR)
            elif positional[index].name is None or positional[index].name not in own.arg_names:
                found = positional[index]
        yield parameter, found or rest.get(ARG_STAR2)


def by_name_only(
    own: CallableType, target: CallableType, supplied: Mapping[str, Type]
) -> Iterator[tuple[Parameter, Type | None]]:
    """Pair each parameter of a pattern's hook with the type that it gets by name, or with None."""
    theirs = parameters_of(target)
    named = {each.name: each.type for each in theirs if not each.kind.is_star()}
    rest = next((each.type for each in theirs if each.kind is ARG_STAR2), None)
    # mypy keeps no name for a positional-only parameter, so that may be any.
    unnamed = AnyType(TypeOfAny.special_form) if None in named else None
    for each in parameters_of(own):
        if each.kind.is_named():
            yield each, supplied.get(each.name or "") or named.get(each.name) or rest or unnamed
        elif not each.kind.is_star():
            yield each, named.get(each.name) or unnamed


def as_call_next(own: CallableType, target: CallableType) -> CallableType:
    """Return the signature of an around's `call_next`.

    It has the target's parameters, with the around's own first, and none of them required.
    """
    first = [
        theirs
        for mine, theirs in sources(own, target, {})
        if theirs is not None and mine.kind.is_positional() and not theirs.kind.is_star()
    ]
    rest = [
        each
        if each.kind.is_star()
        else each._replace(kind=ARG_NAMED_OPT if each.kind.is_named() else ARG_OPT)
        for each in parameters_of(target)
        if each not in first
    ]
    return with_parameters(target, [each._replace(kind=ARG_OPT) for each in first] + rest)
