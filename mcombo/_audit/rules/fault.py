"""`Fault`: what a rule reports, before comments have silenced any."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from mcombo._audit.findings import Location
from mcombo._audit.model import InheritedCall, Member


class Fault(NamedTuple):
    at: Location
    message: str
    is_likely: bool = True  # or it is only for `--everything`
    others: Sequence[Location] = ()  # where a comment silences it too


def at_call(member: Member, call: InheritedCall, message: str, is_likely: bool = True) -> Fault:
    return Fault(
        Location(member.where.file, call.line, call.span), message, is_likely, [member.where]
    )


def spelling(call: InheritedCall) -> str:
    named = ".".join(call.path)
    holder = (f"super({named}, self)" if named else "super()") if call.is_super else named
    return f"{holder}.{call.name}()"
