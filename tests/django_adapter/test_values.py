"""Values are compared by what the field would store."""

import datetime
import uuid
from decimal import Decimal

import django
import pytest
from django.core import checks
from django.core.files.base import ContentFile
from django.core.files.storage import InMemoryStorage
from django.db import models
from django.db.models import F
from django.db.models.signals import pre_save

from mcombo_django import changed, changes, created, previous

UPDATED = changed("value") & ~created
NOON = datetime.datetime(2026, 1, 31, 12, tzinfo=datetime.UTC)
SPELLINGS = [
    (models.DecimalField(max_digits=5, decimal_places=2), Decimal("9.90"), "9.9", "9.91"),
    (models.DateField(), NOON.date(), "2026-01-31", "2026-02-01"),
    (models.DateTimeField(), NOON, "2026-01-31T13:00+01:00", "2026-01-31T13:00Z"),
    (models.IntegerField(), 7, "7", "8"),
    (models.BooleanField(), True, 1, 0),
    (models.CharField(max_length=5), "7", 7, 8),
    (models.UUIDField(), uuid.UUID(int=1), uuid.UUID(int=1).hex, uuid.UUID(int=2).hex),
    (models.BinaryField(), b"a", memoryview(b"a"), b"b"),
    (models.JSONField(), {"a": 1, "b": [2]}, {"b": (2,), "a": 1}, {"a": True, "b": [2]}),
]


@pytest.mark.parametrize(("field", "value", "same", "other"), SPELLINGS)
def test_another_spelling_is_no_change_but_another_value_is(watched, field, value, same, other):
    Row, fired = watched(UPDATED, value=field.clone())
    Row.objects.create(value=value)
    row = Row.objects.get()
    row.value = same
    row.save()
    assert fired == []
    row.value = other
    row.save()
    assert len(fired) == 1


def test_previous_and_changes_hand_out_copies(watched):
    Row, _ = watched(UPDATED, value=models.JSONField())
    row = Row.objects.create(value=["kept"])
    row.value = []
    previous(row, "value").clear()
    changes(row)["value"][0].clear()
    assert changes(row) == {"value": (["kept"], [])}


def test_every_increment_is_a_change(watched):
    Row, fired = watched(UPDATED, value=models.IntegerField(default=0))
    row = Row.objects.create()
    for _ in range(3):
        row.value = F("value") + 1
        row.save()
    assert fired == [0, 1, 2]


def test_an_upload_is_a_change_whatever_its_name(watched):
    Row, fired = watched(UPDATED, pre_save, value=models.FileField(storage=InMemoryStorage()))
    row = Row.objects.create(value=ContentFile(b"one", name="a.txt"))
    row.save()
    row.value = ContentFile(b"two", name="a.txt")
    row.save()
    assert fired == ["a.txt"]


def test_a_generated_field_is_followed_or_reported(watched, tables):
    double = models.GeneratedField(
        expression=F("count") * 2, output_field=models.IntegerField(), db_persist=True
    )
    Row, fired = watched(UPDATED, count=models.IntegerField(default=1), value=double)
    row = Row.objects.create()
    row.count = 2
    row.save()
    row.save()
    found = checks.run_checks(list(tables.registry.get_app_configs()), tags=["models"])
    expected = ([2], []) if django.VERSION >= (6, 0) else ([], ["mcombo.W001"])
    assert (fired, [each.id for each in found]) == expected


def test_a_column_added_after_the_first_load_is_followed(watched):
    Row, _ = watched(changed(), value=models.IntegerField(default=0))
    Row.objects.create()
    Row.add_to_class("depth", models.IntegerField(default=0))
    row = Row.from_db("default", ["id", "value", "depth"], [1, 0, 0])
    row.depth = 1
    assert changes(row) == {"depth": (0, 1)}
