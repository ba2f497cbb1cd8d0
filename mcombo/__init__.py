"""CLOS method combination for ordinary Python classes."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from mcombo import _route, forms  # noqa: F401  (_route lets calls take a detour)
from mcombo._combination import Combination, combination
from mcombo._declare import after, around, before, generic, primary, qualified
from mcombo._errors import (
    CombinationError,
    CombinationWarning,
    InvalidMethodError,
    NoNextMethodError,
    NoPrimaryMethodError,
)
from mcombo._generic import GenericFunction
from mcombo._groups import ANY, Group, Option
from mcombo._install import combine
from mcombo._meta import Combined, CombinedMeta
from mcombo._method import Method, Next
from mcombo._short_form import define_combination

__all__ = [
    "ANY",
    "Combination",
    "CombinationError",
    "CombinationWarning",
    "Combined",
    "CombinedMeta",
    "GenericFunction",
    "Group",
    "InvalidMethodError",
    "Method",
    "Next",
    "NoNextMethodError",
    "NoPrimaryMethodError",
    "Option",
    "add_method",
    "after",
    "around",
    "before",
    "check",
    "combination",
    "combine",
    "combine_methods",
    "define_combination",
    "explain",
    "forms",
    "generic",
    "generics_of",
    "muted",
    "primary",
    "qualified",
    "trace",
]

# These names land in users' tracebacks and pickles, so they must outlast our private layout.
for _class in (
    Combined,
    CombinedMeta,
    CombinationWarning,
    CombinationError,
    *CombinationError.__subclasses__(),
):
    _class.__module__ = __name__

if TYPE_CHECKING:
    from mcombo._add import add_method
    from mcombo._check import check
    from mcombo._explain import explain
    from mcombo._muted import muted
    from mcombo._standalone import combine_methods, generics_of
    from mcombo._trace import trace
else:
    # Most programs use none of these, so they stay out of `import mcombo`.
    _LOADED_ON_USE = {
        "add_method": "_add",
        "check": "_check",
        "explain": "_explain",
        "muted": "_muted",
        "trace": "_trace",
        "combine_methods": "_standalone",
        "generics_of": "_standalone",
    }

    def __getattr__(name: str) -> object:
        if name not in _LOADED_ON_USE:
            raise AttributeError(f"module 'mcombo' has no attribute {name!r}")
        globals()[name] = getattr(_import_module(f"mcombo.{_LOADED_ON_USE[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
