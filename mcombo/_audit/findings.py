"""`Finding`, where it is in the source, and the comments that silence one."""

from __future__ import annotations

import ast
import linecache
import re
import sys
from collections.abc import Iterable
from typing import NamedTuple

from mcombo._inspect.tree import short_path
from mcombo._reflect.wrappers import innermost, location_of

_IGNORE = re.compile(r"#.*\bmcombo:\s*ignore(?:\[([^\]]*)\])?")
_Definition = ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef


class Location(NamedTuple):
    file: str
    line: int
    span: range = range(0)  # the lines of the statement's head, decorators included

    def __str__(self) -> str:
        return f"{short_path(self.file)}:{self.line}"

    def silences(self, code: str) -> bool:
        for number in (self.line, *self.span):
            match = _IGNORE.search(linecache.getline(self.file, number))
            if match and (match[1] is None or code in re.split(r"[\s,]+", match[1])):
                return True
        return False


class Finding(NamedTuple):
    code: str
    file: str
    line: int
    message: str

    def __str__(self) -> str:
        return f"{short_path(self.file)}:{self.line}: {self.code}: {self.message}"


def reported(code: str, at: Location, message: str, *others: Location) -> Iterable[Finding]:
    """The finding, unless a comment at one of the places that it concerns silences it."""
    if not any(each.silences(code) for each in (at, *others)):
        yield Finding(code, at.file, at.line, message)


def _definitions(text: str) -> dict[str, list[_Definition]]:
    """By qualified name."""
    found: dict[str, list[_Definition]] = {}
    try:
        pending: list[tuple[str, ast.AST]] = [("", ast.parse(text))]
    except (SyntaxError, ValueError):  # it has been edited since it was imported
        return found
    while pending:
        prefix, node = pending.pop()
        if isinstance(node, _Definition):
            found.setdefault(prefix + node.name, []).append(node)
            prefix += (
                f"{node.name}." if isinstance(node, ast.ClassDef) else f"{node.name}.<locals>."
            )
        children = ast.iter_child_nodes(node)
        pending += [(prefix, child) for child in children if not isinstance(child, ast.expr)]
    return found


def _head(file: str, node: _Definition) -> Location:
    first = min([node.lineno, *(each.lineno for each in node.decorator_list)])
    return Location(file, node.lineno, range(first, max(node.lineno + 1, node.body[0].lineno)))


class Sources:
    """Finds statements. Each file is parsed once, and only if a finding concerns it."""

    def __init__(self) -> None:
        self._files: dict[str, dict[str, list[_Definition]]] = {}

    def _nodes(self, file: str, qualified_name: str) -> list[_Definition]:
        if file not in self._files:
            linecache.checkcache(file)
            self._files[file] = _definitions("".join(linecache.getlines(file)))
        return self._files[file].get(qualified_name, [])

    def of_function(self, function: object) -> Location:
        file, line = location_of(function) or ("<unknown>", 0)
        written = innermost(function)
        heads = (
            _head(file, node)
            for node in self._nodes(file, written.__code__.co_qualname if written else "")
        )
        return next((head for head in heads if line in head.span), Location(file, line))

    def of_class(self, cls: type, attribute: str | None = None) -> Location:
        """The class statement, or the assignment to one of its attributes."""
        own = sorted(filter(None, map(location_of, vars(cls).values())))
        own = [each for each in own if not each[0].startswith("<mcombo")]
        module = vars(sys.modules.get(cls.__module__, sys))
        file = module.get("__file__") or (own[0][0] if own else "<unknown>")
        hint = vars(cls).get("__firstlineno__") or next((n for f, n in own if f == file), 0)
        nodes = self._nodes(file, cls.__qualname__)
        if not nodes:
            return Location(file, hint or 1)
        # Of several classes of one name, the one that holds its methods, or else the last.
        node = max(
            nodes,
            key=lambda n: (_head(file, n).span.start <= hint <= (n.end_lineno or 0), n.lineno),
        )
        return _assignment(file, node.body, attribute) or _head(file, node)

    def of_variable(self, file: str, name: str) -> Location:
        try:
            body = ast.parse("".join(linecache.getlines(file))).body
        except (SyntaxError, ValueError):
            body = []
        return _assignment(file, body, name) or Location(file, 1)


def _assignment(file: str, body: list[ast.stmt], name: str | None) -> Location | None:
    for statement in reversed(body):
        if isinstance(statement, ast.Assign | ast.AnnAssign):
            targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
            if any(isinstance(each, ast.Name) and each.id == name for each in targets):
                return Location(
                    file, statement.lineno, range(statement.lineno, (statement.end_lineno or 0) + 1)
                )
    return None
