"""Let a method that someone took from its class keep its primaries, as in plain Python.

    save = order.save
    with mock.patch.object(Record, "save"):
        save()  # under `Combined`, this still runs the real Record.save

Its hooks are those of today, so that to keep a method is no way round a check.

A plain class learns of a patch on its base only at its next call. Until then it gives out the old
function, so we can't tell whether that was taken before the patch or after. Such a function follows
the class, unless the patch itself refers to it.
"""

from __future__ import annotations

from mcombo._combine.plan import Plan
from mcombo._declare.method import Method, unqualified
from mcombo._install.compiled import LOCK, Compiled
from mcombo._install.installed import Installed
from mcombo._reflect.wrappers import refers_to


def was_taken_earlier(
    called: Installed, current: Installed | None, *, was_in_its_class: bool
) -> bool:
    """Whether this outdated function was taken before the change that outdated it."""
    if was_in_its_class or called.plan.form is None:
        return False
    if not called.was_given_out_late:
        return True
    methods = current.plan.generic.declared if current else ()
    bases = (m for m in methods if m.is_plain and m.owner is not called.slot.owner)
    return any(refers_to(method.function, called.function) for method in bases)


def with_primaries_of(
    taken: Installed, current: Installed | None, *, is_whole_call: bool = False
) -> Compiled:
    """Return a combined method that has the taken function's primaries, and today's hooks.

    `current` is the version of the receiver's class, or None if that has no hooks left.
    """
    known = taken.kept
    if known is None or known[0] != (current, is_whole_call):
        known = taken.kept = (current, is_whole_call), _made(taken, current, is_whole_call)
    return known[1]


def _made(taken: Installed, current: Installed | None, is_whole_call: bool) -> Compiled:
    old = dict(zip(taken.plan.chain.mro, taken.plan.generic.methods, strict=True))
    plan = (current or taken).plan
    rows = []
    for cls, row in zip(plan.chain.mro, plan.generic.methods, strict=True):
        if current is None:
            row = unqualified(row)
        elif cls in old or is_whole_call:
            # In the rest of a call, a patch on the function's own class is the one that calls it.
            keeps_patch = cls is taken.slot.owner and not is_whole_call
            rest = [m for m in row if m.qualifiers or (m.is_patch and keeps_patch)]
            row = sorted(
                rest + unqualified(old.get(cls, [])), key=lambda method: not method.is_patch
            )
        rows.append(row)
    if current is not None and list(map(_runs, rows)) == list(map(_runs, plan.generic.methods)):
        return current
    plan = Plan(plan.generic.part(rows, is_same_combination=current is not None), taken.plan.shape)
    made = Compiled(plan, None, plan.shape.interface, (current or taken).slot)
    with LOCK:
        made.activate()  # so that `muted` and `trace` find it
    return made


def _runs(row: list[Method]) -> list[int]:
    return [id(method.attribute) for method in unqualified(row)]
