"""What a `super()` call runs when it arrives at a combined method."""

from __future__ import annotations

from collections.abc import Iterator

from mcombo._collect.chains import primary_in
from mcombo._combine.in_place import is_chain, keeps_place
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
    if is_operator and displaced is None and generic.options.get("plain") not in ("join", "chain"):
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


def plan_from(plan: Plan, index: int, *, with_patch: bool = False) -> Plan | None:
    """The rest of a chain whose methods keep their places, or None if only primaries are left."""
    generic = plan.generic
    rows = [
        [m for m in row if not m.qualifiers or keeps_place(m, generic)]
        for row in plan.in_chain[index:]
    ]
    if rows and not with_patch:  # which is the one that is calling
        rows[0] = [method for method in rows[0] if not method.is_patch]
    if not any(method.qualifiers for row in rows for method in row):
        return None
    return Plan(generic.part(rows, is_same_combination=is_chain(generic)), plan.shape, is_part=True)


def later_plans(plan: Plan) -> Iterator[Plan]:
    """Each part of such a chain that starts behind a plain `def`."""
    for index, row in enumerate(plan.in_chain if plan.keeps_places else ()):
        if primary_in(row) is None:
            continue
        if any(method in plan.skipped for later in plan.in_chain[index + 1 :] for method in later):
            return
        if part := plan_from(plan, index + 1, with_patch=True):
            yield part
