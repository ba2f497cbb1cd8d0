"""Work out the names behind the `*args` and `**kwargs` that a function passes on."""

from __future__ import annotations

from types import FunctionType

from mcombo._reflect.bytecode import arguments_passed_on
from mcombo._reflect.parameters import Parameters, own_parameters, parameters_of
from mcombo._reflect.wrappers import SOURCE, is_function, layers, shows_inner_signature


def with_names_behind_stars(own: Parameters, theirs: Parameters, function: object) -> Parameters:
    """Return the parameters of a function that takes `own`, and passes its stars on to `theirs`.

    For `(note, *args, **kwargs)` over `(amount, to)`, that is `(note, amount, to, *args,
    **kwargs)`. A name that can't come by position becomes keyword-only, so that no other
    parameter stands in for it.
    """
    if not own.has_stars:
        return own
    given, renamed = _given_by(function, own, theirs)
    rest = theirs.without((*own.unstarred, *renamed))
    behind = rest.without(given)
    by_position = behind.positional if own.var_positional else ()
    has_only_nameless = bool(by_position) and own.positional_only == len(own.positional)
    wider = own._replace(
        positional=own.positional + by_position,
        positional_only=own.positional_only + (behind.positional_only if has_only_nameless else 0),
        keyword_only=own.keyword_only + rest.without(by_position).unstarred,
        defaults={**behind.defaults, **own.defaults},
        forwards_args=bool(
            own.var_positional and (theirs.forwards_args or not theirs.var_positional)
        ),
    )
    is_same = wider.unstarred == own.unstarred and wider.forwards_args == own.forwards_args
    return own if is_same else wider


def _given_by(
    function: object, own: Parameters, theirs: Parameters
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the names in `theirs` that the function fills itself, and those that it only renames.

    No signature tells these two apart, so it takes the function's code:

        def pay(self, value, *args): super().pay(value, *args)  # renames the first parameter
        def pay(self, note, *args): super().pay(*args)  # adds one

    Where there is no such call, required parameters keep their positions, as callers expect.
    """
    passed = arguments_passed_on(function) if is_function(function) else None
    required = [name for name in own.positional if name not in own.defaults]
    count, variables = passed or (len(required), frozenset(required))
    given = theirs.positional[:count]
    pairs = zip(own.positional, given, strict=False)
    return given, tuple(old for new, old in pairs if new in variables and not theirs.has(new))


def with_decorators_own(names: Parameters, value: object) -> Parameters:
    """Add to a function's parameters those that its decorators take, and keep for themselves."""
    for wrapper, own in reversed(_wrappers_in(value)):
        passed = arguments_passed_on(wrapper)
        if passed and passed.positional < len(own.positional):
            names = with_names_behind_stars(own, names, wrapper)
    return names


def count_put_in_front(value: object) -> int:
    """Return how many arguments a function's decorators put ahead of those that callers give."""
    total, inner = 0, parameters_of(value)
    for wrapper, own in _wrappers_in(value):
        if passed := arguments_passed_on(wrapper):
            total += max(0, passed.positional - len(own.positional))
        elif own.positional and inner and own.positional[0] in inner.positional[1:]:
            total += inner.positional[1:].index(own.positional[0])
    return total


def _wrappers_in(value: object) -> list[tuple[FunctionType, Parameters]]:
    """Return each `functools.wraps` wrapper, outermost first, with its own parameters."""
    if not shows_inner_signature(value):
        return []
    functions = (
        f for f in layers(value) if type(f) is FunctionType and SOURCE not in f.__globals__
    )
    return [(f, own_parameters(f).after(1)) for f in functions if "__wrapped__" in f.__dict__]
