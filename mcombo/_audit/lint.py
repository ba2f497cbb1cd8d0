"""`lint`: broken `super()` chains, found by reading source."""

from __future__ import annotations

import contextlib
import gc
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from mcombo._audit.files import BadTarget, Exclusion, files_in
from mcombo._audit.findings import Finding, in_order
from mcombo._audit.rules import findings_about
from mcombo._audit.source.interpreter import Interpreter
from mcombo._audit.source.modules import Modules
from mcombo._audit.source.resolver import Resolver
from mcombo._errors import CombinationError, CombinationWarning


class NotRead(NamedTuple):
    file: str
    reason: str


class Linted(NamedTuple):
    findings: list[Finding]
    not_read: list[NotRead]
    missing_packages: list[str]


def lint(*paths: str | os.PathLike[str], everything: bool = False) -> list[Finding]:
    """Find broken `super()` chains in these files and folders, and run none of their code."""
    if not all(isinstance(each, str | os.PathLike) for each in paths):
        raise CombinationError(
            f"lint takes files and folders, not {paths!r}. For classes, use audit."
        )
    try:
        linted = lint_files(files_at(paths or ["."], Exclusion()), everything=everything)
    except BadTarget as error:
        raise CombinationError(f"lint: {error}.") from None
    for file, reason in linted.not_read:
        warnings.warn(f"{file} was not read: {reason}", CombinationWarning, stacklevel=2)
    return linted.findings


def files_at(paths: Iterable[str | os.PathLike[str]], exclusion: Exclusion) -> list[Path]:
    files: list[Path] = []
    for path in map(Path, paths):
        if not path.exists():
            raise BadTarget(f"there is no file or folder {path}")
        files += files_in(path.resolve(), exclusion)
    return list(dict.fromkeys(files))


@contextlib.contextmanager
def without_collecting() -> Iterator[None]:
    """The collector would go over the syntax trees again and again, and take most of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # make them old, or it would do so at once
            gc.freeze()
            gc.unfreeze()
        if was_on:
            gc.enable()


def lint_files(
    files: Sequence[Path],
    *,
    everything: bool,
    python: str | None = None,
    announce: Callable[[str], None] | None = None,
) -> Linted:
    with without_collecting():
        every = Modules(files, Interpreter(python))
        resolver, modules = Resolver(every), every.of_project
        classes = []
        for module in modules:
            if announce is not None:
                announce(module.name)
            classes += resolver.classes_in(module)
        findings = findings_about(classes, everything=everything)
    not_read = [NotRead(str(module.file), module.problem) for module in modules if module.problem]
    return Linted(in_order(findings), not_read, sorted(resolver.missing_packages))
