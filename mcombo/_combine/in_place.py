"""Methods that run where their class stands in the `super()` chain.

Those are hooks with `in_place=True`, and the operands of an operator with `plain="chain"`.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

from mcombo import forms
from mcombo._collect.chains import primary_in, unreached
from mcombo._collect.mro import ByClass
from mcombo._combine import nodes
from mcombo._combine.builtins import standard
from mcombo._combine.checks import invalid
from mcombo._combine.generic import GenericFunction
from mcombo._combine.nodes import Form
from mcombo._declare.declaration import PLAIN
from mcombo._declare.method import Method, Origin
from mcombo._reflect.classes import mro_of


def is_chain(generic: GenericFunction) -> bool:
    return generic.combination.is_short_form and generic.options.get("plain") == "chain"


def keeps_place(method: Method, generic: GenericFunction) -> bool:
    if method.is_hook:
        return method.declaration.in_place
    return bool(method.qualifiers) and is_chain(generic) and not method.origin.is_cut_off


def rescue_cut_off(generic: GenericFunction, rows: list[list[Method]]) -> dict[Method, Method]:
    """Take out of the chain what an unrelated class keeps it from, to run anyway.

    Returns the methods that a subclass of their owner skips, each with the override that does.
    """
    mro, skipped = mro_of(generic.owner), {}
    is_class = len(mro) == len(rows)
    stops = unreached(mro, rows, generic.name) if is_class else {}
    last_primary = max(
        (i for i, row in enumerate(rows) for m in row if not m.is_hook), default=len(rows)
    )
    for index, row in enumerate(rows):
        for at, method in enumerate(row):
            if not keeps_place(method, generic):
                continue
            if is_class and generic.combination.primary_qualifiers and not is_chain(generic):
                raise invalid(generic, method, _NO_CHAIN.format(generic.combination.name))
            hook = next((each for each in method.lineage() if each.is_hook), None)
            if hook is not None and not method.is_hook:
                raise invalid(generic, method, _IN_A_HOOKS_PLACE.format(hook))
            stop = primary_in(rows[stops[index]]) if index in stops else None
            if stop is not None and mro[index] in mro[stops[index]].__mro__:
                skipped[method] = stop
            elif stop is not None or index > last_primary or not is_class:
                why = (
                    "no primary follows its class" if stop is None else f"{stop.label} cuts it off"
                )
                how = "as an ordinary hook" if method.is_hook else "anyway"
                origin = method.origin._replace(
                    is_cut_off=True, note=f"{why}, so it runs {how}" * is_class
                )
                row[at] = method.but(method.declaration._replace(in_place=False), origin=origin)
    return skipped


_NO_CHAIN = (
    "it runs in place, but {!r} has no super() chain for it to stand in. "
    'Remove in_place, or give an operator the option plain="chain".'
)

_IN_A_HOOKS_PLACE = (
    "it has the name of the hook {}, and so would take that hook's place, "
    'which a super() call under plain="chain" doesn\'t reach. Give it another name.'
)


def _wrapped(hooks: Sequence[Method], inner: Form, primary: Method) -> Form:
    """One class's hooks, in the standard order around the rest of the chain."""
    arounds, befores, afters = (
        group.arrange([(0, hook) for hook in hooks if group.matches(hook.qualifiers)], {})
        for group in map(standard.groups.__getitem__, ("arounds", "befores", "afters"))
    )
    main = forms.progn(*befores, forms.prog1(inner, *afters))
    if any(hook.declaration.on != "success" for hook in afters):
        main = nodes.Enclosed(primary, main)  # or they would see the errors of outer befores
    return forms.chain([*arounds, main])


def _expanded(
    primary: Method, layers: Sequence[Sequence[Method]], following: Sequence[object]
) -> Form:
    form: Form = nodes.Call(primary, following)
    for hooks in reversed(layers):
        form = _wrapped(hooks, form, primary)
    return form


def attached(rows: ByClass) -> ByClass:
    """The rows without their in-place hooks, which each go with the next primary."""
    result: list[list[Method]] = []
    layers: list[list[Method]] = []
    is_patched = False  # what comes after a patch runs only when that calls it
    for row in rows:
        is_patched = is_patched or any(method.is_patch for method in row)
        if not is_patched and (hooks := [m for m in row if m.declaration.in_place]):
            layers.append(hooks)
        result.append([method for method in row if not method.declaration.in_place])
        for at, method in enumerate(result[-1]):
            if layers and not method.qualifiers:
                expand = functools.partial(_expanded, method, layers)
                result[-1][at], layers = (
                    method.but(origin=method.origin._replace(expand=expand)),
                    [],
                )
    return result


def chained(generic: GenericFunction, rows: ByClass, combine: Callable[[ByClass], Form]) -> ByClass:
    """The operands up to the first plain `def` or in-place hook, which stands for all after it."""
    result: list[list[Method]] = []
    has_ended = False
    for index, row in enumerate(rows):
        outside = [m for m in row if m.qualifiers and not keeps_place(m, generic)]
        inside = [m for m in row if m not in outside and not m.is_placeholder]
        hooks = [method for method in inside if method.is_hook]
        if has_ended:
            inside = []
        elif inside and inside[0].is_patch:
            inside = inside[:1]
        elif hooks:
            rest = [
                [m for m in each if not m.qualifiers or keeps_place(m, generic)]
                for each in rows[index:]
            ]
            rest[0] = [method for method in rest[0] if not method.is_hook]
            inside = _standing_for(hooks, rest, combine)
        has_ended = has_ended or any(not method.qualifiers for method in inside)
        result.append(outside + inside)
    return result


def _standing_for(
    hooks: list[Method], rest: ByClass, combine: Callable[[ByClass], Form]
) -> list[Method]:
    """The plain `def` that these hooks replaced."""
    primaries = [method for row in rest for method in row if not method.is_hook]
    if not primaries:
        return []
    first = primaries[0]
    inner = nodes.Call(first) if all(m.is_placeholder for m in primaries) else combine(rest)
    form = nodes.Enclosed(first, _wrapped(hooks, inner, first))
    origin = Origin(hooks[0].owner, first.name, expand=lambda following: form)
    return [hooks[0].but(PLAIN, hooks[0].callee._replace(takes_next=False), origin)]
