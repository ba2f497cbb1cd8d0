"""A build hook, by which an editable install exposes our packages and nothing else.

Hatchling would put the whole checkout on the path, and with it a package called `tests`. So the
path gets a folder of links instead. Unlike an import hook, linters and editors can follow those.
"""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class EditableHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable":
            return
        folder = Path(self.root, ".editable")
        folder.mkdir(exist_ok=True)
        for name in "mcombo", "mcombo-stubs":
            if not (folder / name).is_symlink():
                (folder / name).symlink_to(Path("..", name), target_is_directory=True)
