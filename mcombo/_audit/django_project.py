"""Set Django up for the commands that import a project, since its models need that first."""

from __future__ import annotations

import importlib
import importlib.util
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from mcombo._audit.files import text_of

SETTINGS = "DJANGO_SETTINGS_MODULE"
_IN_MANAGE_PY = re.compile(rf"""^[^#\n]*{SETTINGS}["']\s*(?:,|\]\s*=)\s*["']([\w.]+)["']""", re.M)


def take_settings_from_manage_py(targets: Sequence[str]) -> Path | None:
    """Use the settings that a nearby `manage.py` names, unless the environment names some.

    Returns that file, if its settings were used.
    """
    folders = [
        Path.cwd(),
        *(
            each
            for target in targets
            for each in (Path(target).resolve(), Path(target).resolve().parent)
        ),
    ]
    for file in () if SETTINGS in os.environ else (folder / "manage.py" for folder in folders):
        if file.is_file() and (found := _IN_MANAGE_PY.search(text_of(file))):
            os.environ[SETTINGS] = found[1]
            sys.path.insert(0, str(file.parent))
            return file
    return None


def set_up() -> list[str]:
    """Set Django up if there are settings, and return the names of the project's own apps."""
    if SETTINGS not in os.environ or not importlib.util.find_spec("django"):
        return []
    importlib.import_module("django").setup()
    configs = importlib.import_module("django.apps").apps.get_app_configs()
    return [
        config.name
        for config in configs
        if not config.name.startswith("django.")
        and {"site-packages", "dist-packages"}.isdisjoint(Path(config.path).parts)
    ]
