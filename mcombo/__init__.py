"""CLOS method combination for ordinary Python classes."""

from mcombo import _route, forms  # noqa: F401  (importing _route lets calls detour)
from mcombo._combination import Combination, combination
from mcombo._declare import after, around, before, generic, primary, qualified
from mcombo._errors import (
    CombinationError,
    CombinationWarning,
    InvalidMethodError,
    NoNextMethodError,
    NoPrimaryMethodError,
)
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
    "Group",
    "InvalidMethodError",
    "Method",
    "Next",
    "NoNextMethodError",
    "NoPrimaryMethodError",
    "Option",
    "after",
    "around",
    "before",
    "combination",
    "combine",
    "define_combination",
    "forms",
    "generic",
    "primary",
    "qualified",
]
