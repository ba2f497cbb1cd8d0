"""CLOS method combination for ordinary Python classes."""

import sys as _sys
from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from mcombo import forms
from mcombo._combine import builtins as _builtins  # noqa: F401  (defines their names)
from mcombo._combine.combination import Combination, combination
from mcombo._combine.groups import ANY, Group, Option
from mcombo._combine.short_form import define_combination
from mcombo._declare.call_next import Next
from mcombo._declare.method import Method
from mcombo._decorators import after, around, before, generic, primary, qualified
from mcombo._errors import (
    CombinationError,
    CombinationWarning,
    InvalidMethodError,
    NoNextMethodError,
    NoPrimaryMethodError,
)
from mcombo._reflect.keywords import KeywordBinding
from mcombo._reflect.this_call import Call

__version__ = "0.2.0"
__all__ = [
    "ANY",
    "Call",
    "Combination",
    "CombinationError",
    "CombinationWarning",
    "Combined",
    "CombinedMeta",
    "GenericFunction",
    "Group",
    "InvalidMethodError",
    "KeywordBinding",
    "Method",
    "Next",
    "NoNextMethodError",
    "NoPrimaryMethodError",
    "Option",
    "add_method",
    "after",
    "around",
    "audit",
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
    "lint",
    "muted",
    "primary",
    "qualified",
    "trace",
]

if _sys.implementation.name != "cpython":
    _import_module("warnings").warn(
        "mcombo reads CPython's bytecode to find super() calls. On this Python it may miss them, "
        "and then run a method twice or not at all. Use CPython.",
        CombinationWarning,
        stacklevel=2,
    )

# These names land in users' tracebacks and pickles, so they must outlast our private layout.
for _class in CombinationWarning, CombinationError, *CombinationError.__subclasses__():
    _class.__module__ = __name__

if TYPE_CHECKING:
    from mcombo._audit.audit import audit
    from mcombo._audit.check import check
    from mcombo._audit.lint import lint
    from mcombo._combine.generic import GenericFunction
    from mcombo._inspect.explain import explain
    from mcombo._inspect.trace import trace
    from mcombo._install.add_method import add_method
    from mcombo._install.metaclass import Combined, CombinedMeta
    from mcombo._install.muted import muted
    from mcombo._install.recombining import combine
    from mcombo._install.standalone import combine_methods, generics_of
else:
    # These stay out of `import mcombo`, so a program loads only what it uses.
    _LOADED_ON_USE = {
        "Combined": "_install.metaclass",
        "CombinedMeta": "_install.metaclass",
        "GenericFunction": "_combine.generic",
        "combine": "_install.recombining",
        "add_method": "_install.add_method",
        "audit": "_audit.audit",
        "check": "_audit.check",
        "lint": "_audit.lint",
        "explain": "_inspect.explain",
        "muted": "_install.muted",
        "trace": "_inspect.trace",
        "combine_methods": "_install.standalone",
        "generics_of": "_install.standalone",
    }

    def __getattr__(name: str) -> object:
        if name not in _LOADED_ON_USE:
            raise AttributeError(f"module 'mcombo' has no attribute {name!r}")
        globals()[name] = getattr(_import_module(f"mcombo.{_LOADED_ON_USE[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
