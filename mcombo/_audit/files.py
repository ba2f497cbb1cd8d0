"""Find a project's files, name their modules, and read them as Python would."""

from __future__ import annotations

import ast
import fnmatch
import functools
import importlib.util
import os
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

_NEVER_ENTERED = ("__pycache__", "node_modules", "site-packages")


class BadTarget(Exception):
    pass


def is_package(path: Path) -> bool:
    return (path / "__init__.py").is_file()


def children(folder: Path) -> Iterator[Path]:
    """Its Python files and the folders that may hold more."""
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        if path.name.startswith(".") or path.name in _NEVER_ENTERED:
            continue
        if path.is_dir():
            is_loop = path.is_symlink() and path.resolve() in (folder, *folder.parents)
            if not (is_loop or (path / "pyvenv.cfg").exists()) and any(path.rglob("*.py")):
                yield path
        elif path.suffix == ".py" and path.is_file():
            yield path


def files_in(path: Path, exclusion: Exclusion) -> Iterator[Path]:
    if exclusion and exclusion.covers(".".join(home_of(path)[1]), path):
        return
    if path.is_dir():
        for child in children(path):
            yield from files_in(child, exclusion)
    else:
        yield path


def home_of(
    path: Path, is_package: Callable[[Path], bool] = is_package
) -> tuple[Path, tuple[str, ...]]:
    """The folder to import a file or a package from, and the parts of its dotted name there."""
    packages = [each for each in (path, *path.parents) if is_package(each)]
    root = (packages[-1] if packages else path).parent
    # In a `src` layout, the folders in between are namespace packages.
    for outer in root.parents if packages else ():
        if not root.relative_to(outer).parts[0].isidentifier():
            break
        if outer.name == "src" and root.name != "src":
            root = outer
            break
    parts = (path.with_suffix("") if path.suffix == ".py" else path).relative_to(root).parts
    return root, parts[:-1] if parts[-1:] == ("__init__",) else parts


class Exclusion:
    def __init__(self, patterns: Sequence[str] = ()) -> None:
        self._patterns = [each.rstrip("/" + os.sep).removeprefix("./") for each in patterns]

    def __bool__(self) -> bool:
        return bool(self._patterns)

    def covers(self, module: str, path: Path | None) -> bool:
        if not self._patterns:
            return False
        names = [".".join(module.split(".")[: end + 1]) for end in range(module.count(".") + 1)]
        if path is not None:
            shown = Path(os.path.relpath(path))
            names += [
                *shown.parts,
                str(path),
                *(p.as_posix() for p in (shown, *shown.parents[:-1])),
            ]
        return any(
            fnmatch.fnmatchcase(each, pattern) for each in names for pattern in self._patterns
        )


def text_of(file: str | Path) -> str:
    """With its byte-order mark, its declared encoding and its line ends dealt with."""
    data = Path(file).read_bytes()
    try:
        return importlib.util.decode_source(data)
    except (SyntaxError, UnicodeDecodeError):
        # An undeclared code page, which can only touch strings and comments.
        return data.decode("latin-1").replace("\r\n", "\n").replace("\r", "\n")


UNREADABLE = (OSError, SyntaxError, ValueError, RecursionError, MemoryError)


def parsed(text: str) -> ast.Module:
    with warnings.catch_warnings(action="ignore"):  # about the code, which is no business of ours
        return ast.parse(text)


@functools.lru_cache(maxsize=8)
def names_called_in(text: str) -> frozenset[str]:
    return frozenset(re.findall(r"(?<![\w])(?<!class )(\w+)\(", text))
