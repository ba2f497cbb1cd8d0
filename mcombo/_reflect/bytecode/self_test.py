"""On a Python that is newer than we have tested, check that we still read its bytecode right."""

from __future__ import annotations

import sys
import warnings
from typing import Any

from mcombo._errors import CombinationWarning
from mcombo._reflect.bytecode.call_next import Fate, uses_of_call_next
from mcombo._reflect.bytecode.lookups import global_names_in, lookups_in
from mcombo._reflect.bytecode.returns import does_nothing, returns_only_none
from mcombo._reflect.bytecode.stars import arguments_passed_on

NEWEST_TESTED = (3, 15)


class _Samples:
    def empty(self) -> None:
        pass

    def no_value(self, size: int) -> None:
        if size:
            return
        print(self.empty)

    def value(self) -> int:
        return 1

    def renaming(self, size: int, *args: object) -> object:
        return super().renaming(size, *args)  # type: ignore[misc]

    def adding(self, note: str, **kwargs: object) -> object:
        return _Samples.adding(self, **kwargs)  # type: ignore[arg-type]

    def dropping(self, call_next: Any) -> None:
        call_next(1, to=2)

    async def awaiting(self, call_next: Any) -> object:
        return await call_next()


def _answers(samples: Any) -> dict[str, tuple[object, object]]:
    """Return what we read from the samples, beside the right answer, for each subject."""
    by_super = lookups_in(samples.renaming, "renaming")
    by_name = lookups_in(samples.adding, "adding")
    passed = [arguments_passed_on(each) for each in (samples.renaming, samples.adding)]
    uses = uses_of_call_next(samples.dropping) + uses_of_call_next(samples.awaiting)
    plain = samples.empty, samples.no_value, samples.value
    return {
        "what a function returns": (
            [(does_nothing(each), returns_only_none(each)) for each in plain],
            [(True, True), (False, True), (False, False)],
        ),
        "super() calls": (
            ([each.is_super for each in by_super], [each.path for each in by_name]),
            ([True], [("_Samples",)]),
        ),
        "the arguments that an override passes on": (
            [each and each.positional for each in passed],
            [1, 0],
        ),
        "call_next calls": (
            [use and (use.count, use.keywords, use.is_awaited, use.fates) for use in uses],
            [(1, ("to",), False, {Fate.DROPPED}), (0, (), True, {Fate.RETURNED})],
        ),
        "global names": (global_names_in(samples.no_value.__code__), {"print"}),
    }


def misread() -> list[str]:
    """Return the subjects on which we misread this Python's bytecode."""
    try:
        return [subject for subject, (said, right) in _answers(_Samples).items() if said != right]
    except Exception as error:
        return [f"its instructions ({error!r})"]


def warn_if_misread() -> None:
    if sys.version_info[:2] > NEWEST_TESTED and (subjects := misread()):
        warnings.warn(
            f"mcombo reads bytecode, and on this Python it misreads {', '.join(subjects)}. So it "
            "may miss mistakes, give a hook the wrong argument, or run a method twice. Upgrade "
            f"mcombo, or use Python {'.'.join(map(str, NEWEST_TESTED))} or older.",
            CombinationWarning,
            stacklevel=2,
        )
