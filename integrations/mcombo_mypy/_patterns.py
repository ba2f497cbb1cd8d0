"""Find the methods that a pattern matches, as far as mypy can be sure of them."""

from __future__ import annotations

import re

from mypy.checker import TypeChecker
from mypy.lookup import lookup_fully_qualified
from mypy.nodes import Decorator, FuncDef, TypeInfo

from mcombo_mypy._declarations import CLASS, Declaration, fact


def _matches(pattern: str, name: str) -> bool:
    return re.fullmatch(".*".join(map(re.escape, pattern.split("*"))), name) is not None


def targets_of(checker: TypeChecker, info: TypeInfo, declaration: Declaration) -> list[str]:
    target = declaration.target or ""
    if "*" not in target:
        return [target]
    if declaration.exclude is None:  # so there is no telling what it matches
        return []
    names = dict.fromkeys(name for base in info.mro for name in base.names)
    return [
        name
        for name in names
        if _matches(target, name) and _is_joinable(info, name, target)
        if not any(_excludes(checker, each, name) for each in declaration.exclude)
    ]


def _is_joinable(info: TypeInfo, name: str, pattern: str) -> bool:
    symbol = info.get(name)
    node = symbol and symbol.node
    function = node.func if isinstance(node, Decorator) else node
    return (
        isinstance(function, FuncDef)
        and not (function.is_static or function.is_class or function.is_property)
        and not (name.startswith("__") or (name.startswith("_") and not pattern.startswith("_")))
        and not fact(info.mro, "named", name)
    )


def _excludes(checker: TypeChecker, excluded: str, name: str) -> bool:
    if not excluded.startswith(CLASS):
        return _matches(excluded, name)
    symbol = lookup_fully_qualified(excluded.removeprefix(CLASS), checker.modules)
    return not (symbol and isinstance(symbol.node, TypeInfo)) or symbol.node.get(name) is not None
