"""`cut-off`: a method that calls `super()`, behind an unrelated base that doesn't."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

from mcombo._audit.findings import Finding, Sources, reported
from mcombo._collect.chain import Chain
from mcombo._collect.mro import collect, is_target
from mcombo._combine.generic import generic_of
from mcombo._declare.method import Method
from mcombo._declare.records import original_attribute
from mcombo._install.installed import installed_on
from mcombo._reflect.classes import ABSENT
from mcombo._reflect.super_calls import inherited_lookups, may_call_super

# A class whose method is cut off, the method's name, and the class that cuts it off.
Cut = tuple[type, str, type]


class CutOffs:
    def __init__(self, sources: Sources, everything: bool) -> None:
        self._sources = sources
        self._everything = everything
        self._cooperative: dict[int, list[str]] = {}
        self._cuts: dict[int, dict[Cut, tuple[Method, Method]]] = {}
        self._reported: set[tuple[int, int]] = set()

    def in_class(self, cls: type) -> Iterator[Finding]:
        """Each is reported at the class whose order of bases first causes it."""
        by_cause: dict[tuple[type, type], list[Cut]] = {}
        for cut in self._cuts_in(cls):
            origin = next(base for base in reversed(cls.__mro__) if cut in self._cuts_in(base))
            by_cause.setdefault((origin, cut[0]), []).append(cut)
        for origin, victim in by_cause:
            if (id(origin), id(victim)) not in self._reported:
                self._reported.add((id(origin), id(victim)))
                yield from self._finding(
                    origin, [c for c in self._cuts_in(origin) if c[0] is victim]
                )

    def _names_calling_super(self, cls: type) -> list[str]:
        if id(cls) not in self._cooperative:
            self._cooperative[id(cls)] = [
                name for name in vars(cls) if may_call_super(original_attribute(cls, name), name)
            ]
        return self._cooperative[id(cls)]

    def _cuts_in(self, cls: type) -> dict[Cut, tuple[Method, Method]]:
        if id(cls) not in self._cuts:
            found = self._cuts[id(cls)] = {}
            if len(cls.__bases__) == 1:  # which brings no unrelated classes together
                for base in cls.__mro__[1:]:
                    if len(base.__bases__) > 1:
                        found.update(self._cuts_in(base))
                        break
            else:
                for name in self._suspects(cls.__mro__):
                    found.update(self._cuts_of(cls, name))
        return self._cuts[id(cls)]

    def _suspects(self, mro: Sequence[type]) -> dict[str, None]:
        """The names worth reading bytecode for."""
        found: dict[str, None] = {}
        for index, base in enumerate(mro):
            for name in self._names_calling_super(base):
                if name not in found and self._counts(mro[index + 1 :], name):
                    if any(
                        name in vars(other) and base not in other.__mro__ for other in mro[:index]
                    ):
                        found[name] = None
        return found

    def _counts(self, later: Sequence[type], name: str) -> bool:
        return self._everything or all(original_attribute(base, name) is ABSENT for base in later)

    def _cuts_of(self, cls: type, name: str) -> Iterator[tuple[Cut, tuple[Method, Method]]]:
        mro, collected = cls.__mro__, collect(cls, name)
        if is_target(cls, name):
            generic = generic_of(cls, name, collected)
            if generic.chosen_by and generic.options.get("plain") not in ("join", "chain"):
                own = installed_on(cls, name)
                if generic.primary_qualifiers or (own and not own.plan.is_chained):
                    return  # the combination calls them, rather than `super()`
        chain = Chain(cls, name, collected.by_class)
        for index, stop in chain.stops().items():
            victim, cutter = chain.links[index].primary, chain.links[stop].primary
            if victim is None or cutter is None or mro[index] in mro[stop].__mro__:
                continue
            if cutter.attribute is None or not self._counts(mro[index + 1 :], name):
                continue
            if any(
                is_super
                for is_super, _ in inherited_lookups(victim.callee.written, name, mro[index])
            ):
                yield (mro[index], name, mro[stop]), (victim, cutter)

    def _finding(self, cls: type, cuts: list[Cut]) -> Iterator[Finding]:
        locate = self._sources
        pairs = [self._cuts_in(cls)[cut] for cut in cuts]
        places = [locate.of_function(victim.callee.written) for victim, _ in pairs]
        (victim, cutter), (late, _, early) = pairs[0], cuts[0]
        ends_at = f" ({locate.of_function(cutter.callee.written)})" if cutter.location else ""
        others = ", ".join(method.label for method, _ in pairs[1:])
        order = _mended_bases(cls, late, [cut[2] for cut in cuts])
        fix = f"Make {early.__name__}.{cutter.name} call super()."
        if order is not None:
            fix = f"Write class {cls.__name__}({', '.join(base.__name__ for base in order)})."
        yield from reported(
            "cut-off",
            locate.of_class(cls),
            f"{victim.label} ({places[0]}) never runs in {cls.__name__}, because {cutter.label}"
            f"{ends_at} comes first and doesn't call super(). "
            + f"The same goes for {others}. " * bool(others)
            + fix,
            *places,
        )


def _mended_bases(cls: type, late: type, early: list[type]) -> list[type] | None:
    """An order of the bases that Python accepts, and in which `late` comes before the others."""
    shadows: dict[type, type] = {object: object}

    def shadow(real: type) -> type:  # an empty class in the same position, which runs no user code
        if real not in shadows:
            shadows[real] = type(real.__name__, tuple(map(shadow, real.__bases__)), {})
        return shadows[real]

    bases = list(cls.__bases__)
    first = min(
        (i for i, base in enumerate(bases) if any(e in base.__mro__ for e in early)), default=0
    )
    movers = [base for base in bases[first + 1 :] if late in base.__mro__]
    for at, count in itertools.product(range(first, -1, -1), range(len(movers), 0, -1)):
        moved = movers[:count]
        order = [*bases[:at], *moved, *(base for base in bases[at:] if base not in moved)]
        try:
            mro = type("Trial", tuple(map(shadow, order)), {}).__mro__
        except TypeError:
            continue
        if all(mro.index(shadow(late)) < mro.index(shadow(each)) for each in early):
            return order
    return None
