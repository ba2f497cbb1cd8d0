"""Find a module's file in the order that Python would, and parse it when it is first needed."""

from __future__ import annotations

import ast
import functools
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from mcombo._audit.files import UNREADABLE, attributes_read_in, home_of, is_package, parsed, text_of
from mcombo._audit.source.environments import editable_installs_in
from mcombo._audit.source.interpreter import Interpreter
from mcombo._audit.source.outlines import omit_bodies

_CLASS = re.compile(r"\s*class\b")
_COMPILED = (".so", ".pyd", ".pyc")


class Module:
    """One module, whose file is parsed when it is first needed.

    With no file it is a namespace package. With no folders either, it is compiled.
    """

    def __init__(
        self,
        name: str,
        interpreter: Interpreter,
        search_path: Sequence[Path],
        file: Path | None = None,
        folders: Sequence[Path] = (),
    ) -> None:
        self.name = name
        self.interpreter = interpreter
        self.search_path = search_path  # for its own imports
        self.file = file
        self.folders = folders
        self.text = ""
        self.problem: str | None = None

    @functools.cached_property
    def tree(self) -> ast.Module:
        try:
            self.text = "" if self.file is None else text_of(self.file)
            tree = parsed(self.text)
            omit_bodies(tree.body, self.class_lines)
            return tree
        except UNREADABLE as error:
            self.problem = f"{type(error).__name__}: {error}".replace("<unknown>, ", "")
            return ast.Module([], [])

    @functools.cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    @functools.cached_property
    def class_lines(self) -> list[int]:
        """The lines that may start a class, so that most functions need never be looked into."""
        return [n for n, line in enumerate(self.lines, 1) if "class" in line and _CLASS.match(line)]


class Modules:
    """The project's modules, and the means to find those that they import."""

    def __init__(
        self, files: Sequence[Path], interpreter: Interpreter, here: Path = Path()
    ) -> None:
        self.interpreter = interpreter
        here = here.resolve()
        path = dict.fromkeys(each.resolve() for each in interpreter.path)
        self._editable_in = functools.cache(editable_installs_in)
        self._installed = sorted(path, key=lambda each: each == here)
        self._listings: dict[Path, frozenset[str]] = {}
        self._by_file: dict[Path, Module] = {}
        self._found: dict[tuple[str, int], Module | None] = {}
        is_one = functools.cache(is_package)
        homes = {file: home_of(file, is_one) for file in files}
        top = Path(os.path.commonpath([file.parent for file in files] or [here]))
        shared = [root for file, (root, _) in homes.items() if is_one(file.parent)]

        @functools.cache
        def search_path(root: Path) -> list[Path]:
            # Without `__init__.py` files, any folder up to the project's may be on the path.
            above = [f for f in root.parents if f.is_relative_to(top) or f.is_relative_to(here)]
            return [*dict.fromkeys([root, *above, *shared, here, here / "src", *self._installed])]

        self.of_project = [
            self._at(file, ".".join(parts), search_path(root))
            for file, (root, parts) in homes.items()
        ]

    @functools.cached_property
    def attributes_read(self) -> set[str]:
        return {name for each in self.of_project for name in attributes_read_in(each.text)}

    def named(self, name: str, level: int = 0, importer: Module | None = None) -> Module | None:
        """Find the module that an import names, or return None. `level` counts its leading dots."""
        parts = name.split(".") if name else []
        if level:
            module = importer and self._package_above(importer, level)
        else:
            module = self._top(parts.pop(0), importer)
        for part in parts:
            module = module and self.inside(module, part)
        return module

    def inside(self, package: Module, name: str) -> Module | None:
        if (package.name, name) == ("collections", "abc"):  # which has no file since Python 3.13
            return self.named("_collections_abc")
        return self._search(f"{package.name}.{name}", package.folders, package.search_path)

    def _top(self, name: str, importer: Module | None) -> Module | None:
        if name in self.interpreter.builtin_modules:
            return self._found.setdefault((name, 0), Module(name, self.interpreter, ()))
        path = self._installed if importer is None else importer.search_path
        found = self._search(name, path, path)
        # A file that imports its own name means another module.
        return self._top(name, None) if found and found is importer and not found.folders else found

    def _package_above(self, importer: Module, level: int) -> Module | None:
        if importer.file is None or level > len(importer.file.parents):
            return None
        folder = importer.file.parents[level - 1]
        name = importer.name.rsplit(".", level - bool(importer.folders))[0]
        if "__init__.py" in self._listing(folder):
            return self._at(folder / "__init__.py", name, importer.search_path)
        namespace = Module(name, self.interpreter, importer.search_path, None, [folder])
        return self._found.setdefault((str(folder), 0), namespace)

    def _search(self, name: str, folders: Sequence[Path], path: Sequence[Path]) -> Module | None:
        key = name, id(folders)
        if key not in self._found:
            self._found[key] = self._first(name, folders, path)
        return self._found[key]

    def _first(self, name: str, folders: Sequence[Path], path: Sequence[Path]) -> Module | None:
        last, portions = name.rpartition(".")[2], []
        for folder in folders:
            names = self._listing(folder)
            own = self._installed if folder in self._installed else path
            if last in names and "__init__.py" in self._listing(folder / last):
                return self._at(folder / last / "__init__.py", name, own)
            if f"{last}.py" in names:
                return self._at(folder / f"{last}.py", name, own)
            if any(each.startswith(f"{last}.") and each.endswith(_COMPILED) for each in names):
                return Module(name, self.interpreter, own)
            if last in names and (folder / last).is_dir():
                portions.append(folder / last)
            if folder.name == "site-packages" and (place := self._editable_in(folder).get(name)):
                file = place / "__init__.py" if place.is_dir() else place.with_suffix(".py")
                if file.is_file():
                    return self._at(file, name, own)
                portions += [place] * place.is_dir()
        return Module(name, self.interpreter, path, None, portions) if portions else None

    def _at(self, file: Path, name: str, path: Sequence[Path]) -> Module:
        if file not in self._by_file:
            folders = [file.parent] if file.name == "__init__.py" else []
            self._by_file[file] = Module(name, self.interpreter, path, file, folders)
        return self._by_file[file]

    def _listing(self, folder: Path) -> frozenset[str]:
        if folder not in self._listings:
            try:
                self._listings[folder] = frozenset(os.listdir(folder))
            except OSError:
                self._listings[folder] = frozenset()
        return self._listings[folder]


def is_compiled_standard(module: Module) -> bool:
    return not (module.file or module.folders) and module.name in sys.stdlib_module_names
