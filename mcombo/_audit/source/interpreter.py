"""Ask a Python what no source can tell: its path, its version and its compiled classes."""

from __future__ import annotations

import ast
import os
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from operator import eq, ge, gt, le, lt, ne
from pathlib import Path
from typing import Any, NamedTuple

from mcombo._audit.files import BadTarget
from mcombo._audit.source.environments import (
    nearby_environments,
    site_packages_of,
    with_pth_folders,
)

# Under `-S`, importing `site` reads no `.pth` file and no `sitecustomize`.
_FACTS = """
import site, sys
packages = [site.getusersitepackages(), *site.getsitepackages()]
facts = tuple(sys.version_info), sys.platform, sys.builtin_module_names
print(ascii((sys.executable, sys.path, packages, *facts)))
"""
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
    """The names and classes of a standard module that has no source."""

    names: dict[str, Key | None]  # None for what is no class
    classes: dict[Key, tuple[list[Key], list[str]]]  # their bases and their attributes


def _is_standard(folder: Path) -> bool:
    library = Path(sysconfig.get_path("stdlib"))
    return folder in (library, library / "lib-dynload", library.parent / "DLLs")


class Interpreter:
    """The Python that the linted code is meant for: its version, and where it imports from.

    `python` is an executable or an environment's folder. Without it, environments near `targets`
    are used.
    """

    def __init__(self, python: str | None = None, targets: Sequence[Path] = ()) -> None:
        self._executable = sys.executable
        self.version, self.platform = tuple(sys.version_info), sys.platform
        self.builtin_modules = sys.builtin_module_names
        running = [Path(each) for each in sys.path]
        standard = [each for each in running if _is_standard(each)]
        if python is None:
            folders = [*targets[:1], Path.cwd()]
            packages = [f for e in nearby_environments(folders) for f in site_packages_of(e)]
            self.path = [*standard, *with_pth_folders(packages), *running]
            return
        if Path(python).is_dir():
            if not (packages := site_packages_of(Path(python))):
                raise BadTarget(f"{python} is no Python environment, as it has no site-packages")
        else:
            standard, packages = self._ask_about(python)
        extra = map(Path, filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep)))
        self.path = [*extra, *standard, *with_pth_folders(packages)]

    def _ask_about(self, executable: str) -> tuple[list[Path], list[Path]]:
        """Ask another Python for its version and platform, and use those from now on.

        Returns the folders of its standard library, and those of its packages.
        """
        self._executable = executable
        if (facts := self._ask("-I", "-S", "-c", _FACTS)) is None:
            raise BadTarget(f"{executable} is no Python that can be run")
        real, standard, packages, self.version, self.platform, self.builtin_modules = facts
        environment = Path(real).parent.parent
        if (environment / "pyvenv.cfg").is_file():  # which only `site` would have noticed
            packages = site_packages_of(environment)
        return [*map(Path, standard)], [*map(Path, packages)]

    def compiled(self, standard_module: str) -> Compiled:
        """Import a compiled standard module in another process, and return what it has.

        That process has only the standard library on its path, as the import may bring in more
        modules.
        """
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
        """Return the truth of a test that asks only about this Python, or None for any other."""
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
