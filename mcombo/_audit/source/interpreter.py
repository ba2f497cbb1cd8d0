"""Ask a Python what no source can tell: its path, its version and its compiled classes."""

from __future__ import annotations

import ast
import subprocess
import sys
from operator import eq, ge, gt, le, lt, ne
from typing import Any, NamedTuple

from mcombo._audit.files import BadTarget

_FACTS = "sys.path, tuple(sys.version_info), sys.platform, sys.builtin_module_names"
_COMPILED = """
import sys
module = __import__(sys.argv[1])
key = lambda cls: (cls.__module__, cls.__qualname__)
names = {name: key(v) if isinstance(v, type) else None for name, v in vars(module).items()}
every = [cls for v in vars(module).values() if isinstance(v, type) for cls in v.__mro__]
print(ascii((names, {key(c): ([*map(key, c.__bases__)], [*vars(c)]) for c in every})))
"""
Key = tuple[str, str]  # a class's module and qualified name


class Compiled(NamedTuple):
    names: dict[str, Key | None]  # None for what is no class
    classes: dict[Key, tuple[list[Key], list[str]]]  # their bases and their attributes


class Interpreter:
    def __init__(self, executable: str | None = None) -> None:
        self._executable = executable or sys.executable
        if executable is None:
            facts = sys.path, tuple(sys.version_info), sys.platform, sys.builtin_module_names
        elif (facts := self._ask("-c", f"import sys; print(ascii(({_FACTS})))")) is None:
            raise BadTarget(f"{executable} is no Python that can be run")
        self.path, self.version, self.platform, self.builtin_modules = facts

    def compiled(self, standard_module: str) -> Compiled:
        """In a process with only the standard library on its path, as the import may bring more."""
        return Compiled(*self._ask("-I", "-S", "-c", _COMPILED, standard_module) or ({}, {}))

    def _ask(self, *arguments: str) -> Any:
        try:
            done = subprocess.run(
                [self._executable, *arguments], stdin=subprocess.DEVNULL, capture_output=True
            )
            answer = ast.literal_eval(done.stdout.splitlines()[-1].decode())
        except (OSError, IndexError, SyntaxError, ValueError):
            return None
        return answer if isinstance(answer, tuple) else None

    def outcome_of(self, test: ast.expr) -> bool | None:
        """Of an `if` that asks only about this Python. None for any other."""
        match test:
            case ast.Name(id="TYPE_CHECKING") | ast.Attribute(attr="TYPE_CHECKING"):
                return False
            case ast.Constant(value=value):
                return bool(value)
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                outcome = self.outcome_of(operand)
                return None if outcome is None else not outcome
            case ast.BoolOp(op=operator, values=values):
                outcomes, decisive = {*map(self.outcome_of, values)}, isinstance(operator, ast.Or)
                if decisive in outcomes:
                    return decisive
                return None if None in outcomes else not decisive
            case ast.Compare(left=left, ops=[operator], comparators=[right]):
                return self._comparison(ast.unparse(left), type(operator), right)
        return None

    def _comparison(self, asked: str, operator: type[ast.cmpop], right: ast.expr) -> bool | None:
        facts: dict[str, Any] = {
            "sys.version_info": self.version,
            "sys.version_info[:2]": self.version[:2],
            "sys.version_info[0]": self.version[0],
            "sys.platform": self.platform,
        }
        try:
            return bool(_COMPARISONS[operator](facts[asked], ast.literal_eval(right)))
        except (KeyError, TypeError, ValueError):
            return None


_COMPARISONS = {ast.Eq: eq, ast.NotEq: ne, ast.Lt: lt, ast.LtE: le, ast.Gt: gt, ast.GtE: ge}
