"""Print what a command found, for people or for other programs."""

from __future__ import annotations

import json
import shlex
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from mcombo._audit.findings import Finding, Sources
from mcombo._audit.lint import Coverage, NotRead
from mcombo._audit.loading import NotImported
from mcombo._audit.rules import RULES
from mcombo._inspect.tree import short_path

_MOST_NAMED = 3


class Report(NamedTuple):
    findings: Sequence[Finding]
    not_imported: Sequence[NotImported] | None = None  # None where the command imports nothing
    coverage: Coverage = Coverage()

    @property
    def failures(self) -> list[Finding]:
        """The modules and files that weren't examined, as findings."""
        return [
            *(
                Finding("not-imported", e.file, 1, _not_imported([e]))
                for e in self.not_imported or ()
            ),
            *(Finding("not-read", e.file, 1, _not_read(e)) for e in self.coverage.not_read),
        ]

    @property
    def notices(self) -> list[str]:
        """Messages about what went unchecked or has no effect. They don't fail a run."""
        seen, found = self.coverage, []
        if names := ", ".join(seen.missing_packages):
            found.append(
                f"Bases in these packages weren't found, and went unchecked: {names}. Install "
                "them, or name their environment with --python."
            )
        found += [
            f"Bases in {short_path(file)} went unchecked, as it can't be parsed: {reason}. If its "
            "syntax is newer, run mcombo on a newer Python."
            for file, reason in seen.not_parsed
        ]
        return found + [f"{short_path(e.file)}:{e.line}: {e.message}" for e in seen.bad_comments]

    @property
    def summary(self) -> str:
        count, seen = len(self.findings), self.coverage
        return (
            f"{count} finding{'s' * (count != 1)}. "
            f"{seen.incomplete} of {seen.classes} classes have a base that wasn't found."
        )


def escaped(text: str) -> str:
    """Keep a name's control characters from starting a line, or steering the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _for_a_terminal(finding: Finding) -> str:
    """Show the finding's source line, and its fix on a line of its own."""
    problem, stop, fix = str(finding).rpartition(". ")
    code = Sources().text(finding.file).split("\n")[finding.line - 1 : finding.line]
    lines = [f"{problem}." if stop else fix, *(f"    {finding.line} | {e.strip()}" for e in code)]
    return "\n".join(map(escaped, lines + [f"    {fix}"] * bool(stop))) + "\n"


def _not_imported(same_cause: Sequence[NotImported]) -> str:
    first, count = same_cause[0], len(same_cause)
    if count == 1:
        return f"{first} (leave it out with --exclude {shlex.quote(first.module)})"
    named = ", ".join(each.module for each in same_cause[:_MOST_NAMED])
    more = f" and {count - _MOST_NAMED} more" if count > _MOST_NAMED else ""
    return f"{named}{more} can't be imported: {first.reason} (leave them out with --exclude)"


def _not_read(failure: NotRead) -> str:
    return f"{short_path(failure.file)} can't be read: {failure.reason}"


def as_text(report: Report) -> str:
    show = _for_a_terminal if sys.stdout.isatty() else lambda each: escaped(str(each))
    found = [escaped(e.message) if e.code == "check" else show(e) for e in report.findings]
    by_cause: dict[str, list[NotImported]] = {}
    for each in report.not_imported or ():
        by_cause.setdefault(each.reason, []).append(each)
    failures = [*map(_not_imported, by_cause.values()), *map(_not_read, report.coverage.not_read)]
    missed = "\n  ".join(["Not examined:", *map(escaped, failures)]) if failures else ""
    text = "\n\n".join(filter(None, ("\n".join(found), missed))) or "No problems found."
    return "\n".join([text.rstrip(), *map(escaped, report.notices)])


def as_json(report: Report) -> str:
    def rows(some: Sequence[Finding | NotImported | NotRead]) -> list[dict[str, object]]:
        return [each._asdict() | {"file": short_path(each.file)} for each in some]

    whole: dict[str, object] = {"findings": rows(report.findings)}
    if report.not_imported is None:
        seen = report.coverage
        whole |= {"not_read": rows(seen.not_read), "missing_packages": seen.missing_packages}
        whole |= {"not_parsed": rows(seen.not_parsed), "bad_comments": rows(seen.bad_comments)}
    else:
        whole["not_imported"] = rows(report.not_imported)
    return json.dumps(whole, indent=2)


def as_github(report: Report) -> str:
    def quoted(text: str, characters: str = "%\r\n") -> str:
        return escaped("".join(f"%{ord(c):02X}" if c in characters else c for c in text))

    in_property = "%\r\n:,"
    lines = [
        f"::error file={quoted(short_path(each.file), in_property)},line={each.line},"
        f"title=mcombo {each.code}::{quoted(each.message)}"
        for each in (*report.findings, *report.failures)
    ]
    return "\n".join([*lines, *(f"::notice::{quoted(each)}" for each in report.notices)])


def as_sarif(report: Report) -> str:
    def result(finding: Finding) -> dict[str, object]:
        path = Path(short_path(finding.file))
        place = {
            "artifactLocation": {
                "uri": path.as_uri() if path.is_absolute() else quote(path.as_posix())
            },
            "region": {"startLine": max(finding.line, 1)},
        }
        locations = [{"physicalLocation": place}] if finding.file else []
        return {"level": "error", "message": {"text": finding.message}, "locations": locations}

    codes = sorted({each.code for each in report.findings})
    about = {code: RULES[code].__doc__ if code in RULES else code for code in codes}
    rules = [{"id": code, "shortDescription": {"text": text}} for code, text in about.items()]
    notes = [*map(result, report.failures)]
    notes += [{"level": "note", "message": {"text": each}} for each in report.notices]
    run = {
        "tool": {
            "driver": {
                "name": "mcombo",
                "version": sys.modules["mcombo"].__version__,
                "rules": rules,
            }
        },
        "results": [{"ruleId": each.code, **result(each)} for each in report.findings],
        "invocations": [{"executionSuccessful": True, "toolExecutionNotifications": notes}],
    }
    return json.dumps({"version": "2.1.0", "runs": [run]}, indent=2)


FORMATS = {"text": as_text, "json": as_json, "github": as_github, "sarif": as_sarif}


class Progress:
    """Shows which module is being read, on one line of a terminal, and nowhere else."""

    def __init__(self, verb: str) -> None:
        self._stream = sys.stderr
        self._verb = verb
        self._count = 0

    def __call__(self, module: str) -> None:
        self._count += 1
        self._show(f"{self._verb} module {self._count}: {escaped(module)}")

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *details: object) -> None:
        self._show("")

    def _show(self, text: str) -> None:
        if self._stream.isatty():
            self._stream.write(f"\r{text[: shutil.get_terminal_size().columns - 1]}\x1b[K")
            self._stream.flush()
