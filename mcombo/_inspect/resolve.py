"""Find the combined methods that someone asks `explain` or `trace` about."""

from __future__ import annotations

import functools
import sys
from types import MethodType
from typing import Any

from mcombo._collect.mro import collect, targets_of
from mcombo._declare.records import generated_in
from mcombo._errors import CombinationError, NoPrimaryMethodError
from mcombo._install.compiled import everything
from mcombo._install.stand_ins import catch_up
from mcombo._reflect.attributes import function_in
from mcombo._reflect.classes import ABSENT, lookup
from mcombo._reflect.parameters import normalised


def resolve(subject: object, name: object) -> tuple[type, list[str]]:
    """Return the class and the targets that someone means.

    They may give a method, or a class or an instance with a name. The name may be a target's or a
    named method's, or an adapter's qualifier, such as a signal.
    """
    if name is None:
        subject, name = _home_of(subject)
    cls = subject if isinstance(subject, type) else type(subject)
    catch_up(cls)
    targets, name = targets_of(cls), normalised(name) if isinstance(name, str) else name
    if isinstance(name, str) and name in targets:
        return cls, [name]
    collected = {target: collect(cls, target) for target in targets}
    joined = [t for t, found in collected.items() if any(a == name for a, _, _ in found.named)]
    if joined:
        return cls, joined
    if isinstance(name, str) and lookup(cls, name) is not ABSENT:
        return cls, [name]
    # An adapter's target is no identifier, so it goes by a qualifier that its methods carry.
    for target, found in collected.items():
        methods = [*(m for row in found.by_class for m in row), *(m for m, _ in found.turned_off)]
        if not target.isidentifier() and any(name in method.qualifiers for method in methods):
            return cls, [target]
    known = f" Its combined methods are: {', '.join(targets)}." if targets else ""
    raise NoPrimaryMethodError(f"{cls.__name__} has no method {name!r}.{known}")


def _home_of(method: Any) -> tuple[object, str]:
    """Return the class or the instance that a method was taken from, and its name there."""
    function = function_in(method.__func__ if isinstance(method, MethodType) else method)
    generated = generated_in(function)
    slot = generated and generated.slot
    *path, name = getattr(function, "__qualname__", "").split(".")
    if isinstance(method, MethodType):
        return method.__self__, slot.name if slot else name
    if slot:
        return slot.owner, slot.name
    for compiled in everything():
        for each in compiled.plan.generic.declared:
            if each.function is function and compiled.slot and isinstance(each.owner, type):
                is_attribute = each.name in vars(each.owner)
                return each.owner, each.name if is_attribute else compiled.slot.name
    module = sys.modules.get(getattr(function, "__module__", ""))
    owner = functools.reduce(lambda holder, part: getattr(holder, part, None), path, module)
    if isinstance(owner, type) and not isinstance(method, type):
        return owner, name
    raise CombinationError(
        f"Can't tell which class's method {method!r} is. Pass the class and the method's name, "
        'as in explain(Order, "save").'
    )
