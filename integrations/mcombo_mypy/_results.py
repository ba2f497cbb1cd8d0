"""Work out the type that callers get from an operator, given the type that one operand returns."""

from __future__ import annotations

from mypy.checker import TypeChecker
from mypy.maptype import map_instance_to_supertype
from mypy.subtypes import is_subtype
from mypy.typeops import make_simplified_union, tuple_fallback
from mypy.types import (
    AnyType,
    Instance,
    NoneType,
    TupleType,
    Type,
    TypedDictType,
    TypeOfAny,
    UnionType,
    get_proper_type,
)
from mypy.types_utils import remove_optional

from mcombo_mypy._declarations import GATHER, NESTED, RECIPES

_CHANGING = ("list", "append", "first", "merge", "cleanup")
CHANGE_THE_RESULT = (*_CHANGING, *RECIPES)
OPERATORS = (*_CHANGING, "and", "or", "+", "nconc", "max", "min", "progn")


def awaited(result: Type) -> Type | None:
    """Return the type that awaiting a coroutine gives, or None if this is no coroutine."""
    proper = get_proper_type(result)
    is_coroutine = isinstance(proper, Instance) and proper.type.fullname == "typing.Coroutine"
    return proper.args[2] if isinstance(proper, Instance) and is_coroutine else None


def combined_result(checker: TypeChecker, operator: str, own: Type, inherited: Type | None) -> Type:
    """Return the type that callers get, if an operand returns `own`.

    `inherited` is what callers of the base class's combined method get.
    """
    if operator == NESTED:  # for `with` and for `async with`, which no type in the stubs says
        return AnyType(TypeOfAny.special_form)
    value = awaited(own)
    inherited_value = inherited and awaited(inherited)
    if value is not None or inherited_value is not None:
        anything = AnyType(TypeOfAny.special_form)
        inner = combined_result(checker, operator, value or own, inherited_value or inherited)
        return checker.named_generic_type("typing.Coroutine", [anything, anything, inner])
    if operator == "cleanup":
        return NoneType()
    if operator == "first":
        if inherited is None or not is_subtype(NoneType(), own):
            return own
        return make_simplified_union([remove_optional(own), inherited])
    if operator == "merge":
        container, items = "builtins.dict", _arguments(checker, own, "typing.Mapping")
    else:
        items = (
            [own] if operator in ("list", GATHER) else _arguments(checker, own, "typing.Iterable")
        )
        container = "builtins.list"
    # Containers are invariant, so narrower items must still give the base's type.
    base = get_proper_type(inherited)
    if (
        isinstance(base, Instance)
        and base.type.fullname == container
        and all(map(is_subtype, items, base.args))
    ):
        return base
    return checker.named_generic_type(container, items)


def _arguments(checker: TypeChecker, subject: Type, protocol: str) -> list[Type]:
    """Return the type arguments that `subject` has as an `Iterable` or a `Mapping`."""
    wanted, proper = checker.lookup_typeinfo(protocol), get_proper_type(subject)
    if isinstance(proper, UnionType):
        each = [_arguments(checker, item, protocol) for item in proper.items]
        return [make_simplified_union(column) for column in zip(*each, strict=True)]
    if isinstance(proper, TupleType):
        proper = tuple_fallback(proper)
    elif isinstance(proper, TypedDictType):
        proper = proper.fallback
    if isinstance(proper, Instance) and proper.type.has_base(protocol):
        return list(map_instance_to_supertype(proper, wanted).args)
    return [AnyType(TypeOfAny.special_form)] * len(wanted.type_vars)
