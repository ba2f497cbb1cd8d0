"""The text under construction: its functions, and the values that they name.

Only checked identifiers reach the text. Every other value is bound to a name of our own.
"""

from __future__ import annotations

import builtins
import functools
from collections.abc import Iterable
from types import FunctionType

from mcombo._compile import source
from mcombo._reflect.parameters import Parameters, is_identifier
from mcombo._reflect.styles import CallStyle

SOURCE = "__mcombo_source__"

_GENERATOR = CallStyle.GENERATOR.value
_Names = tuple[tuple[str, ...], int, str | None, tuple[str, ...], str | None]


def header_of(parameters: Parameters) -> str:
    """Defaults are left blank, and set on the function once it exists."""
    return _header(parameters[:5], tuple(parameters.defaults))


@functools.lru_cache(maxsize=512)
def _header(names: _Names, optional: tuple[str, ...]) -> str:
    parameters = Parameters(*names)
    if not all(map(is_identifier, parameters.names)):
        raise ValueError("only identifiers may become source text")
    return parameters.joined(lambda some: [f"{n}=..." if n in optional else n for n in some])


class FunctionText:
    """One generated function."""

    def __init__(self, name: str, parameters: Parameters, is_async: bool) -> None:
        self.name = self.called_as = name
        self.parameters = parameters
        self.lines = [f"{'async ' * is_async}def {name}({header_of(parameters)}):"]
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
    def __init__(self, taken: Iterable[str]) -> None:
        """`taken` are the users' parameter names, which none of ours may equal."""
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

    def bind_all(self, **values: object) -> None:
        for role, value in values.items():
            self.values[self.prefix + role] = value

    def spelled(self, identifier: str) -> str:
        """A blank for a function's or attribute's name, so that the shape compiles only once."""
        return self._blanks.setdefault(identifier, f"{self.prefix}blank_{len(self._blanks)}_")

    def function(self, name: str, parameters: Parameters, is_async: bool) -> FunctionText:
        self.functions.append(FunctionText(name, parameters, is_async))
        return self.functions[-1]

    def sibling(self) -> ModuleText:
        """An empty text in which this one's variables keep their meaning."""
        other = ModuleText(())
        other.prefix, other._counts = self.prefix, dict(self._counts)
        return other

    def build(self, label: str, module_name: str, generator_flags: int = 0) -> FunctionType:
        """Make every function, and return the first."""
        text = "\n\n".join("\n".join(each.lines) for each in self.functions) + "\n"
        names = {blank: identifier for identifier, blank in self._blanks.items()}
        shown = text
        for blank, identifier in names.items():
            shown = shown.replace(f" {blank}(", f" {identifier}(").replace(
                f".{blank} ", f".{identifier} "
            )
        listing = source.listed(label, shown)
        # C code that imports, such as `date.strftime`, looks for builtins in its caller's globals.
        namespace = {
            **self.values,
            "__name__": module_name,
            "__builtins__": builtins,
            SOURCE: listing,
        }
        functions = []
        for written, code in zip(self.functions, source.code_in(text), strict=True):
            name = names.get(code.co_name, code.co_name)
            code = code.replace(
                co_filename=listing.filename,
                co_flags=code.co_flags | generator_flags * bool(code.co_flags & _GENERATOR),
                co_name=name,
                co_qualname=name,
                co_names=tuple(map(names.get, code.co_names, code.co_names)),
            )
            functions.append(FunctionType(code, namespace))
            set_defaults(functions[-1], written.parameters)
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
