"""Print what `audit` and `check` found, for people or for other programs."""

from __future__ import annotations

import json
import shlex
import shutil
import sys
from collections.abc import Sequence

from mcombo._audit.findings import Finding
from mcombo._audit.loading import NotImported
from mcombo._inspect.tree import short_path


def _with_way_out(failure: NotImported) -> str:
    return f"{failure} (leave it out with --exclude {shlex.quote(failure.module)})"


def as_text(findings: Sequence[Finding], failures: Sequence[NotImported]) -> str:
    lines = [each.message if each.code == "check" else str(each) for each in findings]
    if failures:
        lines += [""] * bool(lines) + ["Not examined:"]
        lines += [f"  {_with_way_out(each)}" for each in failures]
    return "\n".join(lines) or "No problems found."


def as_json(findings: Sequence[Finding], failures: Sequence[NotImported]) -> str:
    found = [each._asdict() | {"file": short_path(each.file)} for each in findings]
    missed = [each._asdict() | {"file": short_path(each.file)} for each in failures]
    return json.dumps({"findings": found, "not_imported": missed}, indent=2)


def as_github(findings: Sequence[Finding], failures: Sequence[NotImported]) -> str:
    def escaped(text: str, characters: str = "%\r\n") -> str:
        return "".join(f"%{ord(c):02X}" if c in characters else c for c in text)

    missed = [Finding("not-imported", each.file, 1, _with_way_out(each)) for each in failures]
    in_property = "%\r\n:,"
    return "\n".join(
        f"::error file={escaped(short_path(each.file), in_property)},line={each.line},"
        f"title=mcombo {each.code}::{escaped(each.message)}"
        for each in (*findings, *missed)
    )


FORMATS = {"text": as_text, "json": as_json, "github": as_github}


class Progress:
    """One line on a terminal, and nothing anywhere else."""

    def __init__(self) -> None:
        self._stream = sys.stderr
        self._count = 0

    def __call__(self, module: str) -> None:
        self._count += 1
        self._show(f"Importing module {self._count}: {module}")

    def clear(self) -> None:
        self._show("")

    def _show(self, text: str) -> None:
        if self._stream.isatty():
            self._stream.write(f"\r{text[: shutil.get_terminal_size().columns - 1]}\x1b[K")
            self._stream.flush()
