"""Find the folders that an environment imports from, by reading it and running none of its code."""

from __future__ import annotations

import ast
import contextlib
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from mcombo._audit.files import UNREADABLE, parsed, text_of

_SITE_PACKAGES = ("lib/python*/site-packages", "lib64/python*/site-packages", "Lib/site-packages")


def site_packages_of(environment: Path) -> list[Path]:
    """Return an environment's folders of packages. There are none if it is no environment."""
    found = [folder for pattern in _SITE_PACKAGES for folder in sorted(environment.glob(pattern))]
    with contextlib.suppress(OSError):
        settings = (environment / "pyvenv.cfg").read_text(errors="replace")
        home = re.search(r"^home\s*=\s*(.+)$", settings, re.M)
        if home and re.search(r"^include-system-site-packages\s*=\s*true", settings, re.M | re.I):
            bases = Path(home[1].strip()), Path(home[1].strip()).parent
            found += [f for base in bases for each in _SITE_PACKAGES for f in base.glob(each)]
    return found


def nearby_environments(folders: Iterable[Path]) -> Iterator[Path]:
    """Yield the active environment, the nearest `.venv` at or above each folder, and conda's."""
    if active := os.environ.get("VIRTUAL_ENV"):
        yield Path(active)
    for folder in folders:
        candidates = (each / ".venv" for each in (folder, *folder.parents))
        if nearest := next(filter(site_packages_of, candidates), None):
            yield nearest
    if conda := os.environ.get("CONDA_PREFIX"):
        yield Path(conda)


def with_pth_folders(site_packages: Iterable[Path]) -> Iterator[Path]:
    """Yield each of these folders, and after it those that its `.pth` files add."""
    for folder in site_packages:
        yield folder
        for line in _pth_lines(folder):
            if not line.startswith(("#", "import ", "import\t")):
                yield folder / line


def editable_installs_in(folder: Path) -> dict[str, Path]:
    """Return where each module is that an editable install finds by an import hook, not a path."""
    found: dict[str, Path] = {}
    for line in _pth_lines(folder):
        if hook := re.match(r"import\s+(\w*editable\w*|_\w+)", line):
            with contextlib.suppress(*UNREADABLE, TypeError):
                for node in ast.walk(parsed(text_of(folder / f"{hook[1]}.py"))):
                    found |= {name: Path(place) for name, place in _mapping_in(node).items()}
    return found


def _mapping_in(node: ast.AST) -> dict[str, str]:
    match node:
        case (  # as setuptools writes it
            ast.Assign(targets=[ast.Name(id="MAPPING")], value=ast.Dict() as value)
            | ast.AnnAssign(target=ast.Name(id="MAPPING"), value=ast.Dict() as value)
        ):
            return dict(ast.literal_eval(value))
        case ast.Call(func=ast.Attribute(attr="map_module"), args=[name, place]):  # and `editables`
            return {ast.literal_eval(name): ast.literal_eval(place).removesuffix("__init__.py")}
    return {}


def _pth_lines(folder: Path) -> Iterator[str]:
    for file in sorted(folder.glob("*.pth")):
        with contextlib.suppress(*UNREADABLE):
            yield from filter(None, map(str.rstrip, text_of(file).splitlines()))
