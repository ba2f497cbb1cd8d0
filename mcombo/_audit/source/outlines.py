"""Keep a syntax tree without its functions' bodies, and parse a body again when a rule needs it.

The bodies are most of a tree's memory, and the rules look into few of them.
"""

from __future__ import annotations

import ast
import bisect
from collections.abc import Sequence

from mcombo._audit.bodies import Function
from mcombo._audit.files import parsed


class _Omitted(ast.Pass):
    """Stands where a function's body began."""


def has_a_class(node: ast.stmt, class_lines: Sequence[int]) -> bool:
    """Whether one of the lines that may start a class is inside this statement."""
    return bisect.bisect(class_lines, node.lineno) < bisect.bisect(
        class_lines, node.end_lineno or 0
    )


def omit_bodies(block: Sequence[ast.stmt], class_lines: Sequence[int]) -> None:
    """Empty each function and method in the block, unless it may define a class."""
    for node in block:
        if isinstance(node, Function) and not has_a_class(node, class_lines):
            node.body = [ast.copy_location(_Omitted(), node.body[0])]
            node.args = ast.arguments([], [], None, [], [], None, [])
        elif isinstance(node, ast.ClassDef | Function):
            omit_bodies(node.body, class_lines)


def with_its_body(function: Function, lines: Sequence[str]) -> Function:
    if not isinstance(function.body[0], _Omitted):
        return function
    own = "\n".join(lines[function.lineno - 1 : function.end_lineno]).lstrip()
    [whole] = parsed("\n" * (function.lineno - 1) + own).body  # which keeps the lines' numbers
    assert isinstance(whole, Function)
    whole.decorator_list = function.decorator_list
    return whole
