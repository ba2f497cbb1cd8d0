"""CLOS method combination for ordinary Python classes."""

from mcombo import forms
from mcombo._add import add_method
from mcombo._check import check
from mcombo._combination import Combination, combination
from mcombo._declare import after, around, before, generic, primary, qualified
from mcombo._errors import (
    CombinationError,
    CombinationWarning,
    InvalidMethodError,
    NoNextMethodError,
    NoPrimaryMethodError,
)
from mcombo._explain import explain
from mcombo._generic import GenericFunction
from mcombo._groups import ANY, Group, Option
from mcombo._install import combine
from mcombo._meta import Combined, CombinedMeta
from mcombo._method import Method, Next
from mcombo._muted import muted
from mcombo._short_form import define_combination
from mcombo._standalone import combine_methods, generics_of
from mcombo._trace import trace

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
