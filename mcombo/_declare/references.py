"""Find the method that someone means by a function or a name, as in `runs_after=` and `muted`."""

from __future__ import annotations

from collections.abc import Callable
from types import FunctionType

from mcombo._declare.marks import unmarked
from mcombo._declare.method import Method
from mcombo._declare.records import Slot, generated_in
from mcombo._reflect.attributes import function_in
from mcombo._reflect.parameters import normalised
from mcombo._reflect.wrappers import innermost, layers


def finder(reference: object) -> Callable[[Method], bool]:
    """Return a test for the method that is meant. Its overrides and adaptations pass too."""
    is_it = (
        _by_name(normalised(reference)) if isinstance(reference, str) else _by_function(reference)
    )
    return lambda method: any(map(is_it, method.lineage()))


def _by_name(wanted: str) -> Callable[[Method], bool]:
    holder, _, name = wanted.rpartition(".")

    def is_it(method: Method) -> bool:
        owner = method.owner
        if wanted in method.origin.aliases:
            return True
        # A private name is stored under another.
        if name != method.name and not (name.startswith("__") and method.name.endswith(name)):
            return False
        full = f".{getattr(owner, '__module__', '')}.{getattr(owner, '__qualname__', '')}"
        return (
            not holder or full.endswith(f".{holder}") or getattr(owner, "__name__", None) == holder
        )

    return is_it


def key_of(reference: object) -> object:
    """Return a function or a class by which the methods that are meant can be found in an index.

    Each such method, or one that it replaces, has that function or belongs to that class. Returns
    None if there is no such key.
    """
    if isinstance(reference, type):
        return reference
    meant = _meant_by(reference)
    return (
        meant.owner if isinstance(meant, Slot) else meant if type(meant) is FunctionType else None
    )


def _meant_by(reference: object) -> object:
    function: object
    if isinstance(reference, Method):
        function = reference.function
    else:
        function = function_in(unmarked(getattr(reference, "__func__", reference)))
    # A same-name method has no attribute of its own, so `Cls.name` stands for it.
    found = generated_in(function)
    return (found and found.slot) or innermost(function) or function


def _by_function(reference: object) -> Callable[[Method], bool]:
    meant = _meant_by(reference)
    if isinstance(meant, Slot):
        return lambda method: method.owner is meant.owner and method.name == meant.name
    return lambda method: any(layer is meant for layer in layers(method.function))
