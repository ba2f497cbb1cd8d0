"""Read mcombo's decorators off mypy's syntax tree."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from mypy.errorcodes import ErrorCode
from mypy.nodes import (
    CallExpr,
    Decorator,
    Expression,
    FuncDef,
    ListExpr,
    SetExpr,
    StrExpr,
    TupleExpr,
    TypeInfo,
    Var,
)
from mypy.types import Instance, get_proper_type

ERROR_CODE = ErrorCode("mcombo", "Check that combined methods fit together", "mcombo")
AUXILIARY = ("before", "after", "around")
DECORATORS = {f"mcombo.{role}": role for role in (*AUXILIARY, "primary", "qualified", "generic")}
_ROLES = {**DECORATORS, "mcombo_django._subscribe.on_signal": "receiver"}

GATHER, NESTED = RECIPES = ("mcombo.recipes.gather", "mcombo.recipes.nested")

CLASS = "class "  # in `exclude`, before a class's full name
_HARMLESS = {"classmethod", "property", "override", "final", "abstractmethod"}

Resolve = Callable[[Expression], str | None]


class Declaration(NamedTuple):
    role: str
    target: str | None  # None for the same-name form; empty if it isn't a literal
    combination: str | None  # empty if it isn't a literal
    plain: str | None
    on: str | None = None
    exclude: list[str] | None = None  # None if it isn't written out, or there is an `only`
    takes_next: bool = False
    is_bare: bool = False  # it has no decorator that could change how it is called


def _literal(expression: Expression | None) -> str | None:
    if expression is None:
        return None
    return expression.value if isinstance(expression, StrExpr) else ""


def declarations_of(node: object, resolve: Resolve) -> list[Declaration]:
    if not isinstance(node, Decorator):
        return []
    found, is_bare = [], True
    for expression in node.original_decorators:
        call = expression if isinstance(expression, CallExpr) else CallExpr(expression, [], [], [])
        role = _ROLES.get(resolve(call.callee) or "")
        if role is None:
            is_bare = is_bare and getattr(call.callee, "name", "") in _HARMLESS
            continue
        arguments = dict(zip(call.arg_names, call.args, strict=True))
        given = arguments.get("combination", arguments.get(None))
        first = _literal(given)
        if given is not None and (name := resolve(given)) in RECIPES:
            first = name
        if role in AUXILIARY or role == "receiver":
            pairs = zip(call.arg_names, call.args, strict=True)
            targets = [_literal(value) for name, value in pairs if name is None]
            on = _literal(arguments.get("on"))
            exclude = _excluded(arguments.get("exclude"), resolve)
            if "only" in arguments:  # whose answers only the run time knows
                exclude = None
            found += [
                Declaration(role, each, None, None, on, exclude) for each in targets or [None]
            ]
        else:
            combination = None if role == "qualified" or first == "standard" else first
            plain = _literal(arguments.get("plain"))
            found.append(Declaration(role, _literal(arguments.get("of")), combination, plain))
    takes_next = any(
        each.variable.name == "call_next" for each in getattr(node.func, "arguments", ())
    )
    return [each._replace(takes_next=takes_next, is_bare=is_bare) for each in found]


def _excluded(given: Expression | None, resolve: Resolve) -> list[str] | None:
    items = given.items if isinstance(given, ListExpr | TupleExpr | SetExpr) else [given]
    names = [
        each.value if isinstance(each, StrExpr) else (name := resolve(each)) and CLASS + name
        for each in filter(None, items)
    ]
    return [*filter(None, names)] if all(names) else None


def written_name(function: FuncDef) -> str:
    name, mark, _ = function.name.partition(" (")
    return name.removeprefix("__") if mark else name


def hidden_name(name: str, role: str) -> str:
    # mypy compares no private name with a base class's, and no source can spell this one.
    return f"__{name} ({role})"


def is_hidden(name: str) -> bool:
    return name.endswith(")")


def own_facts(info: TypeInfo) -> dict[str, Any]:
    """Return what we have noted about a class. mypy caches it, so it must stay plain JSON."""
    kinds = ("operators", "plain", "named", "joining")
    return info.metadata.setdefault("mcombo", {kind: {} for kind in kinds})


def joining(info: TypeInfo) -> dict[str, list[Declaration]]:
    """Return the declarations of each method that joins another, by mypy's name for that method."""
    known = info.metadata.get("mcombo", {}).get("joining", {})
    return {name: [Declaration(*each) for each in found] for name, found in known.items()}


def is_for_pluggy(node: Decorator) -> bool:
    """Whether a method has a `@hookimpl`, and so may take any of its hook's arguments."""
    callees = (getattr(each, "callee", each) for each in node.original_decorators)
    return any(map(_is_a_marker, callees))


def _is_a_marker(callee: object) -> bool:
    variable = getattr(callee, "node", None)
    kind = get_proper_type(variable.type) if isinstance(variable, Var) else None
    if not isinstance(kind, Instance):  # so its name is all that there is to go by
        return str(getattr(callee, "name", "")).endswith("hookimpl")
    names = (base.fullname for base in kind.type.mro)
    return any(name.startswith("pluggy.") and name.endswith(".HookimplMarker") for name in names)


def fact(classes: list[TypeInfo], kind: str, name: str) -> Any:
    """Return what the first of these classes has noted of one kind about a name, or None."""
    known = (info.metadata.get("mcombo", {}).get(kind, {}) for info in classes)
    return next((facts[name] for facts in known if name in facts), None)
