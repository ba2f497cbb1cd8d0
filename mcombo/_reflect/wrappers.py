"""Look through decorators and descriptors at the function someone wrote."""

from __future__ import annotations

import functools
import gc
from collections.abc import Callable, Iterator
from types import CellType, CodeType, FunctionType, GetSetDescriptorType, MethodType, ModuleType
from typing import Any, TypeGuard

UserFunction = Callable[..., Any]

SOURCE = "__mcombo_source__"  # among the globals of every function that mcombo generates
_MOST_LAYERS = 1000  # `__wrapped__` may form a loop
_MOST_KEPT = 20
_MOST_WITHIN = 100
_ATOMS = (str, int, bool, float, bytes, type(None))


def is_undecorated(value: object) -> TypeGuard[FunctionType]:
    """Whether this is a real function whose code tells its whole signature."""
    return (
        type(value) is FunctionType
        and "__wrapped__" not in value.__dict__
        and "__signature__" not in value.__dict__
    )


def shows_inner_signature(value: object) -> bool:
    """Whether this is a wrapper that has no signature but that of the function under it."""
    if type(value) is FunctionType:
        return "__wrapped__" in value.__dict__ and "__signature__" not in value.__dict__
    inner = innermost(value)
    return type(value) is not MethodType and inner is not None and inner is not value


def is_function(value: object) -> TypeGuard[FunctionType]:
    """Whether this is a function of Python's, or one that is made like it, as Cython's are."""
    kind = type(value)
    return kind is FunctionType or type(kind.__dict__.get("__code__")) is GetSetDescriptorType


def _inner(value: Any) -> object:
    # By real type only: `isinstance` or `getattr` would wake lazy objects in a class body.
    kind = type(value)
    if kind is FunctionType:
        return value.__dict__.get("__wrapped__")
    if kind is MethodType:
        return value.__func__
    if not hasattr(kind, "__get__"):
        return None
    if issubclass(kind, property):
        return value.fget
    if issubclass(kind, functools.cached_property):
        return value.func
    try:
        return object.__getattribute__(value, "__wrapped__")
    except AttributeError:
        return None


def layers(value: object) -> Iterator[object]:
    """Yield the value, and then everything that it wraps, outermost first."""
    for _ in range(_MOST_LAYERS):
        if value is None:
            return
        yield value
        value = _inner(value)


def innermost(value: object) -> FunctionType | None:
    """Return the deepest real function in a stack of decorators, or None if there is none."""
    if type(value) is FunctionType and "__wrapped__" not in value.__dict__:
        return value
    found = None
    for layer in layers(value):
        if is_function(layer):
            found = layer
    return found


def written_as(value: object, name: str) -> FunctionType | None:
    """Return the user's `def name`, even under a decorator that lacks `functools.wraps`.

    If no function of that name is found, it returns the innermost one.
    """
    found = innermost(value)
    pending = [found] if found is not None and found.__code__.co_name != name else []
    for function in pending:
        for kept in filter(None, map(innermost, _kept_callables(function))):
            if kept.__code__.co_name == name and "__mcombo__" not in kept.__dict__:
                return kept
            if kept not in pending and len(pending) < _MOST_KEPT:
                pending.append(kept)
    return found


def refers_to(wrapper: object, wanted: object, depth: int = 4) -> bool:
    """Whether `wrapper` keeps `wanted`, in `__wrapped__`, a closure, a default or a global.

    This is how a patch that calls the method that it replaced is told from one that doesn't.
    """
    for layer in layers(wrapper):
        if layer is wanted:
            return True
        parts = (*_kept_callables(layer), *_globals_used(layer)) if depth else ()
        if any(refers_to(part, wanted, depth - 1) for part in parts):
            return True
    return False


def _globals_used(value: object) -> list[object]:
    if type(value) is not FunctionType:
        return []
    found = map(value.__globals__.get, value.__code__.co_names)
    return [each for each in found if type(each) in (FunctionType, MethodType)]


def _kept_callables(value: object) -> list[object]:
    """Return the callables in a function's closure and defaults, or in an object's attributes."""
    parts: list[object] = []
    if type(value) is FunctionType:
        parts += (*(value.__defaults__ or ()), *value.__dict__.values())
        for cell in value.__closure__ or ():
            try:
                parts.append(cell.cell_contents)
            except ValueError:
                continue
    elif type(value) is functools.partial:
        parts += (value.func, *value.args)
    elif not issubclass(type(value), type):
        parts += getattr(value, "__dict__", {}).values()
    return [part for part in parts if callable(part)]


def objects_within(value: object, but: object = None) -> list[object]:
    """Return the value and the objects that it refers to, nearest first, up to a limit.

    It never passes through `but`, a class or a module. It runs none of the objects' code, so it
    wakes no lazy object.
    """
    found, seen = [value], {id(value), id(but)}
    for each in found:
        if type(each) is FunctionType:
            parts = _kept_callables(each)
        else:
            parts = [] if issubclass(type(each), type | ModuleType) else gc.get_referents(each)
        for part in parts:
            if id(part) not in seen and type(part) not in _ATOMS and len(found) < _MOST_WITHIN:
                seen.add(id(part))
                found.append(part)
    return found


def is_written_in(cls: type, function: FunctionType) -> bool:
    """Whether the function's text is in the class's own body."""
    return function.__code__.co_qualname.rpartition(".")[0] == cls.__qualname__


def location_of(value: object) -> tuple[str, int] | None:
    function = innermost(value)
    if function is None:
        return None
    return function.__code__.co_filename, function.__code__.co_firstlineno


def nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if type(constant) is CodeType:
            yield from nested_code(constant)


def copy_code(source: object, target: object) -> bool:
    """Copy the code of each function in `source` into the matching one in `target`.

    Returns False, and changes nothing, if they have different decorators or closures.
    """
    old, new = ([f for f in layers(each) if type(f) is FunctionType] for each in (target, source))
    if not old or [f.__code__.co_freevars for f in old] != [f.__code__.co_freevars for f in new]:
        return False
    for one, other in zip(old, new, strict=True):
        for name in "__code__", "__defaults__", "__kwdefaults__", "__doc__":
            setattr(one, name, getattr(other, name))
    return True


def cell_of(function: object, variable: str) -> CellType | None:
    """Return the cell in which a function keeps a variable of the scope around it, if it does."""
    if type(function) is not FunctionType or variable not in function.__code__.co_freevars:
        return None
    return (function.__closure__ or ())[function.__code__.co_freevars.index(variable)]


def repoint_class_cell(attribute: object, old: type, new: type) -> None:
    """Keep a bare `super()` working in a function whose class was made a second time."""
    for layer in layers(attribute):
        if (cell := cell_of(layer, "__class__")) is not None and cell.cell_contents is old:
            cell.cell_contents = new
