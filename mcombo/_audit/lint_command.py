"""What `mcombo lint` does with its targets and options."""

from __future__ import annotations

import argparse
from pathlib import Path

from mcombo._audit.files import BadTarget, home_of
from mcombo._audit.findings import Finding
from mcombo._audit.lint import Linted, files_at, lint_files
from mcombo._audit.reports import Progress, Report
from mcombo._audit.settings import Settings, settings_for
from mcombo._audit.since import new_since
from mcombo._audit.source.interpreter import Interpreter


def run_lint(options: argparse.Namespace) -> Report:
    given = options.targets or ["."]
    by_target = {Path(each).resolve(): settings_for(options, Path(each)) for each in given}
    by_file = {
        file: settings
        for target in reversed(given)
        for settings in [by_target[Path(target).resolve()]]
        for file in files_at([target], settings.exclusion)
    }
    first = next(iter(by_target.values()))
    if not (by_file or first.exclusion):
        raise BadTarget("there is no Python module in it")
    interpreter = Interpreter(first.python, [*by_target])

    def lint(files: dict[Path, Settings], here: Path) -> Linted:
        with Progress("Reading") as progress:
            findings, coverage = lint_files(
                sorted(files),
                in_full=[file for file, settings in files.items() if settings.everything],
                interpreter=interpreter,
                here=here,
                announce=progress,
            )
        return Linted([f for f in findings if f.code in files[Path(f.file)].codes], coverage)

    def lint_copy(real_paths: dict[Path, Path], here: Path) -> list[Finding]:
        files = {}
        for file, path in real_paths.items():
            settings = next((s for t, s in by_target.items() if path.is_relative_to(t)), first)
            if not settings.exclusion.covers(".".join(home_of(file)[1]), path):
                files[file] = settings
        return lint(files, here).findings

    findings, coverage = lint(by_file, Path.cwd())
    if options.since is not None:
        findings = new_since(options.since, findings, [*by_target], lint_copy)
    return Report(findings, coverage=coverage)
