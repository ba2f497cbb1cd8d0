"""`Finding`, where it is in the source, and the comments that silence one."""

from __future__ import annotations

import ast
import functools
import linecache
import os
import sys
from collections.abc import Iterable
from typing import NamedTuple

from mcombo._audit.comments import Ignore, ignores_in
from mcombo._audit.files import UNREADABLE, parsed, text_of
from mcombo._inspect.tree import short_path
from mcombo._reflect.wrappers import innermost, location_of

_Definition = ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef


class Location(NamedTuple):
    file: str
    line: int
    span: range = range(0)  # the lines of the statement's head, decorators included

    def __str__(self) -> str:
        return f"{short_path(self.file)}:{self.line}"

    def silences(self, code: str) -> bool:
        lines = _comments(self.file, _changed_at(self.file))
        return any(lines[each].silences(code) for each in (self.line, *self.span) if each in lines)


class Finding(NamedTuple):
    code: str
    file: str
    line: int
    message: str

    def __str__(self) -> str:
        return f"{short_path(self.file)}:{self.line}: {self.code}: {self.message}"


def reported(code: str, at: Location, message: str, *others: Location) -> Iterable[Finding]:
    """Yield the finding, unless a comment at one of the lines that it concerns silences it."""
    if not any(each.silences(code) for each in (at, *others)):
        yield Finding(code, at.file, at.line, message)


def in_order(findings: Iterable[Finding]) -> list[Finding]:
    """Sort findings by file and line, and drop those that several classes gave alike."""
    return sorted(set(findings), key=lambda each: (each.file, each.line, each.code, each.message))


def _changed_at(file: str) -> object:
    """Return a value that changes when the file does, to serve as the key of a cache."""
    try:
        status = os.stat(file)
    except (OSError, ValueError):
        return linecache.cache.get(file) and _text(file)
    return status.st_mtime_ns, status.st_size


@functools.lru_cache(maxsize=64)
def _comments(file: str, changed_at: object) -> dict[int, Ignore]:
    return ignores_in(_text(file))


def _text(file: str) -> str:
    try:
        return text_of(file)
    except (OSError, ValueError):  # such as a notebook's cell
        return "".join(linecache.getlines(file))


def _definitions(text: str) -> dict[str, list[_Definition]]:
    """Map each qualified name in a module's text to the statements that define it."""
    found: dict[str, list[_Definition]] = {}
    try:
        pending: list[tuple[str, ast.AST]] = [("", parsed(text))]
    except UNREADABLE:  # it has been edited since it was imported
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


def head_of(file: str, node: _Definition) -> Location:
    """Return the location of a `def` or `class` line, with its decorators."""
    first = min([node.lineno, *(each.lineno for each in node.decorator_list)])
    return Location(file, node.lineno, range(first, max(node.lineno + 1, node.body[0].lineno)))


class Sources:
    """Finds the statements of live classes and functions. It parses a file at most once."""

    def __init__(self) -> None:
        self._texts: dict[str, str] = {}
        self._files: dict[str, dict[str, list[_Definition]]] = {}

    def text(self, file: str) -> str:
        if file not in self._texts:
            self._texts[file] = _text(file)
        return self._texts[file]

    def _nodes(self, file: str, qualified_name: str) -> list[_Definition]:
        if file not in self._files:
            self._files[file] = _definitions(self.text(file))
        return self._files[file].get(qualified_name, [])

    def definition_of(self, function: object) -> ast.FunctionDef | ast.AsyncFunctionDef | None:
        file, line = location_of(function) or ("<unknown>", 0)
        written = innermost(function)
        nodes = self._nodes(file, written.__code__.co_qualname if written else "")
        functions = (node for node in nodes if not isinstance(node, ast.ClassDef))
        return next((node for node in functions if line in head_of(file, node).span), None)

    def of_function(self, function: object) -> Location:
        file, line = location_of(function) or ("<unknown>", 0)
        node = self.definition_of(function)
        return Location(file, line) if node is None else head_of(file, node)

    def of_class(self, cls: type, attribute: str | None = None) -> Location:
        """Locate the class statement, or the assignment to one of its attributes."""
        file, hint, node = self._statement_of(cls)
        if node is None:
            return Location(file, hint or 1)
        return _assignment(file, node.body, attribute) or head_of(file, node)

    def text_of_class(self, cls: type) -> str | None:
        file, _, node = self._statement_of(cls)
        if node is None:
            return None
        return "\n".join(self.text(file).split("\n")[node.lineno - 1 : node.end_lineno])

    def bases_of(self, cls: type) -> tuple[list[str], list[str]]:
        """Return the class's bases and its keywords, as its statement spells them."""
        node = self._statement_of(cls)[2]
        if not isinstance(node, ast.ClassDef):
            return [], []
        return [*map(ast.unparse, node.bases)], [*map(ast.unparse, node.keywords)]

    def _statement_of(self, cls: type) -> tuple[str, int, _Definition | None]:
        """Return the class's file, a line that is probably inside it, and its statement."""
        own = sorted(filter(None, map(location_of, vars(cls).values())))
        own = [each for each in own if not each[0].startswith("<mcombo")]
        module = vars(sys.modules.get(cls.__module__, sys))
        file = module.get("__file__") or (own[0][0] if own else "<unknown>")
        hint = vars(cls).get("__firstlineno__") or next((n for f, n in own if f == file), 0)

        def rank(node: _Definition) -> tuple[bool, int]:
            """Rank a statement of that name. The one with the methods wins, or else the last."""
            return head_of(file, node).span.start <= hint <= (node.end_lineno or 0), node.lineno

        return file, hint, max(self._nodes(file, cls.__qualname__), key=rank, default=None)

    def of_variable(self, file: str, name: str) -> Location:
        try:
            body = parsed(self.text(file)).body
        except UNREADABLE:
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
