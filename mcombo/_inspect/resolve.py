"""Find the combined method that someone asks `explain` or `trace` about."""

from __future__ import annotations

from mcombo._collect.mro import collect, targets_of
from mcombo._errors import NoPrimaryMethodError
from mcombo._reflect.classes import ABSENT, lookup
from mcombo._reflect.parameters import normalised


def resolve(subject: object, name: object) -> tuple[type, str]:
    """The class and target meant by a target's name, a named method's, or a signal."""
    cls = subject if isinstance(subject, type) else type(subject)
    targets, name = targets_of(cls), normalised(name) if isinstance(name, str) else name
    if isinstance(name, str) and name in targets:
        return cls, name
    collected = {target: collect(cls, target) for target in targets}
    for target, found in collected.items():
        if any(attribute == name for attribute, _, _ in found.named):
            return cls, target
    if isinstance(name, str) and lookup(cls, name) is not ABSENT:
        return cls, name
    # An adapter's target is no identifier, so it goes by a qualifier that its methods carry.
    for target, found in collected.items():
        methods = [*(m for row in found.by_class for m in row), *(m for m, _ in found.turned_off)]
        if not target.isidentifier() and any(name in method.qualifiers for method in methods):
            return cls, target
    known = f" Its combined methods are: {', '.join(targets)}." if targets else ""
    raise NoPrimaryMethodError(f"{cls.__name__} has no method {name!r}.{known}")
