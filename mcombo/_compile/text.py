"""The text under construction: its functions, and the values that they name.

Only checked identifiers reach the text. Every other value is bound to a name of our own.
"""

from __future__ import annotations

import builtins
import functools
from collections.abc import Iterable, Sequence
from types import CodeType, FunctionType

from mcombo._compile import source
from mcombo._reflect.parameters import Layout, Parameters, is_identifier
from mcombo._reflect.styles import CallStyle

SOURCE = "__mcombo_source__"

_GENERATOR = CallStyle.GENERATOR.value


def header_of(parameters: Parameters) -> str:
    """Defaults are left blank, and set on the function once it exists."""
    return _header(parameters.layout, tuple(parameters.defaults))


@functools.lru_cache(maxsize=512)
def _header(layout: Layout, optional: tuple[str, ...]) -> str:
    parameters = Parameters(*layout)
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

    def emptied(self, spelt: Sequence[str] = ()) -> ModuleText:
        """The same lines with no values yet, and these identifiers in their blanks."""
        text = ModuleText(())
        text.prefix, text.functions = self.prefix, self.functions
        for identifier in spelt:
            text.spelled(identifier)
        return text

    def names_so_far(self) -> tuple[str, dict[str, int]]:
        return self.prefix, dict(self._counts)

    @classmethod
    def continuing(cls, prefix: str, counts: dict[str, int]) -> ModuleText:
        """An empty text in which another's variables keep their meaning."""
        text = cls(())
        text.prefix, text._counts = prefix, dict(counts)
        return text

    def build(self, label: str, module_name: str, generator_flags: int = 0) -> FunctionType:
        """Make every function, and return the first."""
        text = "\n\n".join(["\n".join(each.lines) for each in self.functions]) + "\n"
        names = dict(zip(self._blanks.values(), self._blanks, strict=True))
        fill = _filled_in_once if len(text) <= source.LONGEST_CACHED else _filled_in
        shown, codes = fill(text, tuple(names.items()), generator_flags)
        listing = source.listed(label, shown)
        # C code that imports, such as `date.strftime`, looks for builtins in its caller's globals.
        namespace = {
            **self.values,
            "__name__": module_name,
            "__builtins__": builtins,
            SOURCE: listing,
        }
        functions: list[FunctionType] = []
        for written, code in zip(self.functions, codes, strict=True):
            function = FunctionType(code.replace(co_filename=listing.filename), namespace)
            set_defaults(function, written.parameters)
            if functions:
                namespace[function.__name__] = function
            functions.append(function)
        return functions[0]


def _filled_in(
    text: str, blanks: tuple[tuple[str, str], ...], generator_flags: int
) -> tuple[str, list[CodeType]]:
    """The text and its code, with the real identifiers."""
    shown, names, codes = text, dict(blanks), []
    for blank, identifier in blanks:
        shown = shown.replace(f" {blank}(", f" {identifier}(")
        shown = shown.replace(f".{blank} ", f".{identifier} ")
    for code in source.code_in(text):
        name = names.get(code.co_name, code.co_name)
        flags = code.co_flags | generator_flags * bool(code.co_flags & _GENERATOR)
        used = tuple(map(names.get, code.co_names, code.co_names))
        codes.append(code.replace(co_flags=flags, co_name=name, co_qualname=name, co_names=used))
    return shown, codes


# Subclasses that add nothing have the very text of their base.
_filled_in_once = functools.lru_cache(maxsize=256)(_filled_in)


def set_defaults(function: FunctionType, parameters: Parameters) -> None:
    defaults = parameters.defaults
    if defaults:
        function.__defaults__ = (
            tuple(defaults[n] for n in parameters.positional if n in defaults) or None
        )
        function.__kwdefaults__ = {
            n: defaults[n] for n in parameters.keyword_only if n in defaults
        } or None
