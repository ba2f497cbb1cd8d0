"""System checks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from django.apps import AppConfig, apps
from django.core import checks
from django.db import models
from django.db.models.signals import m2m_changed, post_save

import mcombo
from mcombo_django._saves import RETURNS_VALUES
from mcombo_django._uses import Use, uses_of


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
    for use in uses_of(model):
        for problem, choices in _unknown_fields(model, use):
            hint = f"Use one of: {', '.join(choices)}." if choices else "Add one."
            yield checks.Error(f"{use.method}: {problem}.", hint, model, "mcombo.E001")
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
    """The classes other than models that a migration lists in `bases=`."""
    for base in model.__bases__:
        if not issubclass(base, models.Model):
            yield base
        elif base is not models.Model and base._meta.abstract:
            yield from _migrated_bases(base)


def _unknown_fields(model: type[models.Model], use: Use) -> Iterator[tuple[str, list[str]]]:
    columns = model._meta.concrete_fields
    for name in use.fields:
        if not any(name in (field.name, field.attname) for field in columns):
            yield f"{model.__name__} has no column {name!r}", [field.name for field in columns]
    if use.subscription is not None and use.signal is m2m_changed:
        relations, wanted = [each.name for each in model._meta.many_to_many], use.subscription.field
        if not relations or wanted not in (None, *relations):
            yield f"{model.__name__} has no ManyToManyField {wanted or ''}".rstrip(), relations
