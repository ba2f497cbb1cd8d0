"""`audit`: methods that silently don't run, in code that may never have imported mcombo."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Sequence
from types import ModuleType

from mcombo._audit.cut_off import CutOffs
from mcombo._audit.findings import Finding, Sources
from mcombo._audit.hook_faults import HookFaults
from mcombo._audit.loading import classes_in, subjects_of
from mcombo._errors import CombinationWarning


def audit(*modules_or_classes: object, everything: bool = False) -> list[Finding]:
    """Find the methods that these modules, packages or classes cut off, skip or feed wrongly."""
    loader, classes = subjects_of("audit", modules_or_classes)
    for failure in loader.failures:
        warnings.warn(f"{failure} It was not audited.", CombinationWarning, stacklevel=2)
    return findings_in(loader.modules.values(), classes, everything)


def findings_in(
    modules: Collection[ModuleType], given: Sequence[type], everything: bool
) -> list[Finding]:
    classes = [*given, *(cls for module in modules for cls in classes_in(module, module.__name__))]
    names = [*(module.__name__ for module in modules), *(cls.__module__ for cls in given)]
    sources = Sources()
    cut_offs = CutOffs(sources, everything)
    faults = HookFaults(sources, {name.partition(".")[0] for name in names})
    found = [each for cls in classes for each in (*cut_offs.in_class(cls), *faults.in_class(cls))]
    holders: list[type | ModuleType] = [*classes, *modules]
    found += [each for holder in holders for each in faults.by_class_name(holder)]
    # One cause is one finding, however many subclasses share it.
    return sorted(set(found), key=lambda each: (each.file, each.line, each.code, each.message))
