"""`audit`: find methods that silently don't run, by importing the code and reading its classes."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from types import ModuleType

from mcombo._audit.findings import Finding, Sources, in_order
from mcombo._audit.hook_faults import HookFaults
from mcombo._audit.lint import lint_files, without_collecting
from mcombo._audit.live import LiveClasses
from mcombo._audit.loading import Loader, classes_in, subjects_of
from mcombo._audit.rules import findings_about
from mcombo._errors import CombinationWarning


def audit(*modules_or_classes: object, everything: bool = False) -> list[Finding]:
    """Find the methods that these modules, packages or classes cut off, skip or feed wrongly."""
    loader, classes = subjects_of("audit", modules_or_classes)
    for failure in loader.failures:
        message = f"{failure} It was not audited, apart from what its source shows."
        warnings.warn(message, CombinationWarning, stacklevel=2)
    return findings_in(loader, classes, everything)


def findings_in(loader: Loader, given: Sequence[type], everything: bool) -> list[Finding]:
    modules = loader.modules.values()
    classes = [*given, *(cls for module in modules for cls in classes_in(module, module.__name__))]
    names = [*(module.__name__ for module in modules), *(cls.__module__ for cls in given)]
    packages, sources = {name.partition(".")[0] for name in names}, Sources()
    with without_collecting():
        found = findings_about(
            LiveClasses(sources).examined(classes, packages), everything=everything
        )
    faults = HookFaults(sources, packages, everything)
    found += [each for cls in classes for each in faults.in_class(cls)]
    holders: list[type | ModuleType] = [*classes, *modules]
    found += [each for holder in holders for each in faults.by_class_name(holder)]
    if files := loader.files_not_imported():
        found += lint_files(files, in_full=files if everything else ()).findings
    return in_order(found)
