"""`define_combination`: a combination that applies one operator to the values of all primaries."""

from __future__ import annotations

import sys

from mcombo import forms
from mcombo._combine import running_twice
from mcombo._combine.combination import Combination, Subject, registered
from mcombo._combine.groups import FIRST, LAST, Group, Option
from mcombo._combine.nodes import Form, LazyApply
from mcombo._combine.operators import MACROS, applied
from mcombo._combine.standard_order import between
from mcombo._declare.declaration import AFTER, AROUND, BEFORE
from mcombo._declare.method import Method, unqualified
from mcombo._declare.records import generated_in
from mcombo._errors import CombinationError, InvalidMethodError, NoPrimaryMethodError
from mcombo._reflect.classes import mro_of
from mcombo._reflect.styles import CallStyle, style_of
from mcombo._reflect.wrappers import UserFunction

_PLAIN_CHOICES = ("error", "join", "ignore", "primary", "chain")


def define_combination(
    name: str,
    operator: UserFunction,
    *,
    identity_with_one_argument: bool = False,
    lazy: bool = False,
    doc: str | None = None,
) -> Combination:
    """Define a combination that calls `operator` on its primaries' values.

    With `lazy`, the operator gets one iterator instead, and may stop early.
    """
    if not callable(operator):
        raise CombinationError(f"Combination {name!r}: the operator {operator!r} can't be called.")

    def operate(operands: list[Form]) -> Form:
        if identity_with_one_argument and len(operands) == 1:
            return operands[0]
        if operator in MACROS:
            return operator(*operands)  # type: ignore[no-any-return]
        if lazy:
            return LazyApply(operator, *operands)
        is_plain = style_of(operator) is CallStyle.SYNC
        return applied(operator, operands) if is_plain else forms.apply(operator, *operands)

    def body(
        arounds: list[Method],
        befores: list[Method],
        primaries: list[Method],
        afters: list[Method],
        generic: Subject,
        *,
        order: str = FIRST,
        before_after: bool = False,
        plain: str = "error",
    ) -> Form:
        _check_auxiliaries(
            name, [m for m in befores + afters if not m.origin.is_cut_off], before_after
        )
        operands = _operands(name, primaries, plain, generic)
        calls = [forms.call(method) for method in operands]
        # The first of a chain has combined the rest itself.
        is_whole = plain == "chain" and len(operands) == 1 and not operands[0].qualifiers
        main = calls[0] if is_whole else operate(calls)
        return forms.chain([*arounds, between(befores, main, afters)])

    body.__doc__ = doc or f"Apply {name} to the values of all primary methods."
    groups = {
        "arounds": Group(AROUND, description="{0}"),
        "befores": Group(BEFORE, description="{0}"),
        "primaries": Group((name,), (), order=Option("order"), description="{0}"),
        "afters": Group(AFTER, order=LAST, description="{0}"),
    }
    made = Combination(name, groups, body, sys._getframe(1).f_globals.get("__name__", "__main__"))
    made.is_short_form = True
    return registered(made)


def _check_auxiliaries(name: str, methods: list[Method], allowed: object) -> None:
    """Refuse befores and afters, unless the option `before_after` allows them."""
    if not isinstance(allowed, bool):
        raise CombinationError(f"before_after={allowed!r} isn't allowed. Use True or False.")
    if methods and not allowed:
        raise InvalidMethodError(
            methods[0],
            f"{name!r} runs no before or after methods unless asked. "
            f'Declare a primary with @primary("{name}", before_after=True), or use @around.',
        )


def _operands(name: str, primaries: list[Method], plain: str, generic: Subject) -> list[Method]:
    """Choose the primaries that the operator runs, by the option `plain`, and check them."""
    if plain not in _PLAIN_CHOICES:
        raise CombinationError(f"plain={plain!r} isn't allowed. Use one of {_PLAIN_CHOICES}.")
    counted = [m for m in primaries if not m.is_placeholder and generated_in(m.attribute) is None]
    mro = mro_of(generic.owner)
    defs = sorted(unqualified(counted), key=lambda m: mro.index(m.owner) if m.owner in mro else 0)
    if defs and plain == "error":
        raise InvalidMethodError(
            defs[0],
            f'a plain def has no place in {name!r}. Mark it @primary("{name}"), or say what plain '
            'methods mean with the option plain="chain", plain="join", plain="ignore" or '
            'plain="primary".',
        )
    joined = [] if plain == "ignore" else defs if plain == "primary" else defs[:1]
    operands = [method for method in counted if method.qualifiers or method in joined]
    if not operands:
        raise NoPrimaryMethodError(f'no class has a @primary("{name}") method for it')
    for method in operands:
        if method.callee.takes_next:
            raise InvalidMethodError(
                method, f"{name!r} calls every primary itself. Remove the call_next parameter."
            )
    # The last plain def that is joined may reach the other plain defs by `super()`, once.
    running = operands + (defs[len(joined) :] if joined else [])
    for method in running_twice.repeating(generic.owner, generic.name, running):
        if method in operands and method not in joined[-1:]:
            other_way = "." if method.qualifiers else ', or use plain="join".'
            raise InvalidMethodError(method, running_twice.refusal(name, generic.name) + other_way)
    return operands
