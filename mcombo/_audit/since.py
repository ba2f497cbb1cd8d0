"""`--since`: keep only the findings that the same run wouldn't give at an earlier commit."""

from __future__ import annotations

import collections
import os
import re
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from mcombo._audit import git
from mcombo._audit.files import BadTarget, Exclusion, files_in
from mcombo._audit.findings import Finding

_LOCATION = re.compile(r" \([^\n]*?:\d+\)")
# Lints these files, given the folder that stands for the current one and each file's real path.
LintCopy = Callable[[dict[Path, Path], Path], Sequence[Finding]]


def new_since(
    reference: str, findings: Sequence[Finding], targets: Sequence[Path], lint: LintCopy
) -> list[Finding]:
    root = git.root_of(targets[0] if targets[0].is_dir() else targets[0].parent)
    if outside := [each for each in targets if not each.is_relative_to(root)]:
        raise BadTarget(f"--since needs one repository, and {outside[0]} is not in {root}")
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder).resolve() / root.name
        copy.mkdir()
        git.copy_python_files(root, reference, copy)
        real = {file: root / file.relative_to(copy) for file in files_in(copy, Exclusion())}
        # A file that is gone may have been renamed to one that is linted now.
        wanted = {
            file: path
            for file, path in real.items()
            if not path.exists() or any(map(path.is_relative_to, targets))
        }
        here = Path.cwd().resolve()
        old = lint(wanted, copy / here.relative_to(root) if here.is_relative_to(root) else copy)
    return _unmatched(findings, [each._replace(file=str(real[Path(each.file)])) for each in old])


def _unmatched(new: Sequence[Finding], old: Sequence[Finding]) -> list[Finding]:
    """Return the new findings that have no like among the old ones.

    They are paired off within each file first, and then across files, for code that has moved.
    """
    for key in (lambda each: (os.fspath(each.file), _subject(each)), _subject):
        new, old = _less(new, old, key), _less(old, new, key)
    return list(new)


def _less(
    some: Sequence[Finding], others: Sequence[Finding], key: Callable[[Finding], object]
) -> list[Finding]:
    remaining, kept = collections.Counter(map(key, others)), []
    for each in some:
        remaining[key(each)] -= 1
        if remaining[key(each)] < 0:
            kept.append(each)
    return kept


def _subject(finding: Finding) -> tuple[str, ...]:
    """Return what is wrong, without the places, the evidence and the fix, which may all change."""
    first, *rest = _LOCATION.sub("", finding.message).split(". ")
    return finding.code, first, *(each for each in rest if each.startswith("The same goes"))
