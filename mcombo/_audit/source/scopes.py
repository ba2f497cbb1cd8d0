"""List the statements that bind each name in a module, a class or a function."""

from __future__ import annotations

import ast
import enum
import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mcombo._audit.bodies import Function
from mcombo._audit.source.modules import Module
from mcombo._audit.source.outlines import has_a_class, with_its_body

Definition = ast.ClassDef | Function


class Odds(enum.Enum):
    """How likely a block is to have run."""

    NEVER = enum.auto()
    MAYBE = enum.auto()
    SURELY = enum.auto()
    FALLBACK = enum.auto()  # an `except`


class Arm(NamedTuple):
    """One block of a compound statement."""

    statement: ast.stmt
    number: int
    odds: Odds


class Point(NamedTuple):
    """A point in the source at which a name is bound or looked up, with the blocks around it."""

    order: tuple[float, int]
    arms: tuple[Arm, ...] = ()

    def odds_from(self, user: Point) -> Odds:
        """Return how likely the statement here is to have run, by the time that `user` does."""
        theirs = {arm.statement: arm.number for arm in user.arms}
        if self.order > user.order or any(
            theirs.get(arm.statement, arm.number) != arm.number for arm in self.arms
        ):
            return Odds.NEVER
        odds = {arm.odds for arm in self.arms if arm.statement not in theirs}
        return next((o for o in (Odds.NEVER, Odds.FALLBACK, Odds.MAYBE) if o in odds), Odds.SURELY)


AT_THE_END = Point((float("inf"), 0))


class Import(NamedTuple):
    module: str
    level: int = 0
    name: str | None = None


class Binding:
    """One statement's binding of one name."""

    def __init__(
        self,
        scope: Scope,
        statement: ast.stmt,
        arms: tuple[Arm, ...],
        meaning: Definition | ast.expr | Import | None,  # None if we can't tell
    ) -> None:
        self.scope = scope
        self.meaning = meaning
        self.start = Point((statement.lineno, statement.col_offset), arms)
        is_simple = meaning is not None
        end = (statement.end_lineno or 0, statement.end_col_offset or 0)
        self.end = Point(end, arms) if is_simple else self.start

    @functools.cached_property
    def inner(self) -> Scope:
        """The scope that this `class` or `def` statement opens."""
        assert isinstance(self.meaning, Definition)
        return Scope(self.scope.module, self.meaning, self)


class Scope:
    def __init__(
        self, module: Module, node: ast.Module | Definition, opener: Binding | None = None
    ) -> None:
        self.module = module
        self.opener = opener
        self.is_class = isinstance(node, ast.ClassDef)
        self.is_function = isinstance(node, Function)
        self.prefix: str = ""  # of qualified names
        if opener is not None and isinstance(node, Definition):
            self.prefix = opener.scope.prefix + node.name + ("." if self.is_class else ".<locals>.")
        self.bindings: dict[str, list[Binding]] = {}  # under "*" for imports of everything
        self.definitions: list[Binding] = []
        self.changes_to_all: list[ast.AST] = []
        if isinstance(node, Function):
            node = with_its_body(node, module.lines)
            for each in ast.iter_child_nodes(node.args):
                if isinstance(each, ast.arg):
                    self._bind(each.arg, node, (), None)
        self._read(node.body, ())

    def classes(self) -> Iterator[Binding]:
        """Yield the class statements in this scope, nested and local ones too."""
        for each in self.definitions:
            node = each.meaning
            assert isinstance(node, Definition)
            if isinstance(node, ast.ClassDef):
                yield each
            if has_a_class(node, self.module.class_lines):
                yield from each.inner.classes()

    def _bind(
        self,
        name: str,
        statement: ast.stmt,
        arms: tuple[Arm, ...],
        meaning: Definition | ast.expr | Import | None,
    ) -> Binding:
        binding = Binding(self, statement, arms, meaning)
        self.bindings.setdefault(name, []).append(binding)
        return binding

    def _assign(
        self, target: ast.AST, statement: ast.stmt, arms: tuple[Arm, ...], value: ast.expr | None
    ) -> None:
        if isinstance(target, ast.Name):
            self._bind(target.id, statement, arms, value)
            if target.id == "__all__":
                self.changes_to_all.append(getattr(statement, "value", None) or statement)
        elif isinstance(target, ast.Tuple | ast.List):
            for each in target.elts:
                self._assign(each, statement, arms, None)

    def _read(self, block: Sequence[ast.stmt], arms: tuple[Arm, ...]) -> None:
        for statement in block:
            match statement:
                case ast.FunctionDef() | ast.ClassDef() | ast.AsyncFunctionDef():
                    self.definitions.append(self._bind(statement.name, statement, arms, statement))
                case ast.Assign(targets=targets, value=value):
                    for target in targets:
                        self._assign(target, statement, arms, value)
                case ast.Expr(value=ast.Call(func=ast.Attribute(value=ast.Name(id="__all__")))):
                    self.changes_to_all += getattr(statement.value, "args", [])
                case ast.ImportFrom(module=module, level=level, names=names):
                    for each in names:
                        meaning = Import(module or "", level, each.name)
                        self._bind(each.asname or each.name, statement, arms, meaning)
                case ast.Import(names=names):
                    for each in names:
                        bound = each.name if each.asname else each.name.partition(".")[0]
                        self._bind(each.asname or bound, statement, arms, Import(bound))
                case ast.AnnAssign(target=target, value=ast.expr() as value):
                    self._assign(target, statement, arms, value)
                case ast.AugAssign(target=target):
                    self._assign(target, statement, arms, None)
                case ast.With(items=items, body=body) | ast.AsyncWith(items=items, body=body):
                    for item in items:
                        self._assign(item.optional_vars or item, statement, arms, None)
                    self._read(body, arms)
                case _:
                    for number, (inner, odds) in enumerate(self._blocks(statement, arms)):
                        self._read(inner, (*arms, Arm(statement, number, odds)))
                    self._read(getattr(statement, "finalbody", ()), arms)

    def _blocks(
        self, statement: ast.stmt, arms: tuple[Arm, ...]
    ) -> list[tuple[list[ast.stmt], Odds]]:
        """Return the blocks of a compound statement, each with how likely it is to run."""
        match statement:
            case ast.If(test=test, body=body, orelse=otherwise):
                outcome = self.module.interpreter.outcome_of(test)
                if outcome is None:
                    return [(body, Odds.MAYBE), (otherwise, Odds.MAYBE)]
                taken, left = (body, otherwise) if outcome else (otherwise, body)
                return [(taken, Odds.SURELY), (left, Odds.NEVER)]
            case ast.Try() | ast.TryStar():
                fallbacks = [(each.body, Odds.FALLBACK) for each in statement.handlers]
                return [(statement.body + statement.orelse, Odds.SURELY), *fallbacks]
            case ast.For() | ast.AsyncFor() | ast.While():
                self._assign(getattr(statement, "target", statement), statement, arms, None)
                return [(statement.body + statement.orelse, Odds.MAYBE)]
            case ast.Match(cases=cases):
                return [(each.body, Odds.MAYBE) for each in cases]
        return []

    def exports(self, name: str) -> bool:
        """Whether `import *` takes the name, if it is bound here."""
        listed, is_whole = self._all
        return name in listed or not (is_whole or name.startswith("_"))

    @functools.cached_property
    def _all(self) -> tuple[set[object], bool]:
        nodes = [node for each in self.changes_to_all for node in ast.walk(each)]
        is_whole = bool(nodes) and not any(isinstance(node, ast.Name) for node in nodes)
        return {node.value for node in nodes if isinstance(node, ast.Constant)}, is_whole
