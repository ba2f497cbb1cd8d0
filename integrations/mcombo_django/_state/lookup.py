"""Read a row's stored values, for a save whose instance doesn't know them."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, NamedTuple

from django.db import models

from mcombo_django._state.columns import Values, columns_of


class Answer(NamedTuple):
    """What the database had for one row."""

    using: str
    key: Values
    values: Values  # None for a column whose table lacks the row
    has_row: bool  # in the model's own table; a new child's parents may have theirs all the same


def look_up(instance: models.Model, using: str, key: Values, names: Collection[str]) -> Answer:
    columns = columns_of(instance)
    top, *below = columns.lineage

    def row_in(model: Any) -> Any:
        # A plain queryset, as a manager may hide rows or rewrite names.
        own = (field.attname for field in model._meta.pk_fields)
        rows: Any = models.QuerySet(model, using=using)
        return rows.filter(**dict(zip(own, key.values(), strict=True))).order_by()

    def selected(name: str) -> Any:
        field = columns.fields[name]
        holder = next(each for each in columns.lineage if field in each._meta.concrete_fields)
        return name if holder is top else models.Subquery(row_in(holder).values(name))

    exists = models.Exists(row_in(below[-1])) if below else models.Value(True)
    found = next(iter(row_in(top).values_list(exists, *map(selected, names))), None)
    if found is None:
        return Answer(using, key, columns.blank(), has_row=False)
    return Answer(using, key, dict(zip(names, found[1:], strict=True)), has_row=found[0])
