"""Find the primary whose `super()` call would run another primary a second time."""

from __future__ import annotations

from collections.abc import Sequence

from mcombo._declare.method import Method
from mcombo._reflect.classes import mro_of


def repeating(owner: object, target: str, primaries: Sequence[Method]) -> list[Method]:
    """Return those that call `super()`, and have another of these primaries further up the MRO.

    The combination calls each of the primaries itself. So only the last one in the MRO may call
    `super()`, as it can reach none of the others.
    """
    mro = mro_of(owner)
    last = max((mro.index(m.owner) for m in primaries if m.owner in mro), default=0)
    followed = (m for m in primaries if m.owner in mro[:last] and not m.is_patch)
    return [method for method in followed if method.calls_inherited(target)]


def refusal(combination: str, target: str) -> str:
    return (
        f"{combination!r} calls every primary itself, so its super().{target}() call would run "
        "one twice. Delete that call"
    )
