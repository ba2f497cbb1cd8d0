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

from mcombo._audit.findings import Finding
from mcombo._audit.lint import NotRead
from mcombo._audit.loading import NotImported
from mcombo._audit.rules import RULES
from mcombo._inspect.tree import short_path

_MOST_NAMED = 3


class Report(NamedTuple):
    findings: Sequence[Finding]
    not_imported: Sequence[NotImported] | None = None  # None where the command imports nothing
    not_read: Sequence[NotRead] = ()
    missing_packages: Sequence[str] = ()

    @property
    def failures(self) -> list[Finding]:
        """What wasn't examined, in the shape of findings."""
        return [
            *(
                Finding("not-imported", e.file, 1, _not_imported([e]))
                for e in self.not_imported or ()
            ),
            *(Finding("not-read", e.file, 1, _not_read(e)) for e in self.not_read),
        ]

    @property
    def notice(self) -> str:
        names = ", ".join(self.missing_packages)
        return names and f"Bases in these packages weren't found, and went unchecked: {names}"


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
    found = [each.message if each.code == "check" else str(each) for each in report.findings]
    by_cause: dict[str, list[NotImported]] = {}
    for each in report.not_imported or ():
        by_cause.setdefault(each.reason, []).append(each)
    failures = [*map(_not_imported, by_cause.values()), *map(_not_read, report.not_read)]
    missed = "\n  ".join(["Not examined:", *failures]) if failures else ""
    text = "\n\n".join(filter(None, ("\n".join(found), missed))) or "No problems found."
    return f"{text}\n{report.notice}".rstrip()


def as_json(report: Report) -> str:
    def rows(some: Sequence[Finding | NotImported | NotRead]) -> list[dict[str, object]]:
        return [each._asdict() | {"file": short_path(each.file)} for each in some]

    whole: dict[str, object] = {"findings": rows(report.findings)}
    if report.not_imported is None:
        whole |= {"not_read": rows(report.not_read), "missing_packages": report.missing_packages}
    else:
        whole["not_imported"] = rows(report.not_imported)
    return json.dumps(whole, indent=2)


def as_github(report: Report) -> str:
    def escaped(text: str, characters: str = "%\r\n") -> str:
        return "".join(f"%{ord(c):02X}" if c in characters else c for c in text)

    in_property = "%\r\n:,"
    lines = [
        f"::error file={escaped(short_path(each.file), in_property)},line={each.line},"
        f"title=mcombo {each.code}::{escaped(each.message)}"
        for each in (*report.findings, *report.failures)
    ]
    return "\n".join([*lines, f"::notice::{escaped(report.notice)}"] if report.notice else lines)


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
    notes += [{"level": "note", "message": {"text": report.notice}}] if report.notice else []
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
    """One line on a terminal, and nothing anywhere else."""

    def __init__(self, verb: str) -> None:
        self._stream = sys.stderr
        self._verb = verb
        self._count = 0

    def __call__(self, module: str) -> None:
        self._count += 1
        self._show(f"{self._verb} module {self._count}: {module}")

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *details: object) -> None:
        self._show("")

    def _show(self, text: str) -> None:
        if self._stream.isatty():
            self._stream.write(f"\r{text[: shutil.get_terminal_size().columns - 1]}\x1b[K")
            self._stream.flush()
