"""Decide what to report, from the command line and `[tool.mcombo]` in `pyproject.toml`."""

from __future__ import annotations

import argparse
import os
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
    python: str | None

    def kept(self, findings: list[Finding]) -> list[Finding]:
        return [each for each in findings if each.code in self.codes]


def settings_for(options: argparse.Namespace, target: Path) -> Settings:
    """Merge the command line's options with the nearest table for this target.

    `--select` and `--python` take the place of the table's values. The other options add to them.
    """
    folder, table = _nearest_table(target.resolve() if target.exists() else Path.cwd())
    asked = _codes(options.select, "--select")
    ignored = _codes(options.ignore, "--ignore") | (
        _codes(table.get("ignore", []), "ignore") - asked
    )
    selected = asked or _codes(table.get("select", []), "select") or {*CODES}
    python = table.get("python")
    if python is not None and (os.sep in python or "/" in python or (folder / python).exists()):
        python = str(folder / python)
    return Settings(
        selected - ignored,
        Exclusion(options.exclude, table.get("exclude", []), folder),
        options.everything or table.get("everything", False),
        getattr(options, "python", None) or python,
    )


def _codes(given: list[str], source: str) -> set[str]:
    codes = {code.strip() for each in given for code in each.split(",")} - {""}
    if unknown := codes - {*CODES}:
        raise BadTarget(f"{source} has no code {min(unknown)!r}. Use some of {', '.join(CODES)}")
    return codes


def _nearest_table(path: Path) -> tuple[Path, dict[str, Any]]:
    """Return the nearest folder whose `pyproject.toml` has our table, and that table."""
    for folder in (path, *path.parents):
        if (file := folder / "pyproject.toml").is_file():
            try:
                tools = tomllib.loads(text_of(file)).get("tool")
            except (OSError, ValueError) as error:
                raise BadTarget(f"{file} isn't valid: {error}") from None
            if isinstance(tools, dict) and "mcombo" in tools:
                return folder, _checked(tools["mcombo"])
    return Path.cwd(), {}


def _checked(table: object) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise BadTarget("tool.mcombo must be a table. Start it with the line [tool.mcombo]")
    for key, value in table.items():
        if key in ("select", "ignore", "exclude"):
            if not (isinstance(value, list) and all(isinstance(each, str) for each in value)):
                example = f'{key} = ["..."]'
                raise BadTarget(f"in [tool.mcombo], {key} is a list of strings, as in {example}")
        elif key == "everything" and not isinstance(value, bool):
            raise BadTarget("in [tool.mcombo], everything is true or false")
        elif key == "python" and not isinstance(value, str):
            raise BadTarget('in [tool.mcombo], python is a path, as in python = ".venv"')
        elif key not in ("everything", "python"):
            raise BadTarget(
                f"[tool.mcombo] has no {key!r}. Use select, ignore, exclude, everything or python"
            )
    return table
