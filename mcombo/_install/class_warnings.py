"""Warn, once a class is whole, of declarations that probably don't do what was meant."""

from __future__ import annotations

from collections.abc import Sequence
from types import AsyncGeneratorType, CoroutineType, GeneratorType

from mcombo._collect.patterns import why_left_out
from mcombo._declare.method import Method, non_hooks
from mcombo._declare.records import slot_of
from mcombo._install.installed import all_installed_on
from mcombo._reflect.attributes import Kind, kind_of
from mcombo._reflect.classes import is_special, lookup
from mcombo._reflect.members import Member, def_within
from mcombo._reflect.spelling import closest


def warn_of_mistakes(cls: type, only: str | None = None) -> None:
    """Warn of the likely mistakes in the class's combined methods, or in the one named `only`."""
    for installed in all_installed_on(cls):
        for method, mistake in installed.mistakes if only in (None, installed.slot.name) else ():
            method.warn(mistake)


def warn_of_unhookable(cls: type, hooks: Sequence[Method]) -> None:
    """Warn of each `def` in the class's body that a pattern matches, but can't join."""
    hooks = [hook for hook in hooks if lookup(cls, hook.name) is not None]  # which is turned off
    for name, attribute in list(vars(cls).items()) if hooks else ():
        if not isinstance(name, str) or is_special(name) or slot_of(cls, name):
            continue
        for hook in hooks:
            if why_left_out(hook, cls, name) is Member.UNHOOKABLE:
                Method(def_within(cls, attribute, name), owner=cls, name=name).warn(
                    f"a decorator made it a {type(attribute).__name__}, which mcombo can't hook, "
                    f"so {hook.label} won't run for it. Move its body to a plain method, and call "
                    f"that from it. Or if it needs no hook, add exclude={name!r}."
                )


def warn_of_near_misses(cls: type, only: str | None = None) -> None:
    """Warn of a hook whose target is missing while a similar name exists, as for "svae"."""
    missing = {each.slot.name: each for each in all_installed_on(cls) if each.plan.is_missing}
    for name, compiled in missing.items():
        generic = compiled.plan.generic
        if only not in (None, name) or _is_pythons_own(name):
            continue
        if generic.declaration or compiled.is_provisional or not compiled.plan.methods:
            continue
        if not all(method.is_placeholder for method in non_hooks(compiled.plan.methods)):
            continue
        # A base that lacked the target has already been told of the names that it could see.
        told = [base for base in cls.__bases__ if slot_of(base, name)]
        hooks = {method.name for method in generic.declared}
        # Such as "self.save", or "save, load".
        words = "".join(c if c.isalnum() or c == "_" else " " for c in name).split()
        candidates = {
            other
            for base in cls.__mro__
            if not any(base in parent.__mro__ for parent in told)
            for other in base.__dict__
            if other not in missing and other not in hooks
            if other in words or abs(len(other) - len(name)) <= 2
            if kind_of(lookup(cls, other), other) is not Kind.OTHER
        }
        exact = [word for word in words if word in candidates]
        similar = exact or [*filter(None, [closest(name, candidates)])]
        if similar:
            compiled.plan.methods[0].warn(
                f"{cls.__name__} has no method {name!r}, so this never runs. "
                f"Did you mean {', '.join(map(repr, similar))}? "
                f"Correct the name, or define {name}.",
            )


def _is_pythons_own(name: str) -> bool:
    """Whether Python itself uses this name. `__len__` and `__le__` look alike, but are no typos."""
    holders = (dict, list, int, property, GeneratorType, CoroutineType, AsyncGeneratorType)
    others = ("getattr", "call", "enter", "exit", "aenter", "aexit", "missing")
    return name.startswith("__") and (
        name[2:-2] in others or any(hasattr(h, name) for h in holders)
    )
