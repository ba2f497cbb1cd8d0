"""Import all the modules that some names, files and folders stand for."""

from __future__ import annotations

import ast
import importlib
import importlib.util
import sys
from collections.abc import Callable, Iterator, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from mcombo._audit.files import (
    UNREADABLE,
    BadTarget,
    Exclusion,
    children,
    files_in,
    home_of,
    is_package,
    parsed,
    text_of,
)
from mcombo._errors import CombinationError


class NotImported(NamedTuple):
    module: str
    file: str
    reason: str

    def __str__(self) -> str:
        return f"{self.module} can't be imported: {self.reason}"


def describe(error: BaseException) -> str:
    if isinstance(error.__cause__, CombinationError):  # as Python 3.11 wraps it
        error = error.__cause__
    return " ".join(f"{type(error).__name__}: {error}".split())


def classes_in(holder: object, module: str, seen: set[int] | None = None) -> Iterator[type]:
    """Yield the classes that a module defines, nested ones too."""
    seen = set() if seen is None else seen
    for value in list(vars(holder).values()):
        if issubclass(type(value), type) and value.__module__ == module and id(value) not in seen:
            seen.add(id(value))
            yield value
            yield from classes_in(value, module, seen)


class Loader:
    """Imports modules, and keeps them. One that fails is noted in `failures`, and stops nothing."""

    def __init__(
        self, exclusion: Exclusion | None = None, announce: Callable[[str], None] | None = None
    ) -> None:
        self.modules: dict[str, ModuleType] = {}
        self.failures: list[NotImported] = []
        self.has_passed_over = False  # a loose file with nothing to examine
        self._exclusion = exclusion or Exclusion()
        self._announce = announce or (lambda name: None)
        self._tried: set[str] = set()

    def add_module(self, module: ModuleType) -> None:
        """Add a module, and if it is a package, import all the modules below it."""
        self.modules[module.__name__] = module
        for folder in list(vars(module).get("__path__", ())):
            for path in _importable(Path(folder)):
                if "." in path.name.removesuffix(".py"):  # so no dotted name leads there
                    self._add_path(path, is_loose=True)
                else:
                    self.add_name(f"{module.__name__}.{path.stem}", path)

    def files_not_imported(self) -> list[Path]:
        paths = (Path(each.file) for each in self.failures if each.file)
        tops = (path.parent if path.name == "__init__.py" else path for path in paths)
        return [file for path in tops for file in files_in(path, self._exclusion)]

    def module_at(self, path: Path) -> ModuleType:
        if not path.is_file():
            raise BadTarget("there is no such file")
        name = _name_for(path.resolve())
        return _from_file(path.resolve()) if name is None else importlib.import_module(name)

    def add_target(self, target: str) -> None:
        path = Path(target)
        is_name = all(part.isidentifier() for part in target.split(".")) and path.suffix != ".py"
        if path.exists():
            self._add_path(path.resolve(), is_named=True)
        elif is_name and _exists(target):
            self.add_name(target, None)
        else:
            raise BadTarget("there is no such module, file or folder")

    def _add_path(self, path: Path, *, is_loose: bool = False, is_named: bool = False) -> None:
        """Import a file, or all that a folder has. A loose one is in no package."""
        if self._exclusion.covers("", path):
            return
        is_loose = is_loose or not any(map(is_package, (path, *path.parents)))
        if path.is_dir() and is_loose:
            for child in _importable(path):
                if child.name != "setup.py":
                    self._add_path(
                        child, is_loose=not is_package(child) and is_package(path.parent)
                    )
            return
        name = _name_for(path)
        if is_loose and not _may_hold_something(path, is_named=is_named):
            self._announce(name or str(path))
            self.has_passed_over = True
        elif name is None:
            self._import(str(path), path, lambda: _from_file(path))
        else:
            self.add_name(name, path, is_alone=path.is_file())

    def add_name(self, name: str, path: Path | None = None, *, is_alone: bool = False) -> None:
        if self._exclusion.covers(name, path):
            return
        module = self._import(name, path, lambda: importlib.import_module(name))
        if module is not None and not is_alone and vars(module).get("__name__") == name:
            self.add_module(module)

    def _import(
        self, name: str, path: Path | None, load: Callable[[], ModuleType]
    ) -> ModuleType | None:
        if name in self._tried:
            return self.modules.get(name)
        self._tried.add(name)
        self._announce(name)
        try:
            module = load()
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # `sys.exit` and pytest's skips are no `Exception`s
            path = path or _origin(name)
            file = "" if path is None else path / "__init__.py" if path.is_dir() else path
            self.failures.append(NotImported(name, str(file), describe(error)))
            return None
        if not issubclass(type(module), ModuleType):
            return None
        self.modules[name] = module
        return module


def _importable(folder: Path) -> Iterator[Path]:
    return (each for each in children(folder) if each.name not in ("__init__.py", "__main__.py"))


def _name_for(path: Path) -> str | None:
    """Put a file's folder on `sys.path`, and return its dotted name, or None if it has none."""
    root, parts = home_of(path)
    is_in_a_package, here = any(map(is_package, (path, *path.parents))), Path.cwd().resolve()
    if str(root) not in sys.path:
        sys.path.insert(0 if is_in_a_package else len(sys.path), str(root))
    # In a folder with no `__init__.py`, a module may import its neighbours by a relative name.
    if here in root.parents and "src" not in (outer := root.relative_to(here).parts):
        if not is_in_a_package and "." not in "".join(outer) and _exists(".".join(outer), root):
            parts = (*outer, *parts)
    name = ".".join(parts)
    if "." in "".join(parts):
        return None
    return name if path.is_dir() or path.name == "__init__.py" or _exists(name, path) else None


def _may_hold_something(script: Path, *, is_named: bool) -> bool:
    """Whether a file outside any package is worth running.

    It is if it mentions mcombo or defines a class. If the user named it, a function is enough.
    """
    try:
        text = text_of(script)
        nodes = [*ast.walk(parsed(text))]
    except UNREADABLE:  # which importing it will tell of
        return True
    kinds = (ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef) if is_named else ast.ClassDef
    calls = (node for node in nodes if isinstance(node, ast.Call) and len(node.args) == 3)
    makes_a_class = any(getattr(call.func, "id", "") == "type" for call in calls)
    return "mcombo" in text or makes_a_class or any(isinstance(node, kinds) for node in nodes)


def _origin(name: str) -> Path | None:
    spec = _spec(name)
    return Path(spec.origin) if spec and spec.origin and spec.origin.endswith(".py") else None


def _spec(name: str) -> ModuleSpec | None:
    """Find a module without importing it or its packages."""
    first, *rest = name.split(".")
    try:
        spec = importlib.util.find_spec(first)
        for part in rest:
            spec = spec and PathFinder.find_spec(part, list(spec.submodule_search_locations or ()))
    except (ImportError, ValueError, KeyError):
        return None
    return spec


def _exists(name: str, at: Path | None = None) -> bool:
    """Whether the name is a module's, and if a path is given, that one's."""
    spec = _spec(name)
    if at is None:
        return spec is not None or name in sys.modules
    places = [spec.origin, *(spec.submodule_search_locations or ())] if spec else []
    return any(place and Path(place).resolve() == at.resolve() for place in places)


def _from_file(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"{path.stem}_{abs(hash(path))}", path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def subjects_of(function: str, given: Sequence[object]) -> tuple[Loader, list[type]]:
    """Sort what a function of ours was given into modules, which are loaded, and classes."""
    loader = Loader()
    for subject in given:
        if isinstance(subject, ModuleType):
            loader.add_module(subject)
        elif not isinstance(subject, type):
            raise CombinationError(f"{function} takes modules and classes, not {subject!r}.")
    return loader, [subject for subject in given if isinstance(subject, type)]
