"""A build hook, by which an editable install exposes our packages and nothing else.

Hatchling would put the whole checkout on the path, and with it a package called `tests`.
"""

import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_FINDER = '''"""Finds mcombo in its checkout."""

import sys
from importlib.machinery import PathFinder


class Finder:
    @staticmethod
    def find_spec(name, path=None, target=None):
        return PathFinder.find_spec(name, [{root!r}]) if name == "mcombo" else None


sys.meta_path.append(Finder)
'''


class EditableHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._folder = tempfile.TemporaryDirectory()
        if version != "editable":
            return
        files = {
            "_mcombo_finder.py": _FINDER.format(root=self.root),
            "_mcombo_finder.pth": "import _mcombo_finder\n",
        }
        included = build_data["force_include_editable"]
        for name, text in files.items():
            path = Path(self._folder.name, name)
            path.write_text(text, encoding="utf-8")
            included[str(path)] = name
        # Type checkers run no finder, so they get a copy of the stubs.
        included[str(Path(self.root, "mcombo-stubs"))] = "mcombo-stubs"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._folder.cleanup()
