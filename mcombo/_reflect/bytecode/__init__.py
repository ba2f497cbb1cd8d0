"""Read functions' bytecode. Only this package knows CPython's opcodes, which often change."""

from mcombo._reflect.bytecode.call_next import Fate, NextCall, uses_of_call_next
from mcombo._reflect.bytecode.lookups import global_names_in, lookups_in
from mcombo._reflect.bytecode.returns import does_nothing, line_returning_a_value, returns_only_none
from mcombo._reflect.bytecode.self_test import warn_if_misread
from mcombo._reflect.bytecode.stars import arguments_passed_on
from mcombo._reflect.bytecode.steps import before_first_use

__all__ = [
    "Fate",
    "NextCall",
    "arguments_passed_on",
    "does_nothing",
    "global_names_in",
    "line_returning_a_value",
    "lookups_in",
    "returns_only_none",
    "uses_of_call_next",
]

before_first_use.append(warn_if_misread)
