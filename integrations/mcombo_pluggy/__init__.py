"""pluggy with method combination across plugins, async hooks and faster calls."""

from importlib.util import find_spec as _find_spec

if _find_spec("pluggy") is None:
    raise ModuleNotFoundError(
        "mcombo_pluggy needs pluggy. Install the extra mcombo[pluggy], or run: pip install pluggy",
        name="pluggy",
    )

from mcombo_pluggy._live import combine_hooks
from mcombo_pluggy._manager import CombinedPluginManager

__all__ = ["CombinedPluginManager", "combine_hooks"]
