"""Report the methods that mcombo would refuse at run time, whatever their types are."""

from __future__ import annotations

from mypy.nodes import FuncDef
from mypy.types import AnyType, CallableType, Instance, UnionType, get_proper_type

from mcombo_mypy._declarations import Declaration
from mcombo_mypy._results import OPERATORS, awaited

_MAY_BE_ASYNC = ("__await__", "__aiter__", "__aenter__")


def is_yielding(function: FuncDef, declaration: Declaration) -> bool:
    """Whether it is an around whose `yield` stands for `call_next()`."""
    is_generator = function.is_generator and not function.is_coroutine
    return declaration.role == "around" and is_generator and not declaration.takes_next


def by_itself(function: FuncDef, declaration: Declaration, operator: str | None) -> str | None:
    """Say why a method would be refused with any target, or return None."""
    role = declaration.role
    if function.is_static:
        return "is a staticmethod, which can't be combined"
    if not declaration.is_bare:  # another decorator may change all that follows
        return None
    if role in ("before", "after") and declaration.takes_next:
        return "has no next method to call. Remove call_next"
    if role in ("before", "after") and function.is_generator:
        return "is a generator, so its body would never run"
    if role == "around" and not (declaration.takes_next or is_yielding(function, declaration)):
        return "needs call_next, or to be a plain generator that ends in `return (yield)`"
    if role == "primary" and operator in OPERATORS and declaration.takes_next:
        return f'is an operand of "{operator}", so it has no call_next'
    return None


def with_target(
    function: FuncDef, declaration: Declaration, target: FuncDef | None, wanted: CallableType
) -> str | None:
    """Say why a method would be refused with this target, or return None."""
    if target is not None and target.is_static:
        return "has a staticmethod for its target, which can't be combined"
    if not declaration.is_bare or declaration.role == "primary":
        return None
    if function.is_coroutine and not _may_be_async(wanted):
        return "is async, but its target is sync and can't await it"
    if is_yielding(function, declaration):
        is_generator = target is not None and target.is_generator
        is_manager = is_generator and _has_any(wanted, ("__enter__", "__aenter__"))
        return "yields, but its target is a context manager. Take call_next" if is_manager else None
    is_async = target is not None and target.is_coroutine and awaited(wanted.ret_type) is not None
    if declaration.role == "around" and is_async and not function.is_coroutine:
        return "is sync, so it can't wait for its async target"
    return None


def _has_any(signature: CallableType, names: tuple[str, ...]) -> bool:
    result = get_proper_type(signature.ret_type)
    return isinstance(result, Instance) and any(map(result.type.get, names))


def _may_be_async(signature: CallableType) -> bool:
    result = get_proper_type(signature.ret_type)
    every = map(get_proper_type, result.items) if isinstance(result, UnionType) else [result]
    return any(
        isinstance(each, AnyType)
        or (isinstance(each, Instance) and any(map(each.type.get, _MAY_BE_ASYNC)))
        for each in every
    )
