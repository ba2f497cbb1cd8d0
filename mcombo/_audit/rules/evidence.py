"""Look for signs that an override was meant to call the inherited methods that it skips.

Several rules use these. A function that finds a sign returns a sentence for the message, and
otherwise None.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

from mcombo._audit import frameworks
from mcombo._audit.chains import ends_the_chain
from mcombo._audit.model import Class, Member, Sort

_FEWEST_FOR_A_CUSTOM = 3
_MOST_EXCEPTIONS = 4  # if more overrides skip a method, that is evidently allowed
_CALL = r"\b(?:call|invoke)(?:s|ed|ing)?\b"
_INHERITED = r"\b(?:super\w*|(?:base|parent)[ -](?:class|implementation|method|version))"
_ASKS = re.compile(r"\b(?:must|should|need to|sure to|always|remember to|forget to)\b")
_EXCUSES = re.compile(r"\b(?:not|never|may|can|optional\w*|if needed)\b|n't(?! forget)")


def doing_work(members: Iterable[Member]) -> list[Member]:
    """Return the methods that do more than pass the call on, raise, or stand empty."""
    written = (each for each in members if each.sort is Sort.WRITTEN and not each.is_stub)
    return [each for each in written if not (each.body.only_passes_on or each.body.only_raises)]


def gives_nothing(member: Member) -> bool:
    """Whether a method returns no value of its own, and so is called only for its effects."""
    body = member.body
    return not body.is_generator and all(each == ("super",) for each in body.results)


def repeats(member: Member, skipped: Sequence[Member]) -> bool:
    """Whether an override touches all that the skipped methods do, and so replaces them."""
    own = member.body
    return all(
        each.body.sets <= own.sets
        and each.body.attributes - {each.name} <= own.attributes
        and each.body.calls - {"super", each.name} <= own.calls
        and (each.body.attributes or each.body.calls)
        for each in skipped
    )


def rewrites(member: Member, skipped: Member) -> bool:
    """Whether an override uses half of the skipped method's attributes, as a new version would."""
    theirs = skipped.body.attributes - {skipped.name}
    return bool(theirs) and 2 * len(theirs & member.body.attributes) >= len(theirs)


def _is_commonly_skipped(method: Member) -> bool:
    return sum(map(ends_the_chain, method.overrides)) > _MOST_EXCEPTIONS


def custom(member: Member) -> str | None:
    """Find whether most other overrides of an inherited method do call `super()`."""
    for root in member.owner.definitions(member.name, 1):
        if root.sort is not Sort.WRITTEN or _is_commonly_skipped(root):
            continue
        others = [each for each in root.overrides if each is not member]
        calling = sum(bool(each.calls_of_overridden) for each in others)
        ending = sum(map(ends_the_chain, others))
        if calling >= max(_FEWEST_FOR_A_CUSTOM, 2 * ending):
            return f"{calling} of the {calling + ending} other overrides of {root.label} call it"
    return None


def request(skipped: Sequence[Member]) -> str | None:
    """Find a skipped method whose docstring asks overrides to call it."""
    for each in skipped:
        if _is_commonly_skipped(each):
            continue
        for sentence in re.split(r"(?<=[.!])\s+(?=[A-Z])|\n\s*\n", each.body.docstring):
            words = " ".join(sentence.lower().split())
            if re.search(f"{_CALL}.*{_INHERITED}|{_INHERITED}.*{_CALL}", words):
                if _ASKS.search(words) and not _EXCUSES.search(words.replace("not forget", "")):
                    return f"The docstring of {each.label} asks for the call"
    return None


def unused_arguments(member: Member, skipped: Sequence[Member]) -> str | None:
    """Find a parameter that the override takes for a skipped method, and then never reads."""
    body, theirs = member.body, skipped[0].body
    named = [name for name in body.parameters.unstarred if theirs.parameters.has(name)]
    unused = [name for name in named if name in theirs.variables - body.variables]
    stars = body.parameters.var_keyword
    if stars and stars not in body.variables and not theirs.parameters.is_empty:
        unused.append(f"**{stars}")
    if not (unused := [name for name in unused if not name.lstrip("*").startswith("_")]):
        return None
    return None if "locals" in body.calls else f"It takes {unused[0]}, and never uses that"


def left_out(member: Member, skipped: Sequence[Member]) -> set[str]:
    """Return the attributes that the skipped methods set and this one doesn't, even by a helper."""
    own = [*_with_helpers(member)]
    if any(each.body.sets_anything for each in own):
        return set()
    return {n for each in skipped for n in each.body.sets} - {n for e in own for n in e.body.sets}


def _with_helpers(member: Member) -> Iterator[Member]:
    found = [member]
    for each in found:
        yield each
        used = member.owner.members_used_by(each)
        found += [m for m in used if m.sort is Sort.WRITTEN and m not in found]


def unset_state(member: Member, skipped: Sequence[Member]) -> str | None:
    """Find an attribute that only the skipped methods set, and that other code reads."""
    cls = member.owner
    if not (unset := left_out(member, skipped)):
        return None
    is_constructor = member.name in frameworks.CONSTRUCTORS
    if is_constructor and not _has_only_what_it_sets(cls):
        return None
    visible = {name: m for base in reversed(cls.mro) for name, m in base.members.items()}
    below = [m for each in cls.descendants for m in each.members.values()]
    methods = [m for m in visible.values() if m.sort is Sort.WRITTEN and m is not member]
    if is_constructor:  # after any other method, the attribute exists but is stale
        unset -= {*visible, *(m.name for m in below)}
        unset -= {name for m in (*methods, *below) for name in m.body.sets_on_others}
        unset -= {name for m in below for name in m.body.sets}
        unset = {name for name in unset if not cls.is_set_by_a_user(name)}
    others = [m for m in methods if m not in skipped]
    unset -= {name for m in others for name in m.body.sets}
    for method in (*others, member):
        is_reached = not method.name.startswith("_") or method.name in member.body.reads
        if (is_reached or method is member) and (found := unset & method.body.reads):
            return f"{method.label} reads self.{min(found)}, which only a skipped method sets"
    if not is_constructor or _is_commonly_skipped(skipped[-1]):
        return None
    public = (name for name in sorted(unset) if not name.startswith("_"))
    if name := next(filter(cls.is_read_from_outside, public), None):
        return f"Other code reads .{name}, which only a skipped method sets"
    return None


def _has_only_what_it_sets(cls: Class) -> bool:
    getters = (*cls.definitions("__getattr__"), *cls.definitions("__getattribute__"))
    is_plain = cls.is_complete and not cls.may_have_more
    return is_plain and all(each.sort is Sort.NATIVE for each in getters)


def stands_in_for_its_base(member: Member, skipped: Sequence[Member]) -> bool:
    """Whether an `__init__` lacks a parameter that its base's requires, as a wrapper's does.

    Such a class only borrows its base's type, so it isn't expected to call `super()`.
    """
    own, theirs = member.body.parameters, skipped[0].body.parameters
    lacks = any(name not in theirs.defaults and not own.has(name) for name in theirs.unstarred)
    return member.name == "__init__" and lacks and not own.has_stars
