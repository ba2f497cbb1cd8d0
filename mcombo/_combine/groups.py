"""Method groups: which methods a combination's parameter gets, and in what order."""

from __future__ import annotations

import enum
from collections.abc import Mapping, Sequence
from typing import Any

from mcombo._declare.method import Method
from mcombo._errors import CombinationError, InvalidMethodError

FIRST, LAST = "most-specific-first", "most-specific-last"


class Wildcard(enum.Enum):
    ANY = enum.auto()

    def __repr__(self) -> str:
        return "ANY"


ANY = Wildcard.ANY
"""In a group's pattern, matches any one qualifier."""


class Option:
    """Stands for the value of one of a combination's options, as in `order=Option("order")`."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __repr__(self) -> str:
        return f"Option({self.name!r})"


def checked_order(order: object) -> object:
    if order != FIRST and order != LAST:
        raise CombinationError(f"{order!r} is not an order. Use {FIRST!r} or {LAST!r}.")
    return order


class Group:
    """A set of methods that a combination's function gets as one list.

    It has the methods whose qualifiers match one of the patterns, or satisfy a predicate. A
    `primary` group holds the methods that do the work. The combined method takes its kind,
    signature and docstring from them.
    """

    def __init__(
        self,
        *patterns: object,
        order: str | Option = FIRST,
        required: bool | Option = False,
        description: str | None = None,
        unique: bool = False,
        primary: bool | None = None,
    ) -> None:
        if not patterns:
            raise CombinationError("A Group needs a pattern. Use () for unqualified methods.")
        for pattern in patterns:
            _check_pattern(pattern)
        if description is not None:
            _check_description(description, patterns)
        self.patterns = patterns
        self.primary = primary
        self.order = order if isinstance(order, Option) else checked_order(order)
        self.required = required
        self.description = description
        self.unique = unique

    def matches(self, qualifiers: tuple[object, ...]) -> bool:
        return any(_matches(pattern, qualifiers) for pattern in self.patterns)

    def spells_out(self, qualifiers: tuple[object, ...]) -> bool:
        """Whether a pattern that is a tuple matches these qualifiers.

        Predicates are left out, because they may only be asked about the qualifiers of a real
        method.
        """
        return any(isinstance(each, tuple) and _matches(each, qualifiers) for each in self.patterns)

    def is_required(self, options: Mapping[str, object]) -> bool:
        required = self.required
        return bool(options[required.name] if isinstance(required, Option) else required)

    def describe(self, name: str, qualifiers: tuple[object, ...]) -> str:
        said = " ".join(map(str, qualifiers))
        if self.description is None:
            return name if said in ("", name) else f"{name} {said}"
        try:
            return self.description.format(*qualifiers)
        except (LookupError, AttributeError, TypeError, ValueError):  # meant for other qualifiers
            return said or "primary"

    def arrange(
        self, members: Sequence[tuple[int, Method]], options: Mapping[str, object]
    ) -> list[Method]:
        """Put the group's methods in order. Each comes with the position of its class in the MRO.

        They are sorted by priority, then by class, and then in source order. After that,
        `runs_before` and `runs_after` move those that ask.
        """
        order = self.order
        if isinstance(order, Option):
            order = checked_order(options[order.name])
        if len(members) < 2:
            return [members[0][1]] if members else []
        if self.unique:
            _check_unique(members)
        sign = -1 if order == LAST else 1
        ordered = sorted(members, key=lambda member: (-member[1].priority, sign * member[0]))
        methods = [method for _, method in ordered]
        if any(m.declaration.runs_before or m.declaration.runs_after for m in methods):
            from mcombo._combine.ordering import constrained  # most programs never need it

            return constrained(methods)
        return methods


def _check_pattern(pattern: object) -> None:
    if callable(pattern):
        return
    if not isinstance(pattern, tuple):
        raise CombinationError(
            f"A pattern is a tuple of qualifiers or a predicate. Write ({pattern!r},)."
        )
    if any(part is ... for part in pattern[:-1]):
        raise CombinationError(f"In the pattern {pattern!r}, ... may only come last. Use ANY.")


def _check_description(description: object, patterns: Sequence[object]) -> None:
    """Refuse a description that `str.format` couldn't fill from the group's qualifiers."""
    if isinstance(description, str) and "{" not in description and "}" not in description:
        return

    class Anything:
        def __getattr__(self, name: object) -> Anything:
            return self

        def __format__(self, spec: str) -> str:
            return ""

        __getitem__ = __getattr__

    most = max(len(p) if isinstance(p, tuple) and ... not in p[-1:] else 100 for p in patterns)
    try:
        str.format(description, *[Anything()] * most)  # type: ignore[arg-type]
    except (LookupError, TypeError, ValueError):
        raise CombinationError(
            f"{description!r} is no description of these qualifiers. Write a string in which {{0}} "
            "stands for the first qualifier, {1} for the second, and so on."
        ) from None


def _is_equal(wanted: object, given: object) -> bool:
    """Compare two qualifiers as Lisp's `equal` does, for which 1, 1.0 and True all differ."""
    if isinstance(wanted, tuple | list) and isinstance(given, tuple | list):
        return wanted == given and all(map(_is_equal, wanted, given))
    if type(wanted) is not type(given):
        if any(isinstance(wanted, k) != isinstance(given, k) for k in (bool, int, float, complex)):
            return False
    return bool(wanted == given)


def _matches(pattern: Any, qualifiers: tuple[object, ...]) -> bool:
    if not isinstance(pattern, tuple):
        return bool(pattern(qualifiers))
    if pattern and pattern[-1] is ...:
        pattern = pattern[:-1]
        qualifiers = qualifiers[: len(pattern)]
    return len(pattern) == len(qualifiers) and all(
        wanted is ANY or _is_equal(wanted, given)
        for wanted, given in zip(pattern, qualifiers, strict=True)
    )


def _check_unique(members: Sequence[tuple[int, Method]]) -> None:
    seen: dict[int, Method] = {}
    for row, method in members:
        if row in seen:
            raise InvalidMethodError(
                method,
                f"its group takes one method from each class, and already has {seen[row]}. "
                "Merge the two, or move one to another class.",
            )
        seen[row] = method
