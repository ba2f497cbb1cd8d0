"""What to report: the command line's options, and `[tool.mcombo]` in `pyproject.toml`."""

from __future__ import annotations

import argparse
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from mcombo._audit.files import BadTarget, Exclusion, text_of
from mcombo._audit.findings import Finding
from mcombo._audit.rules import RULES

CODES = (*RULES, "skips-hooks", "ignored-value", "wrong-argument", "ends-early")


class Settings(NamedTuple):
    codes: set[str]
    exclusion: Exclusion
    everything: bool

    def kept(self, findings: list[Finding]) -> list[Finding]:
        return [each for each in findings if each.code in self.codes]


def settings_for(options: argparse.Namespace) -> Settings:
    """`--select` takes the place of the file's. The other options add to it."""
    table = _table()
    asked = _codes(options.select, "--select")
    ignored = _codes(options.ignore, "--ignore") | (
        _codes(table.get("ignore", []), "ignore") - asked
    )
    selected = asked or _codes(table.get("select", []), "select") or {*CODES}
    exclusion = Exclusion([*table.get("exclude", []), *options.exclude])
    return Settings(
        selected - ignored, exclusion, options.everything or table.get("everything", False)
    )


def _codes(given: list[str], source: str) -> set[str]:
    codes = {code.strip() for each in given for code in each.split(",")} - {""}
    if unknown := codes - {*CODES}:
        raise BadTarget(f"{source} has no code {min(unknown)!r}. Use some of {', '.join(CODES)}")
    return codes


def _table() -> dict[str, Any]:
    files = (each / "pyproject.toml" for each in (Path.cwd(), *Path.cwd().parents))
    file = next(filter(Path.is_file, files), None)
    try:
        table = (
            {} if file is None else tomllib.loads(text_of(file)).get("tool", {}).get("mcombo", {})
        )
    except tomllib.TOMLDecodeError as error:
        raise BadTarget(f"{file} isn't valid: {error}") from None
    for key, value in table.items():
        if key not in ("select", "ignore", "exclude", "everything"):
            raise BadTarget(
                f"[tool.mcombo] has no {key!r}. Use select, ignore, exclude or everything"
            )
        if key == "everything" and not isinstance(value, bool):
            raise BadTarget("in [tool.mcombo], everything is true or false")
        is_list = isinstance(value, list) and all(isinstance(each, str) for each in value)
        if key != "everything" and not is_list:
            raise BadTarget(f'in [tool.mcombo], {key} is a list of strings, as in {key} = ["..."]')
    return dict(table)
