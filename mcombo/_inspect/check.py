"""`check`: the problems that only show once every class is defined."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Iterator
from types import ModuleType

from mcombo import _hosts
from mcombo._collect.mro import collect, targets_of
from mcombo._collect.patches import patch_on
from mcombo._declare.marks import marks_in
from mcombo._declare.method import Method, Source
from mcombo._declare.records import record_of, slot_of
from mcombo._errors import CombinationError
from mcombo._install.updates import up_to_date
from mcombo._reflect.classes import family
from mcombo._reflect.wrappers import innermost


def check(*modules_or_classes: object) -> list[str]:
    """Describe each method in these modules, packages or classes that would never run."""
    problems: list[str] = []
    for subject in modules_or_classes:
        if isinstance(subject, ModuleType):
            problems += _in_package(subject)
        elif isinstance(subject, type):
            problems += _in_class(subject)
        else:
            raise CombinationError(f"check takes modules and classes, not {subject!r}.")
    return list(dict.fromkeys(problems))


def _in_package(package: ModuleType) -> Iterator[str]:
    modules = [package]
    for module in modules:  # all are imported first, since any may supply another's target
        for found in pkgutil.iter_modules(getattr(module, "__path__", ()), f"{module.__name__}."):
            try:
                if not found.name.endswith(".__main__"):
                    modules.append(importlib.import_module(found.name))
            except Exception as error:
                yield f"{found.name} can't be imported: {describe(error)}"
    for module in modules:
        yield from _unplaced(module, "is outside any class")
        for cls in _classes_in(module, module.__name__, set()):
            yield from _in_class(cls)


def describe(error: BaseException) -> str:
    if isinstance(error.__cause__, CombinationError):  # as Python 3.11 wraps it
        error = error.__cause__
    return " ".join(f"{type(error).__name__}: {error}".split())


def _classes_in(holder: object, module: str, seen: set[int]) -> Iterator[type]:
    for value in list(vars(holder).values()):
        if issubclass(type(value), type) and value.__module__ == module and id(value) not in seen:
            seen.add(id(value))
            yield value
            yield from _classes_in(value, module, seen)


def _unplaced(holder: object, where: str) -> Iterator[str]:
    for name, value in list(vars(holder).items()):
        for declared in marks_in(value):
            is_generic = any(each.is_generic for each in declared.declarations)
            if not (declared.is_placed or is_generic or _hosts.is_used_elsewhere(value)):
                yield (
                    f"{Method(innermost(value), owner=holder, name=name)} {where}, so it never "
                    "runs. Define it in a class body, or use add_method()."
                )


def _in_class(cls: type) -> Iterator[str]:
    yield from _unplaced(cls, "was added after its class was made")
    for name in targets_of(cls):
        slot = slot_of(cls, name)
        if slot is None:
            yield (
                f"{cls.__name__}.{name} was never combined, because a base class doesn't pass "
                f"__init_subclass__ on. Decorate {cls.__name__} with @combine."
            )
        elif (
            patch := patch_on(slot)
        ) is not None and patch.origin.source is not Source.WRAPPING_PATCH:
            yield (
                f"{patch} was assigned over the combined method and doesn't call it, so its hooks "
                "never run. Define it in the class body, or use add_method()."
            )
        else:
            try:
                yield from _without_target(cls, name)
            except CombinationError as error:
                yield str(error)


def _has_primary(cls: type, name: str) -> bool:
    record = record_of(cls)
    compiled = None if record is None or record.failure else up_to_date(cls, name)
    return compiled is not None and (compiled.plan.form is not None or compiled.plan.is_none)


def _without_target(cls: type, name: str) -> Iterator[str]:
    if _has_primary(cls, name):
        return
    for method in (method for row in collect(cls, name).by_class for method in row):
        if (
            method.is_plain
            or method.declaration.is_generic
            or _hosts.is_used_elsewhere(method.function)
        ):
            continue
        if not any(_has_primary(member, name) for member in family(method.owner)):
            yield (
                f"{method} never runs: no class supplies a primary method for {name!r}. "
                f"Define {name} in {method.owner.__name__} or a subclass, or correct the name."
            )
