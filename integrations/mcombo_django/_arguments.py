"""Give a function only the keyword arguments that it names."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Mapping
from typing import Any

from typing_extensions import Format

# From 3.14, a signature would evaluate annotations that may name what doesn't exist yet.
_UNEVALUATED: Any = {"annotation_format": Format.STRING} if sys.version_info >= (3, 14) else {}


def parameters_of(function: Callable[..., Any]) -> list[inspect.Parameter]:
    return list(inspect.signature(function, **_UNEVALUATED).parameters.values())


class Wanted:
    """The parameters of a function after its first."""

    def __init__(self, function: Callable[..., Any]) -> None:
        try:
            parameters = parameters_of(function)
        except ValueError:  # such as `operator.attrgetter`
            parameters = []
        self.takes_all = any(each.kind is each.VAR_KEYWORD for each in parameters)
        named = [
            each
            for each in parameters[1:]
            if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        ]
        self.names = [each.name for each in named]
        self.required = [each.name for each in named if each.default is each.empty]

    def pick(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        if self.takes_all:
            return {k: v for k, v in arguments.items() if k != "instance" or k in self.names}
        return {name: arguments[name] for name in self.names if name in arguments}
