"""All that knows CPython's opcodes, which change with each version."""

from mcombo._reflect.bytecode.call_next import Fate, NextCall, uses_of_call_next
from mcombo._reflect.bytecode.lookups import lookups_in
from mcombo._reflect.bytecode.returns import does_nothing, line_returning_a_value, returns_only_none
from mcombo._reflect.bytecode.stars import arguments_passed_on

__all__ = [
    "Fate",
    "NextCall",
    "arguments_passed_on",
    "does_nothing",
    "line_returning_a_value",
    "lookups_in",
    "returns_only_none",
    "uses_of_call_next",
]
