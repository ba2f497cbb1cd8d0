"""`check`: find the problems that only show once every class is defined."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from types import ModuleType

from mcombo import _hosts
from mcombo._audit.findings import Finding, Sources
from mcombo._audit.loading import classes_in, subjects_of
from mcombo._collect.mro import collect, targets_of
from mcombo._collect.patches import patch_on
from mcombo._collect.patterns import (
    LeftOut,
    is_joined,
    members_of,
    names_joined,
    patterns_in,
    patterns_of,
    primary_of,
    why_left_out,
)
from mcombo._declare.marks import marks_in
from mcombo._declare.method import Method, Source
from mcombo._declare.records import record_of, slot_of
from mcombo._errors import CombinationError
from mcombo._install.installed import installed_in
from mcombo._install.rebuilding import up_to_date
from mcombo._install.recombining import can_move_hooks_outside, has_new_bases
from mcombo._install.stand_ins import catch_up
from mcombo._reflect.classes import ABSENT, family, lookup
from mcombo._reflect.members import Member, is_field
from mcombo._reflect.wrappers import innermost, location_of


def check(*modules_or_classes: object) -> list[str]:
    """Describe each method in these modules, packages or classes that would never run."""
    loader, classes = subjects_of("check", modules_or_classes)
    problems = problems_in(loader.modules.values(), classes)
    return [*map(str, loader.failures), *(problem.message for problem in problems)]


def problems_in(modules: Iterable[ModuleType], classes: Iterable[type] = ()) -> list[Finding]:
    """Find the problems in these modules and classes.

    All the modules must be imported by now, since one may supply the target of another's hook.
    """
    problems = [problem for cls in classes for problem in _in_class(cls)]
    for module in modules:
        problems += _unclaimed(module, "is outside any class")
        for cls in classes_in(module, module.__name__):
            problems += _in_class(cls)
    return list(dict.fromkeys(problems))


def problem_at(place: tuple[str, int] | None, message: str) -> Finding:
    return Finding("check", *(place or ("", 1)), message)


def _about(method: Method, problem: str) -> Finding:
    return problem_at(method.location, f"{method} {problem}")


def _unclaimed(holder: object, where: str) -> Iterator[Finding]:
    """Report the decorated functions in a class or a module that no class has read."""
    for name, value in list(vars(holder).items()):
        for declared in marks_in(value):
            is_generic = any(each.is_generic for each in declared.declarations)
            if not (declared.is_claimed or is_generic or _hosts.is_used_elsewhere(value)):
                yield _about(
                    Method(innermost(value), owner=holder, name=name),
                    f"{where}, so it never runs. Define it in a class body, or use add_method().",
                )


def _in_class(cls: type) -> Iterator[Finding]:
    catch_up(cls)
    yield from _unclaimed(cls, "was added after its class was made")
    for hook in patterns_in(record_of(cls)):
        if not any(names_joined(member, [hook]) for member in family(cls)):
            yield _about(
                hook,
                f"never runs: {hook.declaration.target!r} matches no method of {cls.__name__} or "
                "its subclasses. Correct the pattern, its exclude or its only.",
            )
    if has_new_bases(cls):
        yield problem_at(
            Sources().of_class(cls)[:2],
            f"{cls.__name__} has other bases than it was defined with, but still runs the old "
            f"ones' hooks. Call combine({cls.__name__}) after assigning to __bases__.",
        )
        return
    yield from _left_out_by_patterns(cls)
    yield from _fields_over_hooks(cls)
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
        elif (patch := patch_on(slot)) is not None and is_joined(cls, name):
            installed = installed_in(slot)
            remedy = "Decorate the def in the class body instead."
            if installed is not None and can_move_hooks_outside(installed):
                remedy = f"Put @combine above the decorators of {cls.__name__}."
            yield _about(
                patch,
                "was wrapped or assigned over after the class was defined, so a call can be "
                f"answered before its hooks run. {remedy}",
            )
        elif patch is not None and patch.origin.source is not Source.WRAPPING_PATCH:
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


def _left_out_by_patterns(cls: type) -> Iterator[Finding]:
    """Find the methods that a pattern seems to cover, but doesn't."""
    hooks = patterns_of(cls)
    for name in members_of(cls) if hooks else ():
        holder, attribute = primary_of(cls, name)
        for hook in hooks:
            reason = why_left_out(hook, cls, name)
            if reason is LeftOut.LATE:
                cause = "was assigned after the class was defined"
                remedy = f"Put @combine above the decorators of {cls.__name__}"
            elif reason is Member.FIELD and not _has_fields(cls):
                cause, remedy = "is annotated, as a field is", "Annotate it as a ClassVar"
            else:
                continue
            yield problem_at(
                location_of(attribute) or Sources().of_class(holder)[:2],
                f"{cls.__name__}.{name} {cause}, so {hook.label} never runs for it. {remedy}. "
                f"Or if it needs no hook, add exclude={name!r}.",
            )


def _has_fields(cls: type) -> bool:
    marks = ("__dataclass_fields__", "__attrs_attrs__", "__pydantic_fields__")
    return any(lookup(cls, mark) is not ABSENT for mark in marks)


def _fields_over_hooks(cls: type) -> Iterator[Finding]:
    """Report each field that has a hook's name, and so turns that hook off."""
    named = {each for name in targets_of(cls) for each in collect(cls, name).named}
    for name, root, provider in sorted(named, key=lambda each: each[0]):
        if provider is not root and is_field(provider, vars(provider).get(name), name):
            yield problem_at(
                Sources().of_class(provider, name)[:2],
                f"The field {provider.__name__}.{name} has the name of the hook "
                f"{root.__name__}.{name}, and so turns it off. Rename the field, or start the "
                "hook's name with two underscores.",
            )


def _is_code(patch: object) -> bool:
    return patch is ABSENT or patch is None or callable(patch) or hasattr(type(patch), "__get__")


def _has_primary(cls: type, name: str) -> bool:
    record = record_of(cls)
    compiled = None if record is None or record.failure else up_to_date(cls, name)
    return compiled is not None and (compiled.plan.form is not None or compiled.plan.is_none)


def _without_target(cls: type, name: str) -> Iterator[Finding]:
    """Report the hooks of a name that has no primary, here or in any subclass."""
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
