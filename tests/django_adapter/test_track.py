"""`track`, and the wider forms of `changed`."""

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.db import models
from django.db.models.signals import post_save

from mcombo import CombinationError
from mcombo_django import changed, changes, created, on_signal, previous, track
from mcombo_django._wiring.checks import check_models


def test_it_is_inherited_and_keeps_only_what_is_named(tables, log):
    @track("status")
    class Tracked:
        def guess(self):
            return previous(self, "data")

    class Order(Tracked, models.Model):
        status, total = models.CharField(max_length=9), models.IntegerField(default=0)
        data = models.JSONField(default=list)

        @on_signal(post_save, when=changed("total") & ~created)
        def note(self):
            log.append(changes(self))

    @track()
    class Whole(Order):
        class Meta:
            proxy = True

    tables(Order)
    order = Order.objects.get(pk=Order.objects.create(status="new").pk)
    assert order._state.mcombo_saved == {"id": order.pk, "status": "new", "total": 0}
    order.status, order.total, order.data = "paid", 1, [1]
    order.save()
    assert log == [{"status": ("new", "paid"), "total": (0, 1)}]
    with pytest.raises(ImproperlyConfigured, match="doesn't track 'data'"):
        order.guess()
    assert Whole.objects.get().guess() == [1]


def test_a_model_with_no_hook_may_be_tracked(tables):
    @track()
    class Order(models.Model):
        total = models.IntegerField(default=0)

    tables(Order)
    order = Order.objects.create()
    order.total = 2
    assert changes(order) == {"total": (0, 2)}


@pytest.mark.parametrize(
    ("condition", "fired_from"),
    [
        (changed(exclude=["touched"]), [0, 1, 2]),
        (changed("value", was={0, "2"}), [0, 2]),
        (changed("value", to=lambda value: value > 1), [1, 2]),
        (changed("value", was=frozenset({1}), to={2, 3}), [1]),
    ],
)
def test_wider_conditions(watched, condition, fired_from):
    fields = {"value": models.IntegerField(), "touched": models.DateTimeField(auto_now=True)}
    Row, fired = watched(~created & condition, **fields)
    row = Row.objects.create(value=0)
    for row.value in 0, 1, "2", 3:
        row.save()
    assert fired == fired_from


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: changed(exclude="touched"),
        lambda: changed("a", exclude=["b"]),
        lambda: changed("a", to=set()),
        lambda: track(["a"]),
        lambda: track(dict),
        lambda: track("a")(print),
    ],
)
def test_bad_input(attempt):
    with pytest.raises(CombinationError):
        attempt()


@pytest.mark.parametrize(
    ("condition", "ids"),
    [
        (changed("status", was=None, to={"new", "paid"}), []),
        (changed("status", "total", to=7), []),
        (changed("total", to=bool), []),
        (changed("status", to="payed"), ["mcombo.E004"]),
        (changed("status", was={"new", "old"}), ["mcombo.E004"]),
        (changed("code", to=["a", "b"]), ["mcombo.E004"]),
        (changed("code", to="much too long"), ["mcombo.E004"]),
        (changed("total", to="many"), ["mcombo.E004"]),
        (changed("total", to=None), ["mcombo.E004"]),
        (changed("customer__name"), ["mcombo.E001"]),
        (changed(exclude=["totl"]), ["mcombo.E001"]),
    ],
)
def test_system_checks(tables, condition, ids):
    @track("status")
    class Order(models.Model):
        status = models.CharField(max_length=9, choices=[("new", "New"), ("paid", "Paid")])
        code, total = models.CharField(max_length=12), models.IntegerField()

        @on_signal(post_save, when=condition)
        def note(self): ...

    apps = tables.registry.get_app_configs()
    assert [each.id for each in check_models(apps)] == ids
    track("stats")(Order)
    assert [each.id for each in check_models(apps)] == ["mcombo.E001", *ids]
