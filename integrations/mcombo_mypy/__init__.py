"""A mypy plugin that understands method combination. Use it with `plugins = mcombo_mypy`."""

from importlib.util import find_spec as _find_spec

if _find_spec("mypy") is None:
    raise ModuleNotFoundError(
        "mcombo_mypy needs mypy. Install the extra mcombo[mypy], or run: pip install mypy",
        name="mypy",
    )

from mcombo_mypy._plugin import plugin

__all__ = ["plugin"]
