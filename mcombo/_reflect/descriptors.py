"""Find the function inside someone else's descriptor, and make a copy that runs another one."""

from __future__ import annotations

import functools
from types import FunctionType
from typing import Any

from mcombo._reflect.parameters import parameters_of
from mcombo._reflect.wrappers import (
    UserFunction,
    is_function,
    nested_code,
    objects_within,
    refers_to,
)


def _state(descriptor: object) -> dict[str, object]:
    try:
        state = object.__getattribute__(descriptor, "__dict__")
    except AttributeError:
        return {}
    return state if type(state) is dict else {}


def _mentions(cls: type, method: str) -> set[str] | None:
    """Return the names that a method of the class uses, or None if it isn't written in Python."""
    function = getattr(cls, method, None)
    if type(function) is not FunctionType:
        return None
    return {name for code in nested_code(function.__code__) for name in code.co_names}


def function_in_descriptor(descriptor: object, name: str = "") -> Any:
    """Return the function inside a descriptor, if a copy could be given another one to run.

    Returns None if it couldn't. It also returns None for a callable descriptor that runs its
    function when it is called, as we can simply call that.
    """
    cls, state = type(descriptor), _state(descriptor)
    functions = list({id(v): v for v in state.values() if is_function(v)}.values())
    function: object = state.get("__wrapped__")
    if issubclass(cls, property):
        function = property.fget.__get__(descriptor)  # type: ignore[union-attr]
    elif function is None:
        of_that_name = [each for each in functions if each.__name__ == name] or functions
        function = of_that_name[0] if len(of_that_name) == 1 else None
    if function is None or not hasattr(cls, "__get__"):
        return None
    keys = {key for key, value in state.items() if value is function}
    # If something else in it keeps the function too, a copy might go on running that one.
    for value in (each for key, each in state.items() if key not in keys):
        within = () if is_function(value) else objects_within(value, but=descriptor)
        if any(each is function for each in within) or (
            callable(value) and refers_to(value, function)
        ):
            return None

    def reaches_it(method: str) -> bool:
        names = _mentions(cls, method)
        return names is None or any(
            each in keys
            or each in ("fget", "super", "__get__")
            or is_function(getattr(cls, each, None))
            for each in names
        )

    if issubclass(cls, property):
        return function if reaches_it("__get__") else None
    return None if callable(descriptor) and reaches_it("__call__") else function


def gives_a_callable(descriptor: object, name: str) -> bool:
    """Whether looking the descriptor up gives a method to call, and not a getter's value."""
    every = parameters_of(function_in_descriptor(descriptor, name))
    if every is not None and not every.after(1).is_empty:
        return True
    getter = getattr(type(descriptor), "__get__", None)
    if type(getter) is not FunctionType:
        return False
    makes_a_function = len([*nested_code(getter.__code__)]) > 1
    return makes_a_function or not {"MethodType", "partial", "__get__"}.isdisjoint(
        getter.__code__.co_names
    )


def copy_of_descriptor(descriptor: Any, old: object, new: UserFunction) -> object:
    """Return a copy of the descriptor, of the same type, that has `new` wherever it has `old`."""
    if isinstance(descriptor, property):
        result: Any = property.__new__(type(descriptor))
        property.__init__(result, new, descriptor.fset, descriptor.fdel, descriptor.__doc__)
    elif hasattr(type(descriptor), "__getattr__"):  # which `copy` would call on an empty object
        result = descriptor.__new__(type(descriptor))
    else:
        import copy

        result = copy.copy(descriptor)
    _state(result).update({k: new if v is old else v for k, v in _state(descriptor).items()})
    if isinstance(result, functools.cached_property) and result.attrname is None:
        result.attrname = new.__name__
    return result
