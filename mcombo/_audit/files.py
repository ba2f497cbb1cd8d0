"""Find a project's files, name their modules, and read them as Python would."""

from __future__ import annotations

import ast
import fnmatch
import functools
import importlib.util
import os
import re
import warnings
from collections.abc import Callable, Container, Iterator, Sequence
from pathlib import Path

_NEVER_ENTERED = ("__pycache__", "node_modules", "site-packages")
_MOST_MEGABYTES = 5  # of a file, whose syntax tree may take a few hundred times as much


class BadTarget(Exception):
    """A path, a name or an option that the user gave is wrong."""


def is_package(path: Path) -> bool:
    return (path / "__init__.py").is_file()


def _is_environment(folder: Path) -> bool:
    return (folder / "pyvenv.cfg").exists() or (folder / "conda-meta").is_dir()


def _entries(folder: Path) -> Iterator[Path]:
    """Yield a folder's Python files, and its folders that may have more of the project's."""
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or path.name in _NEVER_ENTERED:
            continue
        if not _is_environment(path) if path.is_dir() else path.suffix == ".py" and path.is_file():
            yield path


def children(folder: Path) -> Iterator[Path]:
    """Yield a folder's Python files, and its folders that do have more."""
    for path in _entries(folder) if folder.is_dir() else ():
        is_loop = path.is_symlink() and path.resolve() in (folder, *folder.parents)
        if path.is_file() or (not is_loop and any(path.rglob("*.py"))):
            yield path


def files_in(top: Path, exclusion: Exclusion, ignored: Container[Path] = ()) -> Iterator[Path]:
    """Yield each Python file once, however many links lead to it.

    A folder that can't be listed is yielded too, so that it is named as not read.
    """
    pending, links, seen = [top], list[Path](), set()
    while pending or links:
        path = pending.pop() if pending else links.pop(0)  # so a file goes by its own name
        real = path.resolve()
        if real in seen or path in ignored:
            continue
        seen.add(real)
        if exclusion and exclusion.covers(".".join(home_of(path)[1]), path):
            continue
        try:
            entries = [*_entries(path)] if path.is_dir() else None
        except OSError:
            entries = None
        if entries is None:
            yield path
        for each in reversed(entries or ()):
            (links if each.is_symlink() else pending).append(each)


def home_of(
    path: Path, is_package: Callable[[Path], bool] = is_package
) -> tuple[Path, tuple[str, ...]]:
    """Return the folder to import a file or a package from, and the parts of its dotted name."""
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
    """The modules and paths to leave out.

    `patterns` are relative to the current folder, and `others` to `folder`.
    """

    def __init__(
        self, patterns: Sequence[str] = (), others: Sequence[str] = (), folder: Path | None = None
    ) -> None:
        self._patterns = {
            base: [each.rstrip("/" + os.sep).removeprefix("./") for each in some]
            for base, some in ((None, patterns), (folder or Path.cwd(), others))
            if some
        }

    def __bool__(self) -> bool:
        return bool(self._patterns)

    def covers(self, module: str, path: Path | None) -> bool:
        for base, patterns in self._patterns.items():
            parts = module.split(".")
            names = [".".join(parts[: end + 1]) for end in range(len(parts))]
            if path is not None:
                shown = Path(os.path.relpath(path, base))
                outer = (each.as_posix() for each in (shown, *shown.parents[:-1]))
                names += [*shown.parts, str(path), *outer]
            if any(fnmatch.fnmatchcase(each, pattern) for each in names for pattern in patterns):
                return True
        return False


def text_of(file: str | Path) -> str:
    """Read a source file, allowing for its byte-order mark, its encoding and its line ends."""
    if os.path.getsize(file) > _MOST_MEGABYTES * 1_000_000:
        raise ValueError(f"it is larger than the limit of {_MOST_MEGABYTES} MB")
    data = Path(file).read_bytes()
    try:
        return importlib.util.decode_source(data)
    except (SyntaxError, UnicodeDecodeError, LookupError):
        # An undeclared code page, which can only touch strings and comments.
        return data.decode("latin-1").replace("\r\n", "\n").replace("\r", "\n")


UNREADABLE = (OSError, SyntaxError, ValueError, RecursionError, MemoryError)


def parsed(text: str) -> ast.Module:
    with warnings.catch_warnings(action="ignore"):  # about the code, which is no business of ours
        return ast.parse(text)


@functools.lru_cache(maxsize=8)
def names_called_in(text: str) -> frozenset[str]:
    return frozenset(re.findall(r"(?<![\w])(?<!class )(\w+)\(", text))


def attributes_read_in(text: str) -> set[str]:
    """Return the attributes that the text reads, without calling them, of anything but `self`."""
    return set(re.findall(r"(?<!\bself)\.([a-z]\w*)\b(?!\s*(?:\(|=[^=]))", text))


def sets_attribute(text: str, name: str) -> bool:
    """Whether the text assigns that attribute of anything but `self`."""
    return f".{name}" in text and bool(re.search(rf"(?<!\bself)\.{name}\s*=[^=]", text))
