"""Refuse the mistakes that only show once all of a name's methods are seen together."""

from __future__ import annotations

import sys
from collections.abc import Sequence

from mcombo._combine import nodes, running_twice
from mcombo._combine.generic import GenericFunction
from mcombo._declare.method import Method, non_hooks
from mcombo._errors import CombinationError, InvalidMethodError
from mcombo._reflect.attributes import Kind
from mcombo._reflect.parameters import Parameters
from mcombo._reflect.styles import CallStyle, is_context_manager, style_of

NEEDS_A_SEQUENCE = (
    "it needs the outcome of the primary, but its combination doesn't run it after one. "
    "Put it in the form as in forms.prog1(primary, *afters)."
)
_AWAIT_NEXT = "Make it `async def`, and await call_next()."
_SERVE_BOTH = "Write it with `return (yield)` and no call_next, which serves every sort of method."
_ONLY_ASYNC = (
    " Or give it only=inspect.iscoroutinefunction, and write a second hook for the sync methods."
)
_FRAMES_PER_NEXT = 2  # the method's, and the generated `call_next`'s
_FRAMES_FOR_CALLER = 100


def invalid(generic: GenericFunction, method: Method, problem: str) -> InvalidMethodError:
    """Make the error for a fault in one method, with the combined method's name in front."""
    error = InvalidMethodError(method, problem)
    error.args = (f"{generic.label}: {error}",)
    return error


def invalid_form(generic: GenericFunction, problem: str) -> CombinationError:
    """Make the error for a fault in the combination's form, rather than in one method."""
    return CombinationError(
        f"{generic.label}, combined by {generic.combination.name!r}: {problem}."
    )


def kind_of_primaries(generic: GenericFunction, primaries: Sequence[Method]) -> Kind:
    """Return the kind of attribute that these primaries make, and refuse ones that disagree."""
    lead = primaries[0]
    if lead.callee.kind is Kind.STATICMETHOD or lead.callee.kind is Kind.OTHER:
        return _kind_of_non_method(generic, lead, primaries)
    kind = lead.callee.kind
    for method in primaries[1:] if lead.qualifiers else ():
        if method.callee.kind.is_getter != kind.is_getter and method.callee.kind is not Kind.OTHER:
            raise invalid(
                generic,
                lead,
                f"it is a {kind.value}, which disagrees with the {method.callee.kind.value} "
                f"{method}. Make them the same kind.",
            )
        if kind is Kind.CLASSMETHOD and method.callee.kind is Kind.METHOD:
            kind = Kind.METHOD  # an instance can supply its class, but not the reverse
    return kind


def _kind_of_non_method(
    generic: GenericFunction, lead: Method, primaries: Sequence[Method]
) -> Kind:
    """Return the kind for a first primary that is a value or a staticmethod, or refuse it.

    A value may override a property, as `sides = 4` does. A callable object may override a method.
    """
    if lead.callee.kind is Kind.OTHER:
        if any(method.callee.kind.is_getter for method in primaries):
            return Kind.PROPERTY
        if callable(lead.attribute):  # it takes no receiver, so it serves as whatever it overrides
            is_classmethod = any(method.callee.kind is Kind.CLASSMETHOD for method in primaries)
            return Kind.CLASSMETHOD if is_classmethod else Kind.METHOD
    declared = [method for row in generic.methods for method in row if not method.is_plain]
    what = "a staticmethod, which gets no self or cls"
    if lead.callee.kind is Kind.OTHER:
        what = f"not a method but a {type(lead.attribute).__name__}"
        if hasattr(type(lead.attribute), "__get__"):
            what = f"a {type(lead.attribute).__name__}, a descriptor that hooks can't be put inside"
    raise invalid(
        generic,
        generic.declaration or (declared or primaries)[0],
        f"its target {lead} is {what}. Make that a method, a classmethod or a property, "
        "or choose another target.",
    )


def check_styles(
    generic: GenericFunction,
    style: CallStyle,
    called: Sequence[Method],
    primaries: Sequence[Method],
    others: Sequence[nodes.Form],
) -> None:
    """Refuse a method or a function that is sync where it must be async, or the reverse."""
    for method in called:
        if method.callee.yields:
            _check_yielding(generic, method, style, primaries)
        if style is CallStyle.MAYBE_ASYNC:
            continue
        if style.is_async:
            if (
                method.callee.takes_next
                and not (method.callee.style.is_async or method.callee.yields)
                and method.callee.is_undecorated
            ):
                culprit = next((m for m in primaries if m.callee.style.is_async), generic.label)
                raise invalid(
                    generic,
                    method,
                    f"it is sync, so it can't wait for the async {culprit}. "
                    + (_SERVE_BOTH if method.is_by_pattern else _AWAIT_NEXT),
                )
        elif method.callee.style.is_async and (
            method.is_hook or method.callee.style is CallStyle.ASYNC
        ):
            raise invalid(
                generic,
                method,
                f"it is async, but {(*primaries, generic.label)[0]} is sync and can't await it. "
                "Make it a plain `def`, or make the primary async."
                + (_ONLY_ASYNC if method.is_by_pattern else ""),
            )
        elif method.when is not None and style_of(method.when) is CallStyle.ASYNC:
            raise invalid(
                generic, method, "its `when` is async, but the method is sync. Use a plain def."
            )
    for node in others:
        if isinstance(node, nodes.Apply | nodes.Function):
            _check_function(generic, style, node, (*primaries, generic.label)[0])


def streams_behind(generic: GenericFunction, primaries: Sequence[Method]) -> list[Method]:
    """Return the generators, under any decorators, whose value a call of the method may give."""
    suspects = list(primaries)
    if primaries and primaries[0].calls_inherited(generic.name):  # it may return what that gives
        suspects += non_hooks(generic.declared)
    return [method for method in suspects if method.callee.hidden_style.is_generator]


def _check_yielding(
    generic: GenericFunction, around: Method, style: CallStyle, primaries: Sequence[Method]
) -> None:
    """Refuse an around that yields if it would end before the primary's work began.

    That is so for a context manager, and for a generator whose items the combined method doesn't
    pass on itself, as under an operator.
    """
    for method in streams_behind(generic, primaries):
        if is_context_manager(method.function):
            problem = f"{method} is a context manager, whose block runs only after the call"
        elif style.is_generator or (style is primaries[0].callee.style is CallStyle.SYNC):
            continue
        else:
            problem = f"{method} is a generator, whose work is done only after the call"
        raise invalid(
            generic,
            around,
            f"it yields, but {problem}. Use a before, an after, or an around that takes call_next "
            "and has the same decorator as that method.",
        )


def _check_function(
    generic: GenericFunction, style: CallStyle, node: nodes.Apply | nodes.Function, lead: object
) -> None:
    is_async = style_of(node.function) is CallStyle.ASYNC
    name = getattr(node.function, "__name__", node.function)
    if is_async and not style.is_async:
        problem = f"{name} is async, but {lead} is sync. Make both async, or both sync"
    elif type(node) is nodes.LazyApply and style.is_async and not is_async:
        problem = (
            f"the lazy operator {name} is sync, but {lead} is async. "
            "Use an `async def` operator that reads its values with `async for`"
        )
    else:
        return
    raise invalid_form(generic, problem)


def check_all_are_seen(generic: GenericFunction, unseen: Sequence[Method]) -> None:
    """Refuse `on` and `in_place` for methods that a function in the form calls by itself."""
    for method in unseen:
        if method.declaration.on != "success":
            raise invalid(generic, method, NEEDS_A_SEQUENCE)
        if method.declaration.in_place:
            raise invalid(
                generic, method, "its combination runs no hooks in place. Remove in_place."
            )


def check_argument_names(
    generic: GenericFunction, call: Parameters, others: Sequence[nodes.Form]
) -> None:
    """Refuse a form that reads or changes an argument that no method has."""
    every = [call, *(method.callee.parameters for method in generic.declared)]
    for node in others:
        if isinstance(node, nodes.WithArg):
            key, takers = node.key, [call]
        elif isinstance(node, nodes.Arg) and isinstance(node.key, str) and not node.has_default:
            key, takers = node.key, every
        else:
            continue
        if not any(
            each.has(key) or each.var_keyword
            if isinstance(key, str)
            else key < len(each.positional) or each.var_positional
            for each in takers
        ):
            raise invalid_form(
                generic,
                f"no method has the argument {key!r} that the combination uses. "
                "Add that parameter, or correct it",
            )


def check_none_runs_twice(generic: GenericFunction, primary_calls: Sequence[Method]) -> None:
    """Refuse `super()` in one of the primaries that the form calls one by one."""
    if found := running_twice.repeating(generic.owner, generic.name, primary_calls):
        problem = running_twice.refusal(generic.combination.name, generic.name)
        raise invalid(generic, found[0], f"{problem}.")


def check_depth(generic: GenericFunction, depth: int) -> None:
    """Refuse so many nested arounds that a call would pass Python's recursion limit."""
    limit = sys.getrecursionlimit()
    if depth * _FRAMES_PER_NEXT + _FRAMES_FOR_CALLER > limit and depth > _FRAMES_FOR_CALLER:
        raise CombinationError(
            f"{generic.label}: {depth} nested call_next calls would pass Python's recursion limit "
            f"of {limit}. Use befores and afters, or raise it with sys.setrecursionlimit()."
        )
