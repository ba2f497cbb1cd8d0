"""What only PostgreSQL has. `make test-postgres` runs these."""

from decimal import Decimal

import pytest
from django.db import IntegrityError, connection, models, transaction
from django.db.models.signals import post_save, pre_save

from mcombo_django import changed, created, on_signal

pytestmark = pytest.mark.skipif(connection.vendor != "postgresql", reason="needs PostgreSQL")


def array_of(field):
    from django.contrib.postgres.fields import ArrayField

    return ArrayField(field)


def test_an_array_edited_in_place_has_changed(watched):
    Row, fired = watched(changed("value") & ~created, value=array_of(models.IntegerField()))
    Row.objects.create(value=[1])
    row = Row.objects.get()
    row.value.append(2)
    row.save()
    row.save()
    assert fired == [[1]]


def test_an_arrays_items_are_compared_as_stored(watched):
    price = models.DecimalField(max_digits=5, decimal_places=2)
    Row, fired = watched(changed("value") & ~created, value=array_of(array_of(price)))
    row = Row.objects.create(value=[[Decimal("9.90")]])
    row.value = (["9.9"],)
    row.save()
    assert fired == []
    row.value = [["9.91"]]
    row.save()
    assert len(fired) == 1


@pytest.mark.parametrize("signal", [pre_save, post_save])
def test_only_savepoints_that_are_kept_run_their_commit_hooks(tables, signal):
    sent = []

    class Seat(models.Model):
        name = models.CharField(max_length=9, unique=True)

        @on_signal(signal, on_commit=True)
        def announce(self):
            sent.append(self.name)

    tables(Seat)
    with transaction.atomic():
        Seat.objects.create(name="first")
        with pytest.raises(IntegrityError), transaction.atomic():
            Seat.objects.create(name="undone")
            Seat.objects.create(name="first")
        Seat.objects.create(name="last")
        assert sent == []
    assert sent == ["first", "last"]
