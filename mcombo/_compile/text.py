"""The text under construction: its functions, their parameters and the values that they name.

Only checked identifiers reach the text. Every other value is bound to a name of our own.
"""

from __future__ import annotations

import functools
import keyword
from types import FunctionType
from typing import Any

from mcombo._compile import source
from mcombo._reflect.parameters import Parameters

SOURCE = "__mcombo_source__"


def is_identifier(name: str) -> bool:
    # Python normalises other letters in source, which could change the name.
    return (
        name.isidentifier() and not keyword.iskeyword(name) and (name.isascii() or _is_normal(name))
    )


def _is_normal(name: str) -> bool:
    import unicodedata

    return unicodedata.is_normalized("NFKC", name)


class Arguments:
    """How a generated function takes the call's arguments, and passes them on."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters  # the receiver included
        self.receiver = parameters.positional[0]
        self.names, self.header, self.arguments = _spelling(
            parameters[:5], tuple(parameters.defaults)
        )
        self.variables = f"{', '.join(self.names)},"


@functools.lru_cache(maxsize=512)
def _spelling(
    shape: tuple[tuple[str, ...], int, str | None, tuple[str, ...], str | None],
    optional: tuple[str, ...],
) -> tuple[tuple[str, ...], str, str]:
    parameters = Parameters(*shape)
    if not all(map(is_identifier, parameters.names)):
        raise ValueError("only identifiers may become source text")

    def declared(names: tuple[str, ...]) -> list[str]:
        return [f"{name}=..." if name in optional else name for name in names]

    stars = [f"*{parameters.var_positional}"] if parameters.var_positional else []
    double_stars = [f"**{parameters.var_keyword}"] if parameters.var_keyword else []
    keywords = [f"{name}={name}" for name in parameters.keyword_only]
    passed = (*parameters.positional[1:], *stars, *keywords, *double_stars)
    return parameters.names, parameters.joined(declared), "".join(f", {each}" for each in passed)


PACKED = Arguments(Parameters(("self",), 1, "args", (), "kwargs"))


class FunctionText:
    """One generated function."""

    def __init__(self, name: str, arguments: Arguments, is_async: bool, header: str = "") -> None:
        self.name = name
        self.arguments = arguments
        self.has_own_header = bool(header)
        self.lines = [f"{'async ' * is_async}def {name}({header or arguments.header}):"]
        self.depth = 1

    def add(self, line: str) -> None:
        self.lines.append("    " * self.depth + line)

    def block(self, line: str) -> FunctionText:
        """Use in a `with` statement, to indent what is added inside."""
        self.add(line)
        return self

    def __enter__(self) -> None:
        self.depth += 1

    def __exit__(self, *details: object) -> None:
        if self.lines[-1].endswith(":"):
            self.add("pass")
        self.depth -= 1


class ModuleText:
    def __init__(self, taken: tuple[str, ...]) -> None:
        self.prefix = "_"
        names = " " + " ".join(taken)
        while f" {self.prefix}" in names:
            self.prefix += "m"
        self.functions: list[FunctionText] = []
        self.values: dict[str, object] = {}
        self._counts: dict[str, int] = {}
        self._blanks: dict[str, str] = {}

    def fresh(self, role: str) -> str:
        self._counts[role] = count = self._counts.get(role, 0) + 1
        return f"{self.prefix}{role}_{count}"

    def bind(self, role: str, value: object) -> str:
        name = self.fresh(role)
        self.values[name] = value
        return name

    def bind_once(self, role: str, value: object) -> str:
        self.values[self.prefix + role] = value
        return self.prefix + role

    def bind_all(self, **values: Any) -> None:
        for role, value in values.items():
            self.values[self.prefix + role] = value

    def spelled(self, identifier: str) -> str:
        """A blank for a function's or attribute's name, so that the shape compiles only once."""
        return self._blanks.setdefault(identifier, f"{self.prefix}blank_{len(self._blanks)}_")

    def out(
        self, name: str, arguments: Arguments, is_async: bool, header: str = ""
    ) -> FunctionText:
        self.functions.append(FunctionText(name, arguments, is_async, header))
        return self.functions[-1]

    def build(self, label: str, module_name: str) -> FunctionType:
        """Make every out a function, and return the first."""
        text = "\n\n".join("\n".join(out.lines) for out in self.functions) + "\n"
        names = {blank: identifier for identifier, blank in self._blanks.items()}
        shown = text
        for blank, identifier in names.items():
            shown = shown.replace(f" {blank}(", f" {identifier}(").replace(
                f".{blank} ", f".{identifier} "
            )
        listing = source.listed(label, shown)
        namespace = {**self.values, "__name__": module_name, SOURCE: listing}
        functions = []
        for out, code in zip(self.functions, source.code_in(text), strict=True):
            name = names.get(code.co_name, code.co_name)
            code = code.replace(
                co_filename=listing.filename,
                co_name=name,
                co_qualname=name,
                co_names=tuple(map(names.get, code.co_names, code.co_names)),
            )
            function = FunctionType(code, namespace)
            if not out.has_own_header:
                set_defaults(function, out.arguments.parameters)
            functions.append(function)
        namespace.update((function.__name__, function) for function in functions[1:])
        return functions[0]


def set_defaults(function: FunctionType, parameters: Parameters) -> None:
    defaults = parameters.defaults
    if defaults:
        function.__defaults__ = (
            tuple(defaults[n] for n in parameters.positional if n in defaults) or None
        )
        function.__kwdefaults__ = {
            n: defaults[n] for n in parameters.keyword_only if n in defaults
        } or None
