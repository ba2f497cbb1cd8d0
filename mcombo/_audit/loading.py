"""Import all the modules that some names, files and folders stand for."""

from __future__ import annotations

import contextlib
import fnmatch
import importlib
import importlib.util
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from mcombo._errors import CombinationError

_NEVER_ENTERED = ("__pycache__", "node_modules", "site-packages")


class NotImported(NamedTuple):
    module: str
    file: str
    reason: str

    def __str__(self) -> str:
        return f"{self.module} can't be imported: {self.reason}"


class BadTarget(Exception):
    pass


def describe(error: BaseException) -> str:
    if isinstance(error.__cause__, CombinationError):  # as Python 3.11 wraps it
        error = error.__cause__
    return " ".join(f"{type(error).__name__}: {error}".split())


def classes_in(holder: object, module: str, seen: set[int] | None = None) -> Iterator[type]:
    """The classes that a module defines, nested ones too."""
    seen = set() if seen is None else seen
    for value in list(vars(holder).values()):
        if issubclass(type(value), type) and value.__module__ == module and id(value) not in seen:
            seen.add(id(value))
            yield value
            yield from classes_in(value, module, seen)


class Loader:
    """No module's failure stops it, and each is kept in `failures`."""

    def __init__(
        self, exclude: Sequence[str] = (), announce: Callable[[str], None] | None = None
    ) -> None:
        self.modules: dict[str, ModuleType] = {}
        self.failures: list[NotImported] = []
        self._exclude = [pattern.rstrip("/" + os.sep) for pattern in exclude]
        self._announce = announce
        self._tried: set[str] = set()

    def add_module(self, module: ModuleType) -> None:
        """The module, and all below it if it is a package."""
        self.modules[module.__name__] = module
        for folder in list(vars(module).get("__path__", ())):
            for path in _children(Path(folder)):
                self.add_name(f"{module.__name__}.{path.name.partition('.')[0]}", path)

    def add_target(self, target: str) -> None:
        path = Path(target)
        is_name = all(part.isidentifier() for part in target.split(".")) and path.suffix != ".py"
        if path.exists():
            self._add_path(path.resolve())
        elif is_name and _exists(target):
            self.add_name(target, None)
        else:
            raise BadTarget("there is no such module, file or folder")

    def _add_path(self, path: Path) -> None:
        if self._is_excluded("", path):
            return
        packages = [each for each in (path, *path.parents) if _is_package(each)]
        if path.is_dir() and not packages:
            for child in _children(path):
                if child.name != "setup.py":
                    self._add_path(child)
            return
        root = (packages[-1] if packages else path).parent
        here = Path.cwd().resolve()
        parts = (
            path.with_suffix("").relative_to(root).parts
            if path.is_file()
            else path.relative_to(root).parts
        )
        parts = parts[:-1] if parts[-1] == "__init__" else parts
        if str(root) not in sys.path:
            sys.path.insert(0 if packages else len(sys.path), str(root))
        # In a folder with no `__init__.py`, a module may import its neighbours by a relative name.
        if here in root.parents and "src" not in (outer := root.relative_to(here).parts):
            if not packages and _exists(".".join(outer), root):
                parts = (*outer, *parts)
        name = ".".join(parts)
        if path.is_dir() or path.name == "__init__.py" or _exists(name, path):
            self.add_name(name, path, is_alone=path.is_file())
        else:  # another module has that name
            self._import(str(path), path, lambda: _from_file(path))

    def add_name(self, name: str, path: Path | None = None, *, is_alone: bool = False) -> None:
        if self._is_excluded(name, path):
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
        if self._announce is not None:
            self._announce(name)
        try:
            module = load()
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # `sys.exit` and pytest's skips are no `Exception`s
            file = "" if path is None else path / "__init__.py" if path.is_dir() else path
            self.failures.append(NotImported(name, str(file), describe(error)))
            return None
        if not issubclass(type(module), ModuleType):
            return None
        self.modules[name] = module
        return module

    def _is_excluded(self, name: str, path: Path | None) -> bool:
        if not self._exclude:
            return False
        names = [".".join(name.split(".")[: end + 1]) for end in range(name.count(".") + 1)]
        if path is not None:
            shown = Path(os.path.relpath(path))
            names += [
                *shown.parts,
                str(path),
                *(each.as_posix() for each in (shown, *shown.parents[:-1])),
            ]
        return any(
            fnmatch.fnmatchcase(each, pattern.removeprefix("./"))
            for each in names
            for pattern in self._exclude
        )


def _is_package(path: Path) -> bool:
    return (path / "__init__.py").is_file()


def _children(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        if path.name.startswith(".") or path.name in _NEVER_ENTERED:
            continue
        if path.is_dir():
            if (
                not (path / "pyvenv.cfg").exists()
                and "." not in path.name
                and any(path.rglob("*.py"))
            ):
                yield path
        elif (
            path.suffix == ".py"
            and path.stem not in ("__init__", "__main__")
            and "." not in path.stem
        ):
            yield path


def _exists(name: str, at: Path | None = None) -> bool:
    """Whether the name is a module's, and if a path is given, that one's. It imports nothing."""
    folders: Iterable[str] | None = None
    spec = None
    parts = name.split(".")
    if name in sys.modules and at is None:
        return True
    for end in range(1, len(parts) + 1):
        spec = None
        with contextlib.suppress(ImportError, ValueError):
            if end == 1:
                spec = importlib.util.find_spec(parts[0])
            else:
                spec = PathFinder.find_spec(parts[end - 1], list(folders or ()))
        if spec is None:
            return False
        folders = list(spec.submodule_search_locations or ())
    places = [spec.origin, *(folders or ())] if spec else []
    return at is None or any(place and Path(place).resolve() == at.resolve() for place in places)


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
