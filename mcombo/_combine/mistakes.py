"""Find the likely mistakes that a whole plan shows. Each might be meant, so it only warns."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from mcombo._combine.plan import Plan
from mcombo._combine.super_chain import later_plans
from mcombo._declare.declaration import AFTER, AROUND
from mcombo._declare.method import YIELDS_PAST_CALL_NEXT, Method, non_hooks
from mcombo._declare.references import finder
from mcombo._reflect.bytecode import Fate
from mcombo._reflect.classes import ABSENT, lookup
from mcombo._reflect.spelling import meant_by_typo
from mcombo._reflect.styles import CallStyle, is_context_manager

Mistake = tuple[Method, str]


def likely_mistakes(plan: Plan, wrapped_by: Sequence[Method] = ()) -> list[Mistake]:
    """Return each method that probably doesn't do what was meant, with the reason."""
    plans = [plan, *later_plans(plan)]
    found = [mistake for each in plans for mistake in (*each.mistakes, *_lost_calls(each))]
    found += _reordered_arguments(plan)
    return found + [(method, problem) for method, _, problem in unmet_orders(plan, wrapped_by)]


def _reordered_arguments(plan: Plan) -> Iterator[Mistake]:
    """Find a named operand that changes the order of the method's positional parameters.

    Callers see the signature of the most specific operand that has every name. So `(self, to,
    amount)` with `of="pay"` would swap the arguments of callers who know `pay(amount, to)`.
    """
    lead, name = plan.shape.interface.lead, plan.generic.name
    if lead.name == name or lead.declaration.is_generic or lead not in plan.primaries:
        return
    own = lead.callee.parameters.positional
    for other in (each for each in plan.primaries if each.name == name):
        theirs = other.callee.parameters.positional
        if [each for each in own if each in theirs] != [each for each in theirs if each in own]:
            yield lead, _REORDERS.format(other, name=name, order=", ".join(own))


def _lost_calls(plan: Plan) -> Iterator[Mistake]:
    """Find the arounds after which the rest of the method doesn't run, or runs too late."""
    shape = plan.shape
    for method in plan.called:
        callee = method.callee
        if method.yields_past_call_next:
            yield method, YIELDS_PAST_CALL_NEXT
        if callee.yields and shape.style is CallStyle.MAYBE_ASYNC and plan.primaries:
            yield method, _TWO_CONTEXTS.format(plan.primaries[0])
        if method.is_by_pattern and _changes_sort(method, plan):
            yield method, _CHANGES_SORT.format(plan.generic.label, name=plan.generic.name)
            continue
        if not (callee.takes_next and callee.is_undecorated) or callee.style is CallStyle.SYNC:
            continue
        calls = [use for use in callee.uses_of_call_next if use is not None]
        if not callee.style.is_generator:
            is_lost = (
                use.fates <= {Fate.DROPPED, Fate.RETURNED} for use in calls if not use.is_awaited
            )
            if shape.style is CallStyle.ASYNC and any(is_lost):
                yield method, _NO_AWAIT
        elif not (shape.style.is_generator or shape.hidden_style.is_generator):
            is_iterated = any(Fate.USED in use.fates for use in calls)
            if calls and method.qualifiers == AROUND and not is_iterated:
                yield method, _YIELDS.format(plan.generic.name)


def _changes_sort(around: Method, plan: Plan) -> bool:
    """Whether an around is a generator or a context manager, and its target is something else."""
    if not around.callee.takes_next or around.callee.yields or not plan.primaries:
        return False
    is_manager = any(is_context_manager(each.function) for each in non_hooks(plan.methods))
    if is_context_manager(around.function):
        return not is_manager
    is_stream = plan.shape.style.is_generator or plan.shape.hidden_style.is_generator
    return around.callee.style.is_generator and (is_manager or not is_stream)


_TWO_CONTEXTS = (
    "it yields, but {0} is async under a sync decorator, so mcombo can't know that it is awaited. "
    "The around starts at the call and ends in the task that awaits, and an answer of its own "
    "can't be awaited. Make the decorator's wrapper `async def`. Or if that wrapper waits for the "
    "result itself, write the around with call_next."
)
_CHANGES_SORT = (
    "it is a generator or a context manager, so it turns {0} into one. Write it with `return "
    "(yield)` and no call_next, which serves methods and generators alike. Or narrow it, as with "
    "only=inspect.isgeneratorfunction or exclude={name!r}."
)
_REORDERS = (
    "it has its parameters in another order than {0}, and callers of {name} now go by its order: "
    "({order}). Use the same order, or declare the signature with @generic."
)
_NO_AWAIT = (
    "it doesn't await call_next(), so the rest of the method never runs. Write `await call_next()`."
)
_YIELDS = (
    "it yields, but {0} is no generator. So a call of {0} gives a generator, and runs nothing. "
    "Write `return call_next()`, with no yield."
)


def unmet_orders(plan: Plan, wrapped_by: Sequence[Method]) -> Iterator[tuple[Method, object, str]]:
    """Yield each `runs_before` or `runs_after` that has no effect.

    An item has the method that asks, what it names, and a message that says why.
    """
    asking = [m for m in (*wrapped_by, *plan.methods) if m.runs_before or m.runs_after]
    order = [*wrapped_by, *_in_order_of_starting(plan)] if asking else []
    for method in asking:
        turn = next((i for i, each in enumerate(order) if each.is_like(method)), None)
        if turn is None:
            continue
        for word, references in ("before", method.runs_before), ("after", method.runs_after):
            for reference in references:
                problem = _unmet(plan, order, turn, word, reference, wrapped_by)
                if problem is not None:
                    yield method, reference, problem


def _in_order_of_starting(plan: Plan) -> list[Method]:
    order, at = list(plan.called), 0
    for each in later_plans(plan):  # which runs inside the last primary so far
        at = next((i + 1 for i in range(at, len(order)) if not order[i].qualifiers), len(order))
        order[at:at] = each.called
    return order


def _unmet(
    plan: Plan,
    order: list[Method],
    turn: int,
    word: str,
    reference: object,
    wrapped_by: Sequence[Method],
) -> str | None:
    """Say why the method at `turn` doesn't run before or after `reference`, or return None."""
    method, is_meant = order[turn], finder(reference)
    if not any(map(is_meant, (*wrapped_by, *plan.generic.declared))):
        return _misspelt(plan, method, word, reference) if isinstance(reference, str) else None
    meant = {i: m for i, m in enumerate(order) if is_meant(m) and not m.is_like(method)}

    def is_met(index: int, other: Method) -> bool:
        if word == "before":
            return turn < index
        return turn > index and not (method.qualifiers == AFTER and other.qualifiers == AROUND)

    if not meant or any(is_met(*each) for each in meant.items()):
        return None
    other = next(iter(meant.values()))
    roles = [
        "wrapper" if each in wrapped_by else plan.generic.combination.role_of(each)
        for each in (method, other)
    ]
    if roles[0] == roles[1]:
        reason, fix = "hooks in place keep their classes' order", "Remove in_place from both"
    else:
        reason = (
            f"an order holds only among methods of one sort, and these are {' and '.join(roles)}"
        )
        fix = "Make both the same sort"
        if other.qualifiers == AROUND:
            outside = f"runs_before={other.name!r}"
            fix = f"To run outside it, make this an @around with {outside}"
    return f"it can't run {word} {other}, as {reason}. {fix}, or remove runs_{word}."


def _misspelt(plan: Plan, method: Method, word: str, reference: str) -> str | None:
    """Suggest a name, if `reference` is one typo away from one of the plan's methods."""
    holder, _, name = reference.rpartition(".")
    owner = plan.generic.owner
    if isinstance(owner, type) and lookup(owner, name) is not ABSENT:
        return None
    others = [each for each in plan.generic.declared if not each.is_like(method)]
    similar = meant_by_typo(name, {n for each in others for n in (each.name, *each.origin.aliases)})
    if similar is None or not any(map(finder(f"{holder}.{similar}".lstrip(".")), plan.methods)):
        return None
    return (
        f"runs_{word} names {reference!r}, which {plan.generic.label} doesn't have, so it has no "
        f"effect. Did you mean {similar!r}?"
    )
