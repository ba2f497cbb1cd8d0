"""Where a function assigned over a base's combined method stands among a subclass's methods."""

from __future__ import annotations

from mcombo._combine.generic import GenericFunction
from mcombo._declare.method import Method
from mcombo._reflect.super_calls import calls_inherited


def apply_patches(generic: GenericFunction) -> tuple[list[list[Method]], dict[type, Method]]:
    """Put each patch in the place of the method that it will run, if it calls what it replaced.

    Returns the methods so arranged, and by patched class the method that its patch stands in for.
    """
    levels = list(map(list, generic.methods))
    displaced: dict[type, Method] = {}
    for index in reversed(range(len(levels))):
        level = levels[index]
        if not level or not level[0].is_patch:
            continue
        if _is_in_joined_chain(levels[:index], generic):
            continue  # `super()` will call it, so as an operand too it would run twice
        patch = level.pop(0)
        found = _displaced_by(patch, levels[index:], generic)
        if found is None:
            patch = patch.evolve(qualifiers=generic.combination.primary_qualifiers)
            level.insert(0, patch)
        else:
            home, method = found
            displaced[patch.owner] = method
            patch = patch.evolve(qualifiers=method.qualifiers, priority=method.priority)
            if method.qualifiers:
                home[home.index(method)] = patch
            else:
                home.remove(method)
                level.insert(0, patch)
    return levels, displaced


def _is_in_joined_chain(earlier: list[list[Method]], generic: GenericFunction) -> bool:
    if generic.options.get("plain") != "join":
        return False
    plain = [m for level in earlier for m in level if m.is_plain and not m.is_patch]
    return bool(plain) and all(calls_inherited(m.written, generic.name, m.owner) for m in plain)


def _displaced_by(
    patch: Method, levels: list[list[Method]], generic: GenericFunction
) -> tuple[list[Method], Method] | None:
    is_operator = bool(generic.combination.primary_qualifiers)
    for level in levels if patch.wraps_entry else levels[:1]:
        primaries = [
            method
            for method in level
            if not method.is_auxiliary
            and not (is_operator and method.is_placeholder)
            and (method.qualifiers or generic.options.get("plain") != "ignore")
        ]
        same_name = [method for method in primaries if method.name == generic.name]
        if primaries:
            return level, (same_name or primaries)[0]
    return None
