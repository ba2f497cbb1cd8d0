"""Find the bases that a subclass's `super()` calls pass through, on their way to a sibling."""

from __future__ import annotations

from collections.abc import Callable

from mcombo._combine.plan import Plan
from mcombo._declare.records import slot_of
from mcombo._install.installed import installed_in
from mcombo._install.versions import Key
from mcombo._reflect.classes import mro_of


def note_crossings(plan: Plan, rebuild: Callable[[list[tuple[type, str]]], None]) -> None:
    """Mark each base that `super()` passes through, to a primary that the base doesn't inherit.

    In `class C(A, B)`, a `super()` call that reaches A may go on to B. So A's function must not
    fill in the defaults of the primary that A itself would run.
    """
    generic = plan.generic
    nearest: type = object  # the class of the next method that `super()` reaches
    primary: type = object  # and that of the next primary
    links = generic.chain_of(generic.methods).links  # the plan's own lacks the cut-off hooks
    for base, link in reversed(list(zip(mro_of(generic.owner), links, strict=True))[1:]):
        if any(method.takes_arguments for method in link.primaries):
            nearest = primary = base
        elif link.has_in_place:
            nearest = base
        slot = slot_of(base, generic.name)
        if slot is None or slot.is_crossed or (nearest in base.__mro__ and primary in base.__mro__):
            continue
        if (installed := installed_in(slot)) is not None and installed.plan.form is not None:
            slot.is_crossed = True
            if isinstance(installed.key, Key) and installed.let_super_pass():
                installed.key = installed.key._replace(is_crossed=True)
            else:
                rebuild([(base, generic.name)])
