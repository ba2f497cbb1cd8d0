"""Look up a function's global names without running anything, although they may be lazy imports."""

from __future__ import annotations

import sys
import types
from typing import Any

_LAZY_IMPORT = getattr(types, "LazyImportType", None)  # from Python 3.15


def global_of(function: types.FunctionType, name: str) -> Any:
    """Return the global's value, or None if it has none, or its module is yet to be imported."""
    value = function.__globals__.get(name)
    if type(value) is not _LAZY_IMPORT:
        return value
    # Resolving it might import a module early. Only its `repr` says what it stands for.
    target = repr(value).partition("'")[2].rpartition("'")[0]
    module, _, attribute = target.rpartition(".")
    if name == target.partition(".")[0] and name != attribute:  # as in `lazy import os.path`
        return sys.modules.get(name)
    return getattr(sys.modules.get(module), "__dict__", {}).get(attribute, sys.modules.get(target))
