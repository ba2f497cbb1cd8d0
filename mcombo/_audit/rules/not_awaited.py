"""An async `super()` call's coroutine is dropped or tested, so the method never runs."""

from __future__ import annotations

from collections.abc import Iterator

from mcombo._audit.chains import next_method
from mcombo._audit.model import Class, Sort
from mcombo._audit.rules.fault import Fault, at_call, spelling
from mcombo._reflect.bytecode import Fate


def find(cls: Class, everything: bool) -> Iterator[Fault]:
    for member in cls.members.values():
        for call in member.inherited_calls:
            if call.is_awaited or call.given is None or call.fate is Fate.USED:
                continue
            if call.fate is Fate.RETURNED and not member.body.is_async:  # for its caller to await
                continue
            called = next_method(member, call)
            if called is None or called.sort is not Sort.WRITTEN:
                continue
            if called.body.is_async and not called.body.is_generator:
                fix = "Write" if member.body.is_async else f"Make {member.name} async, and write"
                yield at_call(
                    member,
                    call,
                    f"{member.label} doesn't await {spelling(call)}, so the async {called} never "
                    f"runs. {fix} await {spelling(call)}.",
                    is_likely=not called.body.is_decorated,
                )
