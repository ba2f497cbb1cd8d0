"""Find the name that a misspelt one was meant to be."""

from __future__ import annotations

from collections.abc import Iterable

_LEAST_SIMILARITY = 0.75  # that of "svae" and "save"


def closest(name: str, candidates: Iterable[str]) -> str | None:
    """Return the candidate that is most like `name`, or None if none is much like it."""
    # Without their underscores, or every two dunders would look alike.
    by_stem = {other.strip("_"): other for other in sorted(candidates)}
    if not by_stem:
        return None
    import difflib  # most programs never need it

    matches = difflib.get_close_matches(name.strip("_"), by_stem, 1, _LEAST_SIMILARITY)
    return by_stem[matches[0]] if matches else None


def meant_by_typo(name: str, candidates: Iterable[str]) -> str | None:
    """Return the candidate that differs from `name` by one typo, or None.

    This is stricter than `closest`, and is for a name that may well be meant as it stands.
    """
    return closest(name, (other for other in candidates if _is_one_typo_apart(name, other)))


def _is_one_typo_apart(one: str, other: str) -> bool:
    """Whether two names differ only by one letter, by a swap of two, or by case and underscores.

    Names such as `step_1` and `step_2`, or `check_a` and `check_b`, don't count.
    """
    ours, theirs = one.lower().strip("_"), other.lower().strip("_")
    if ours.replace("_", "") == theirs.replace("_", ""):
        return one != other
    words, their_words = ours.split("_"), theirs.split("_")
    differing = [pair for pair in zip(words, their_words, strict=False) if pair[0] != pair[1]]
    if len(words) != len(their_words) or len(differing) != 1 or max(map(len, differing[0])) < 4:
        return False
    ours, theirs = differing[0]
    while ours and theirs and ours[0] == theirs[0]:
        ours, theirs = ours[1:], theirs[1:]
    while ours and theirs and ours[-1] == theirs[-1]:
        ours, theirs = ours[:-1], theirs[:-1]
    is_swap = len(ours) == 2 and ours == theirs[::-1]
    return (ours + theirs).isalpha() and (is_swap or max(len(ours), len(theirs)) == 1)
