"""The rules about `super()` chains: one module for each code, with a function `find(cls)`."""

from __future__ import annotations

from collections.abc import Iterable

from mcombo._audit.findings import Finding, reported
from mcombo._audit.model import Class
from mcombo._audit.rules import (
    cut_off,
    dropped_arguments,
    dropped_result,
    missing_super,
    not_awaited,
    reaches_nothing,
    runs_twice,
    wrong_super,
)

_MODULES = (
    *(cut_off, missing_super, dropped_result, dropped_arguments),
    *(wrong_super, not_awaited, runs_twice, reaches_nothing),
)
RULES = {module.__name__.rpartition(".")[2].replace("_", "-"): module for module in _MODULES}


def findings_about(classes: Iterable[Class], *, everything: bool) -> list[Finding]:
    return [
        finding
        for cls in classes
        for code, rule in RULES.items()
        for fault in rule.find(cls, everything)
        if fault.is_likely or everything
        for finding in reported(code, fault.at, fault.message, *fault.others)
    ]
