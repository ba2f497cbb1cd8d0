"""Django system checks, for mistakes in models' receivers, conditions and hooks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from django.apps import AppConfig, apps
from django.core import checks
from django.db import models
from django.db.models.signals import m2m_changed, post_save

import mcombo
from mcombo_django._conditions import Changed, is_test
from mcombo_django._state.columns import Selection, columns_of
from mcombo_django._state.save_under_way import RETURNS_VALUES
from mcombo_django._state.values import BAD_VALUE, as_loaded, stores_the_same
from mcombo_django._wiring.connect import tracked_by_request
from mcombo_django._wiring.uses import Use, uses_of


def register() -> None:
    checks.register(check_models, checks.Tags.models)


def check_models(
    app_configs: Sequence[AppConfig] | None = None, **_: Any
) -> list[checks.CheckMessage]:
    configs = apps.get_app_configs() if app_configs is None else app_configs
    return [
        problem for config in configs for model in config.get_models() for problem in _check(model)
    ]


def _check(model: type[models.Model]) -> Iterator[checks.CheckMessage]:
    yield from _unknown("@track", model, _unknown_columns(model, tracked_by_request(model)))
    for use in uses_of(model):
        yield from _unknown(use.method, model, _unknown_fields(model, use))
        for condition in use.changes:
            for problem in _impossible_values(model, condition):
                message = f"{use.method}: in {condition!r}, {problem}."
                hint = "Correct the value. For any of several, pass a set."
                yield checks.Error(message, hint, model, "mcombo.E004")
        is_after_write = use.signal is post_save or use.method.qualifiers == ("after",)
        generated = {f.name for f in model._meta.concrete_fields if getattr(f, "generated", False)}
        for name in () if RETURNS_VALUES and is_after_write else generated.intersection(use.fields):
            yield checks.Warning(
                f"{use.method}: changed({name!r}) misses updates, because Django hasn't read the "
                "generated value back by then.",
                "Name the fields that it is computed from.",
                model,
                "mcombo.W001",
            )
    for problem in mcombo.check(model):
        yield checks.Error(problem, obj=model, id="mcombo.E002")
    for base in _migrated_bases(model):
        if isinstance(base, mcombo.CombinedMeta):
            yield checks.Error(
                f"The mixin {base.__name__} has a metaclass, which migrations forget, "
                "so `migrate` would fail.",
                "Make it a plain class, or an abstract model that inherits CombinedModel.",
                model,
                "mcombo.E003",
            )


def _migrated_bases(model: type[models.Model]) -> Iterator[type]:
    """Yield the classes other than models that a migration lists in `bases=`."""
    for base in model.__bases__:
        if not issubclass(base, models.Model):
            yield base
        elif base is not models.Model and base._meta.abstract:
            yield from _migrated_bases(base)


def _unknown(
    where: object, model: type[models.Model], problems: Iterator[tuple[str, list[str]]]
) -> Iterator[checks.Error]:
    for problem, choices in problems:
        hint = f"Use one of: {', '.join(choices)}." if choices else "Add one."
        yield checks.Error(f"{where}: {problem}.", hint, model, "mcombo.E001")


def _unknown_columns(
    model: type[models.Model], selections: list[Selection]
) -> Iterator[tuple[str, list[str]]]:
    columns = columns_of(model) if selections else None
    for name in (name for fields, excluded in selections for name in (*fields, *excluded)):
        if columns and name not in columns.fields:
            yield f"{model.__name__} has no column {name!r}", [f.name for f in columns.source]


def _unknown_fields(model: type[models.Model], use: Use) -> Iterator[tuple[str, list[str]]]:
    yield from _unknown_columns(model, [each.selection for each in use.changes])
    if use.subscription is not None and use.signal is m2m_changed:
        relations, wanted = [each.name for each in model._meta.many_to_many], use.subscription.field
        if not relations or wanted not in (None, *relations):
            yield f"{model.__name__} has no ManyToManyField {wanted or ''}".rstrip(), relations


def _impossible_values(model: type[models.Model], condition: Changed) -> Iterator[str]:
    fields = [each for each in model._meta.concrete_fields if condition.selection.covers(each)]
    for option, limit in condition.limits.items():
        for value in sorted(limit, key=repr) if isinstance(limit, set | frozenset) else [limit]:
            is_of_a_new_row = option == "was" and value is None
            if value is models.DEFERRED or is_test(value) or is_of_a_new_row:
                continue
            if fields and not any(_can_hold(field, value) for field in fields):
                yield f"{' or '.join(field.name for field in fields)} can never hold {value!r}"


def _can_hold(field: Any, value: Any) -> bool:
    if value is None:
        return bool(field.null) or isinstance(field, models.FileField | models.JSONField)
    if field.is_relation and isinstance(value, models.Model):
        return isinstance(value, field.related_model._meta.concrete_model)
    if not type(field).__module__.startswith("django.db.") or isinstance(field, models.JSONField):
        return True  # a custom field may hold anything
    if isinstance(value, list | tuple | dict | models.Model):
        return False
    try:
        loaded = field.to_python(as_loaded(field, value))
    except BAD_VALUE:
        return False
    if field.choices and loaded != "":
        return any(stores_the_same(field, choice, value) for choice, _ in field.flatchoices)
    is_limited = isinstance(field, models.CharField) and field.max_length is not None
    return not is_limited or len(loaded) <= field.max_length
