"""Choose the attributes that a combined method must check on each call, to notice patches.

Classes with the metaclass report assignments, and built-in ones allow none, so neither is watched.
"""

from __future__ import annotations

import abc
import types
import typing
from typing import NamedTuple

from mcombo._collect.mro import Collected
from mcombo._combine.plan import Plan
from mcombo._compile.guard import Reading, Watch
from mcombo._reflect.classes import ABSENT, is_immutable, lookup, reports_assignment
from mcombo._reflect.parameters import is_identifier

# Not None, which would look the same whichever class it came from.
_SAME_AT_EACH_LOOKUP = (
    types.FunctionType,
    types.MethodDescriptorType,
    types.WrapperDescriptorType,
    property,
)


class Watches(NamedTuple):
    each_call: list[Watch]
    when_rerouted: list[Watch]  # bases that only `super()` reaches


def _needs_watching(cls: type) -> bool:
    """Whether the class may be patched without our being told."""
    # A class's `__module__` isn't enough: `type("Base", (ABC,), {})` has "abc" too.
    is_standard = any(vars(module).get(cls.__name__) is cls for module in (abc, typing))
    return not (cls is object or is_immutable(cls) or reports_assignment(cls) or is_standard)


def _watch(cls: type, name: str) -> Watch:
    is_stable = type(lookup(cls, name)) in _SAME_AT_EACH_LOOKUP
    if is_stable and is_identifier(name) and not _metaclass_has(cls, name):
        return Watch(cls, name, Reading.LOOKUP)
    return Watch(cls, name, Reading.STORED)


def _metaclass_has(cls: type, name: str) -> bool:
    found = lookup(type(cls), name)
    return found is not ABSENT and hasattr(type(found), "__set__")


def watches_for(cls: type, collected: Collected, plan: Plan) -> Watches:
    last = len(cls.__mro__)  # the place of the last primary that the function calls itself
    if plan.is_chained and not plan.runs_in_place and not plan.primaries[-1].callee.takes_next:
        last = next((i for i, row in enumerate(plan.by_class) if plan.primaries[-1] in row), last)
    mro, name = cls.__mro__, plan.generic.name
    watched = [index for index, base in enumerate(mro) if _needs_watching(base)]
    if not watched:
        return Watches([], [])
    each_call = [_watch(mro[index], name) for index in watched if 0 < index <= last]
    for attribute, root, provider in collected.named:
        if mro.index(root) < watched[0]:
            continue
        # One lookup on the class covers every base, if it gives the very hook that is in force.
        watch = _watch(cls, attribute)
        if watch.reading is Reading.LOOKUP and lookup(cls, attribute) is vars(provider).get(
            attribute
        ):
            each_call.append(watch)
        else:
            nearer = [mro[index] for index in watched if index <= mro.index(provider)]
            each_call += [
                Watch(base, attribute, Reading.STORED) for base in nearer if root in base.__mro__
            ]
    return Watches(each_call, [_watch(mro[index], name) for index in watched if index > last])
