"""`lint`: find broken `super()` chains by reading source."""

from __future__ import annotations

import contextlib
import gc
import os
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from mcombo._audit import git
from mcombo._audit.comments import mistakes_in
from mcombo._audit.files import BadTarget, Exclusion, files_in
from mcombo._audit.findings import Finding, in_order
from mcombo._audit.model import Class
from mcombo._audit.rules import findings_about
from mcombo._audit.settings import CODES
from mcombo._audit.source.interpreter import Interpreter
from mcombo._audit.source.modules import Module, Modules
from mcombo._audit.source.resolver import Resolver
from mcombo._errors import CombinationError, CombinationWarning


class NotRead(NamedTuple):
    file: str
    reason: str


class Coverage(NamedTuple):
    """How much a run saw."""

    not_read: Sequence[NotRead] = ()  # of the files that it was to lint
    not_parsed: Sequence[NotRead] = ()  # of those in which it looked for bases
    missing_packages: Sequence[str] = ()
    bad_comments: Sequence[Finding] = ()
    classes: int = 0
    incomplete: int = 0  # the classes whose bases weren't all found


class Linted(NamedTuple):
    findings: list[Finding]
    coverage: Coverage


def lint(*paths: str | os.PathLike[str], everything: bool = False) -> list[Finding]:
    """Find broken `super()` chains in these files and folders, and run none of their code."""
    if not all(isinstance(each, str | os.PathLike) for each in paths):
        raise CombinationError(
            f"lint takes files and folders, not {paths!r}. For classes, use audit."
        )
    try:
        files = files_at(paths or ["."], Exclusion())
        findings, coverage = lint_files(files, in_full=files if everything else ())
    except BadTarget as error:
        raise CombinationError(f"lint: {error}.") from None
    for file, reason in dict.fromkeys([*coverage.not_read, *coverage.not_parsed]):
        warnings.warn(f"{file} was not read: {reason}", CombinationWarning, stacklevel=2)
    return findings


def files_at(paths: Iterable[str | os.PathLike[str]], exclusion: Exclusion) -> list[Path]:
    files: list[Path] = []
    for path in map(Path, paths):
        if not path.exists():
            raise BadTarget(f"there is no file or folder {path}")
        ignored = git.ignored_in(path.resolve()) if path.is_dir() else set()
        files += files_in(path.resolve(), exclusion, ignored)
    return list(dict.fromkeys(files))


@contextlib.contextmanager
def without_collecting() -> Iterator[None]:
    """Turn the garbage collector off for a block.

    It would go over the syntax trees again and again, and take most of the time.
    """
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
    in_full: Collection[Path] = (),
    interpreter: Interpreter | None = None,
    here: Path = Path(),
    announce: Callable[[str], None] | None = None,
) -> Linted:
    """Lint these files, and say how much of them could be seen.

    `in_full` are the files that get `--everything`. `here` stands for the current folder.
    """
    with without_collecting():
        every = Modules(files, interpreter or Interpreter(None, files), here)
        resolver, in_full = Resolver(every), set(in_full)
        classes: dict[Module, list[Class]] = {}
        for module in every.of_project:
            if announce is not None:
                announce(module.name)
            with _giving_up_on(module):
                classes[module] = resolver.classes_in(module)
        findings = []
        for module, own in classes.items():  # only now, as rules compare a class with its siblings
            with _giving_up_on(module):
                findings += findings_about(own, everything=module.file in in_full)
    coverage = Coverage(
        _not_read(every.of_project),
        _not_read(resolver.imported_modules),
        sorted(resolver.missing_packages),
        [
            Finding("bad-comment", str(module.file), line, problem)
            for module in every.of_project
            for line, problem in mistakes_in(module.text, CODES)
        ],
        sum(map(len, classes.values())),
        sum(not cls.is_complete for own in classes.values() for cls in own),
    )
    return Linted(in_order(findings), coverage)


@contextlib.contextmanager
def _giving_up_on(module: Module) -> Iterator[None]:
    """Name a file that is too odd to follow, and go on with the others."""
    try:
        yield
    except RecursionError:
        module.problem = "its code nests too deeply"


def _not_read(modules: Iterable[Module]) -> list[NotRead]:
    return [NotRead(str(module.file), module.problem) for module in modules if module.problem]
