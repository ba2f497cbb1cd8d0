"""`check`: the problems that only show once every class is defined."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from types import ModuleType

from mcombo import _hosts
from mcombo._audit.findings import Finding, Sources
from mcombo._audit.loading import classes_in, subjects_of
from mcombo._collect.mro import collect, targets_of
from mcombo._collect.patches import patch_on
from mcombo._collect.patterns import names_joined, patterns_in
from mcombo._declare.marks import marks_in
from mcombo._declare.method import Method, Source
from mcombo._declare.records import record_of, slot_of
from mcombo._errors import CombinationError
from mcombo._install.updates import has_new_bases, up_to_date
from mcombo._reflect.classes import ABSENT, family
from mcombo._reflect.wrappers import innermost


def check(*modules_or_classes: object) -> list[str]:
    """Describe each method in these modules, packages or classes that would never run."""
    loader, classes = subjects_of("check", modules_or_classes)
    problems = problems_in(loader.modules.values(), classes)
    return [*map(str, loader.failures), *(problem.message for problem in problems)]


def problems_in(modules: Iterable[ModuleType], classes: Iterable[type] = ()) -> list[Finding]:
    """All modules must be imported by now, since any may supply another's target."""
    problems = [problem for cls in classes for problem in _in_class(cls)]
    for module in modules:
        problems += _unplaced(module, "is outside any class")
        for cls in classes_in(module, module.__name__):
            problems += _in_class(cls)
    return list(dict.fromkeys(problems))


def problem_at(place: tuple[str, int] | None, message: str) -> Finding:
    return Finding("check", *(place or ("", 1)), message)


def _about(method: Method, problem: str) -> Finding:
    return problem_at(method.location, f"{method} {problem}")


def _unplaced(holder: object, where: str) -> Iterator[Finding]:
    for name, value in list(vars(holder).items()):
        for declared in marks_in(value):
            is_generic = any(each.is_generic for each in declared.declarations)
            if not (declared.is_placed or is_generic or _hosts.is_used_elsewhere(value)):
                yield _about(
                    Method(innermost(value), owner=holder, name=name),
                    f"{where}, so it never runs. Define it in a class body, or use add_method().",
                )


def _in_class(cls: type) -> Iterator[Finding]:
    yield from _unplaced(cls, "was added after its class was made")
    for hook in patterns_in(record_of(cls)):
        if not any(names_joined(member, [hook]) for member in family(cls)):
            yield _about(
                hook,
                f"never runs: {hook.declaration.target!r} matches no method of {cls.__name__} or "
                "its subclasses. Correct the pattern, or its exclude.",
            )
    if has_new_bases(cls):
        yield problem_at(
            Sources().of_class(cls)[:2],
            f"{cls.__name__} has other bases than it was defined with, but still runs the old "
            f"ones' hooks. Call combine({cls.__name__}) after assigning to __bases__.",
        )
        return
    for name in targets_of(cls):
        slot = slot_of(cls, name)
        if slot is None:
            yield problem_at(
                Sources().of_class(cls)[:2],
                f"{cls.__name__}.{name} was never combined, because a base class doesn't pass "
                f"__init_subclass__ on. Decorate {cls.__name__} with @combine.",
            )
        elif slot.current is not None and not _is_code(slot.patch()):
            continue  # data, such as the default that a dataclass puts over a property
        elif (
            patch := patch_on(slot)
        ) is not None and patch.origin.source is not Source.WRAPPING_PATCH:
            yield _about(
                patch,
                "was assigned over the combined method and doesn't call it, so its hooks "
                "never run. Define it in the class body, or use add_method().",
            )
        else:
            try:
                yield from _without_target(cls, name)
            except CombinationError as error:
                method = getattr(error, "method", None)
                yield problem_at(getattr(method, "location", None), str(error))


def _is_code(patch: object) -> bool:
    return patch is ABSENT or patch is None or callable(patch) or hasattr(type(patch), "__get__")


def _has_primary(cls: type, name: str) -> bool:
    record = record_of(cls)
    compiled = None if record is None or record.failure else up_to_date(cls, name)
    return compiled is not None and (compiled.plan.form is not None or compiled.plan.is_none)


def _without_target(cls: type, name: str) -> Iterator[Finding]:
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
            yield _about(
                method,
                f"never runs: no class supplies a primary method for {name!r}. "
                f"Define {name} in {method.owner.__name__} or a subclass, or correct the name.",
            )
