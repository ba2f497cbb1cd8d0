"""The plugin's class, whose hooks mypy calls."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable
from typing import Any

from mypy.checker import TypeChecker
from mypy.nodes import CallExpr, Context, Decorator
from mypy.options import Options
from mypy.plugin import ClassDefContext, FunctionContext, MethodContext, Plugin
from mypy.types import Type

from mcombo_mypy._class_body import CHECKPOINT, ClassBody
from mcombo_mypy._declarations import DECORATORS
from mcombo_mypy._fit import Fit, check_inherited_hooks

_OLDEST_MYPY = (2, 5)
_DECORATOR_TYPES = ("_Unchanged", "_ResultIgnored", "_NextSupplied", "_NextOptional")
_APPLICATIONS = {f"mcombo.{name}.__call__" for name in _DECORATOR_TYPES}


class McomboPlugin(Plugin):
    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self._is_asking_others = False
        self._methods: dict[Context, Decorator] = {}  # by each decorator on them
        self._checkpoints: set[Context] = set()

    def get_customize_class_mro_hook(
        self, fullname: str
    ) -> Callable[[ClassDefContext], None] | None:
        # The only hook that comes before a class's body is read.
        return None if self._is_asking_others else self._on_class

    def _on_class(self, context: ClassDefContext) -> None:
        # mypy runs only the first plugin that wants a class, and django-stubs wants some too.
        analyzer: Any = context.api
        self._is_asking_others = True
        try:
            other = analyzer.plugin.get_customize_class_mro_hook(context.cls.fullname)
        finally:
            self._is_asking_others = False
        if other is not None:
            other(context)
        body = ClassBody(context)
        body.rewrite()
        if (checkpoint := body.add_checkpoint()) is not None:
            self._checkpoints.add(checkpoint)
        for node in body.decorated():
            self._methods.update(dict.fromkeys(node.original_decorators, node))

    def get_function_hook(self, fullname: str) -> Callable[[FunctionContext], Type] | None:
        return self._on_decorating if fullname in DECORATORS else None

    def get_method_hook(self, fullname: str) -> Callable[[MethodContext], Type] | None:
        if fullname == f"builtins.int.{CHECKPOINT}":
            return self._on_checkpoint
        return self._on_decorating if fullname in _APPLICATIONS else None

    def _on_checkpoint(self, context: MethodContext) -> Type:
        checker = context.api
        if context.context in self._checkpoints and isinstance(checker, TypeChecker):
            if (info := checker.scope.active_class()) is not None:
                check_inherited_hooks(checker, info)
        return context.default_return_type

    def _on_decorating(self, context: FunctionContext | MethodContext) -> Type:
        checker, node = context.api, self._methods.get(context.context)
        # `before("save")` only makes the decorator, which is then applied as a method call.
        is_making = isinstance(context, FunctionContext) and isinstance(context.context, CallExpr)
        if node is None or is_making or not isinstance(checker, TypeChecker):
            return context.default_return_type
        fit = Fit(checker, node.func.info, node)
        fit.check()
        return fit.as_callers_see_it(context.default_return_type)


def plugin(version: str) -> type[Plugin]:
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < _OLDEST_MYPY:
        print(
            f"mcombo_mypy needs mypy {'.'.join(map(str, _OLDEST_MYPY))} or later. With {version} "
            "it misses some mistakes. Upgrade mypy.",
            file=sys.stderr,
        )
    return McomboPlugin
