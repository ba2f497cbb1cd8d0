"""Copy a field's value, and compare two by what the field would store."""

from __future__ import annotations

import contextlib
import copy
import datetime
import decimal
import json
import pickle
import uuid
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.files import File
from django.db import models
from django.utils import timezone

BAD_VALUE = (ValidationError, TypeError, ValueError, ArithmeticError)  # which the write reports
# Exact classes whose values can't be edited in place, and are written as they are.
SCALARS = {type(None), str, int, float, bool, bytes, decimal.Decimal, uuid.UUID}
SCALARS |= {datetime.date, datetime.datetime, datetime.time, datetime.timedelta}
_STORED_AS_THEY_ARE: dict[type, type] = {
    **dict.fromkeys((models.CharField, models.TextField, models.SlugField, models.EmailField), str),
    **dict.fromkeys((models.IntegerField, models.PositiveIntegerField, models.BigAutoField), int),
    models.BooleanField: bool,
}


def copied(value: Any) -> Any:
    shape: Any = type(value)  # JSON's own shapes go several times faster than by `deepcopy`
    if shape is dict:
        return {key: copied(item) for key, item in value.items()}
    if shape is list:
        return [copied(item) for item in value]
    if shape in SCALARS:
        return value
    if shape is memoryview:
        return bytes(value)
    try:
        return copy.deepcopy(value)
    except (TypeError, copy.Error):  # it holds a file or a lock
        return value


def is_unforeseeable(value: object) -> bool:
    """Whether a value is an expression or a new upload, so that to write it is always a change."""
    if isinstance(value, File):
        return not getattr(value, "_committed", False)
    return hasattr(value, "resolve_expression")


def as_loaded(field: Any, value: Any) -> Any:
    """Return a copy of the value as a load would give it, so that "7" in an integer column is 7."""
    while field.is_relation:
        field = field.target_field
    if value is None or isinstance(field, models.JSONField | models.FileField):
        return copied(value)
    with contextlib.suppress(*BAD_VALUE):
        if type(field).__module__.startswith("django.db.") and not is_unforeseeable(value):
            is_day = type(value) is datetime.date
            return _rounded(field, field.to_python(_in_zone(field, value) if is_day else value))
    return copied(value)


def _in_zone(field: Any, value: Any) -> Any:
    """Make a naive moment aware as Django does, but without its warning, which the write gives."""
    if not (isinstance(field, models.DateTimeField) and settings.USE_TZ):
        return value
    if isinstance(value, str):
        value = models.DateTimeField.to_python(field, value)
    elif isinstance(value, datetime.date) and not isinstance(value, datetime.datetime):
        value = datetime.datetime.combine(value, datetime.time())
    if isinstance(value, datetime.datetime) and timezone.is_naive(value):
        return timezone.make_aware(value, timezone.get_default_timezone())
    return value


def _rounded(field: Any, value: Any) -> Any:
    if isinstance(value, decimal.Decimal) and getattr(field, "decimal_places", None) is not None:
        step = decimal.Decimal(1).scaleb(-field.decimal_places)
        return value.quantize(step, decimal.ROUND_HALF_UP, decimal.Context(prec=decimal.MAX_PREC))
    return value


def stores_the_same(field: Any, one: Any, other: Any) -> bool:
    """Whether the field would store the same thing for both values."""
    while field.is_relation:
        field = field.target_field
    if one is other:
        return True
    if type(one) is type(other) and _STORED_AS_THEY_ARE.get(type(field)) is type(one):
        return bool(one == other)
    if (
        hasattr(field, "base_field")
        and isinstance(one, list | tuple)
        and isinstance(other, list | tuple)
    ):
        pairs = zip(one, other, strict=False)  # of an array
        return len(one) == len(other) and all(stores_the_same(field.base_field, *p) for p in pairs)
    # First, since a field that encrypts stores one value differently each time.
    if type(one) is type(other) and not isinstance(field, models.JSONField) and _equal(one, other):
        return True
    try:
        return _equal(_stored(field, one), _stored(field, other))
    except BAD_VALUE:
        return False


def _stored(field: Any, value: Any) -> object:
    if isinstance(field, models.FileField):
        return getattr(value, "name", value) or ""
    if value is None:
        return None
    if isinstance(field, models.JSONField):
        text = json.dumps(field.get_prep_value(value), cls=field.encoder)
        return json.dumps(json.loads(text), sort_keys=True)
    prepared = _rounded(field, field.get_prep_value(_in_zone(field, value)))
    if isinstance(field, models.UUIDField | models.DurationField):
        return field.to_python(prepared)
    shape: Any = type(prepared)
    if shape.__eq__ is object.__eq__:  # only equal to itself, so unlike any copy
        with contextlib.suppress(pickle.PicklingError, AttributeError):
            return pickle.dumps(prepared)
    return bytes(prepared) if isinstance(prepared, memoryview) else prepared


def _equal(one: Any, other: Any) -> bool:
    if isinstance(one, float) and isinstance(other, float) and one != one:
        return other != other
    with contextlib.suppress(ValueError):  # arrays of other shapes
        same = one == other
        if hasattr(same, "all"):
            return getattr(one, "shape", None) == getattr(other, "shape", None) and bool(same.all())
        return bool(same)
    return False
