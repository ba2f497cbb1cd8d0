"""What a `super()` call runs when it arrives at a combined method."""

from __future__ import annotations

from mcombo._combine.plan import Plan
from mcombo._declare.method import Method
from mcombo._errors import CombinationError
from mcombo._reflect.classes import mro_of


def reached_by_super(plan: Plan, owner: type) -> list[Method]:
    """The methods from `owner` on, each the `call_next` of the one before it."""
    generic = plan.generic
    displaced = plan.displaced.get(owner)
    if displaced is not None and displaced.qualifiers:
        return [plan.fitted(displaced, is_first=True)]
    is_operator = generic.combination.primary_qualifiers
    if is_operator and displaced is None and generic.options.get("plain") != "join":
        raise CombinationError(
            f"{generic.label}: {owner.__name__}.{generic.name} was called by super() or "
            f"its class, but {generic.combination.name!r} calls every primary itself. Delete "
            f"that call. The primaries are: {', '.join(map(str, plan.primaries))}."
        )
    # A patch counts unless it is the one that is calling, or it stands in for an operand.
    skipped = {owner, *(m.owner for m in plan.methods if m.is_patch and m.qualifiers)}
    reached = [
        method
        for row in generic.methods[mro_of(generic.owner).index(owner) :]
        for method in row
        if not method.qualifiers and not (method.is_patch and method.owner in skipped)
    ]
    return [plan.fitted(method, index == 0) for index, method in enumerate(reached)]
