"""Tell whether an around goes on working once `call_next` has only made a generator or a manager.

@around("*")
def transaction(self, call_next):
    with self.session.begin():
        return call_next()  # for a generator, this commits before a row is read
"""

from __future__ import annotations

import ast

_Function = ast.FunctionDef | ast.AsyncFunctionDef
_SPANNING = (ast.Try, ast.TryStar, ast.With, ast.AsyncWith)


def has_work_left(around: _Function) -> bool:
    """Whether an around returns what `call_next` gave, and also does more after that call."""
    parents = {child: node for node in ast.walk(around) for child in ast.iter_child_nodes(node)}
    for node in parents:
        if not (isinstance(node, ast.Call) and getattr(node.func, "id", "") == "call_next"):
            continue
        statement = parents[parents[node] if isinstance(parents[node], ast.Await) else node]
        if isinstance(statement, ast.Return):
            if _is_spanned(statement, parents):
                return True
        elif (name := _variable_set_by(statement)) and _is_returned(name, around):
            later = _statements_after(statement, parents)
            if _is_spanned(statement, parents) or not isinstance(later[0], ast.Return):
                return True
    return False


def _variable_set_by(statement: ast.AST) -> str | None:
    if isinstance(statement, ast.Assign):
        return getattr(statement.targets[0], "id", None)
    return getattr(statement.target, "id", None) if isinstance(statement, ast.AnnAssign) else None


def _is_returned(name: str, around: _Function) -> bool:
    returns = (node for node in ast.walk(around) if isinstance(node, ast.Return))
    return any(getattr(each.value, "id", None) == name for each in returns)


def _is_spanned(node: ast.AST, parents: dict[ast.AST, ast.AST]) -> bool:
    """Whether a node is in the body of a `try` or a `with`."""
    while (parent := parents.get(node)) is not None:
        if isinstance(parent, _SPANNING) and node in parent.body:
            return True
        node = parent
    return False


def _statements_after(node: ast.AST, parents: dict[ast.AST, ast.AST]) -> list[ast.AST]:
    """Return what follows in its own block and in those around it, and then the function's end."""
    found: list[ast.AST] = []
    while (parent := parents.get(node)) is not None:
        for _, block in ast.iter_fields(parent):
            if isinstance(block, list) and node in block:
                found += block[block.index(node) + 1 :]
        node = parent
    return [*found, ast.Return()]
