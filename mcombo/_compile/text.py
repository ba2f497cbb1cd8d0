"""Build up generated source text, and the values that it refers to.

Only checked identifiers reach the text. Every other value is bound to a name of our own.
"""

from __future__ import annotations

import builtins
import sys
from collections.abc import Iterable
from types import FunctionType

from mcombo._compile import source
from mcombo._reflect.parameters import Parameters, is_identifier
from mcombo._reflect.styles import CallStyle
from mcombo._reflect.wrappers import SOURCE

_GENERATOR = CallStyle.GENERATOR.value


def header_of(parameters: Parameters) -> str:
    """Spell the parameters for a `def`. The defaults are set later, by `set_defaults`."""
    if not all(map(is_identifier, parameters.names)):
        raise ValueError("only identifiers may become source text")
    optional = parameters.defaults
    return parameters.joined(lambda some: [f"{n}=..." if n in optional else n for n in some])


class FunctionText:
    """One generated function."""

    def __init__(self, name: str, parameters: Parameters, is_async: bool) -> None:
        self.name = self.called_as = name
        self.parameters = parameters
        self.lines = [f"{'async def' if is_async else 'def'} {name}({header_of(parameters)}):"]
        self.depth = 1
        self.has_yield = False
        self.is_call_next = False  # which users see, so it takes the target's name

    def yielding(self, value: str) -> str:
        self.has_yield = True
        return f"yield {value}"

    def add(self, line: str) -> None:
        self.lines.append("    " * self.depth + line)

    def block(self, line: str) -> FunctionText:
        """Add a line that starts a block. Use this in a `with`, to indent what is added inside."""
        self.add(line)
        return self

    def __enter__(self) -> None:
        self.depth += 1

    def __exit__(self, *details: object) -> None:
        if self.lines[-1].endswith(":"):
            self.add("pass")
        self.depth -= 1


class ModuleText:
    """The generated functions of one combined method, and the globals that they share."""

    def __init__(self, taken: Iterable[str]) -> None:
        """Choose a prefix for our own names that none of the users' names in `taken` has."""
        self.prefix = "_"
        names = " " + " ".join(taken)
        while f" {self.prefix}" in names:
            self.prefix += "m"
        self.functions: list[FunctionText] = []
        self.values: dict[str, object] = {}
        self._counts: dict[str, int] = {}

    def fresh(self, role: str) -> str:
        """Return a new variable name."""
        self._counts[role] = count = self._counts.get(role, 0) + 1
        return f"{self.prefix}{role}_{count}"

    def bind(self, role: str, value: object) -> str:
        """Make a value a global of the text under a new name, and return that name."""
        name = sys.intern(self.fresh(role))
        self.values[name] = value
        return name

    def bind_once(self, role: str, value: object) -> str:
        """Make a value a global of the text under the one name for its role, and return that."""
        name = sys.intern(self.prefix + role)  # as every function's globals keep it
        self.values[name] = value
        return name

    def function(self, name: str, parameters: Parameters, is_async: bool) -> FunctionText:
        self.functions.append(FunctionText(name, parameters, is_async))
        return self.functions[-1]

    def names_so_far(self) -> tuple[str, dict[str, int]]:
        return self.prefix, dict(self._counts)

    @classmethod
    def continuing(cls, prefix: str, counts: dict[str, int]) -> ModuleText:
        """Start an empty text whose new names clash with none that an earlier text has used."""
        text = cls(())
        text.prefix, text._counts = prefix, dict(counts)
        return text

    def build(
        self, module_name: str, qualified_name: str, name: str, generator_flags: int = 0
    ) -> FunctionType:
        """Make every function, and return the first."""
        text = "\n\n".join(["\n".join(each.lines) for each in self.functions]) + "\n"
        listing = source.listed(f"{module_name}.{qualified_name}", text)
        # C code that imports, such as `date.strftime`, looks for builtins in its caller's globals.
        namespace = {
            **self.values,
            "__name__": module_name,
            "__builtins__": builtins,
            SOURCE: listing,
        }
        # Without the first one's name, all methods of one shape have one text, compiled once.
        nameless = text.replace(f"def {self.functions[0].name}(", "def method(", 1)
        functions: list[FunctionType] = []
        for written, code in zip(self.functions, source.code_in(nameless), strict=True):
            flags = code.co_flags | (generator_flags if code.co_flags & _GENERATOR else 0)
            code = code.replace(
                co_name=written.name,
                co_qualname=written.name,
                co_filename=listing.filename,
                co_flags=flags,
            )
            function = FunctionType(code, namespace)
            set_defaults(function, written.parameters)
            if functions:
                namespace[function.__name__] = function
            if written.is_call_next:
                function.__name__, function.__qualname__ = name, qualified_name
            functions.append(function)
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
