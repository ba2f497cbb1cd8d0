import copy
import pickle

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.db import connection, models, transaction
from django.db.models.signals import post_save, pre_save
from django.test.utils import CaptureQueriesContext
from shop.models import Customer, Order

from mcombo import CombinationError, after, before
from mcombo_django import changed, created, on_signal, previous

PLACES = {
    "pre_save": lambda when: on_signal(pre_save, when=when),
    "post_save": lambda when: on_signal(post_save, when=when),
    "before": lambda when: before("save", when=when),
    "after": lambda when: after("save", when=when),
    "on_commit": lambda when: on_signal(post_save, when=when, on_commit=True),
}


@pytest.fixture(params=PLACES)
def watch(request, tables, log):
    """Make a model that logs a field's old value wherever a condition can stand."""

    def make(when, field="status", then=lambda self: None):
        class Item(models.Model):
            status = models.CharField(max_length=9, default="new")
            size = models.IntegerField(default=0)
            data = models.JSONField(default=dict)
            file = models.FileField()
            parent = models.ForeignKey("self", models.CASCADE, null=True)

            @PLACES[request.param](when)
            def hook(self):
                log.append(previous(self, field))
                then(self)

        tables(Item)
        return Item

    return make


def edit(item, update_fields=None, **values):
    for name, value in values.items():
        setattr(item, name, value)
    item.save(update_fields=update_fields)


def test_a_change_is_measured_from_the_last_load_refresh_or_save(watch, log):
    model = watch(changed("status"))
    item = model.objects.create()
    item.save()
    edit(item, status="paid")
    model.objects.update(status="sent")
    model.objects.get().save()
    item.refresh_from_db()
    item.save()
    edit(item, status="lost")
    assert log == [None, "new", "sent"]


def test_was_to_and_joining(watch, log):
    def is_big(self):
        return self.size > 1

    item = watch(is_big & ~created & (changed("status", was="a") | changed("status", to="z")))
    item = item.objects.create(status="z", size=2)
    for status in "abz":
        edit(item, status=status)
    edit(item, status="a")
    edit(item, status="z", size=0)
    assert log == ["a", "b"]


def test_created(watch, log):
    watch(created).objects.create(pk=3).save()
    assert log == [None]


def test_update_fields_leaves_a_change_pending(watch, log):
    item = watch(changed("status") & ~created).objects.create()
    edit(item, ["size"], status="paid")
    edit(item, [])
    assert log == []
    edit(item, iter(["status"]))
    assert log == ["new"]


def test_edits_in_place(watch, log):
    model = watch(changed("data", "file") & ~created, "data")
    model.objects.create(data={"a": [1]}, file="a.txt")
    item = model.objects.get()
    assert item.file.name == "a.txt"
    item.save()
    for number in 2, 3:
        item.data["a"].append(number)
        item.save()
    item.file.name = "b.txt"
    item.save()
    assert log == [{"a": [1]}, {"a": [1, 2]}, {"a": [1, 2, 3]}]


def test_deferred_fields_and_foreign_keys_add_no_queries(watch, log):
    model = watch(changed("status", "parent") & ~created, "parent")
    first = model.objects.create(pk=1)
    model.objects.create(pk=2, parent=first)
    with CaptureQueriesContext(connection) as queries:
        item = model.objects.only("parent").get(pk=2)
        item.save()
        edit(item, parent_id=2)
    assert (len(queries), log) == (3, [1])
    assert item.status == "new"
    item.save()
    edit(model.objects.only("size").get(pk=2), status="paid")
    assert log == [1, models.DEFERRED]


@pytest.mark.skipif(not hasattr(models, "FETCH_PEERS"), reason="new in Django 6.1")
def test_a_field_fetched_for_its_peers_has_not_changed(watch, log):
    model = watch(changed("status") & ~created)
    model.objects.bulk_create([model(), model()])
    for item in model.objects.fetch_mode(models.FETCH_PEERS).only("size"):
        edit(item, status=item.status)
    assert log == []


@pytest.mark.parametrize("update_fields", [None, ["size"]])
def test_it_fires_once_though_the_hook_saves_again(watch, log, update_fields):
    model = watch(changed("status", to="paid"), then=lambda self: edit(self, update_fields, size=1))
    edit(model.objects.create(), status="paid")
    assert log == ["new"]


def test_hooks_that_share_a_condition_each_fire_once(tables, log):
    paid = changed("status", to="paid")

    def saving(name):
        return lambda self: (log.append(name), self.save())

    class Item(models.Model):
        status = models.CharField(max_length=9)

        for place, decorator in PLACES.items():
            for number in 1, 2:
                vars()[f"{place}_{number}"] = decorator(paid)(saving(f"{place}_{number}"))
        del place, decorator, number

    tables(Item)
    edit(Item.objects.create(), status="paid")
    assert sorted(log) == sorted(f"{place}_{number}" for place in PLACES for number in (1, 2))


def test_each_commit_hook_looks_back_on_its_own_save(journal):
    order = Order.objects.create(pk=1)
    with transaction.atomic():
        for status in "paid", "sent", "paid":
            edit(order, status=status)
    assert journal[-2:] == [f"receipt for Order 1, which was {old}" for old in ("new", "sent")]


def test_copies_and_pickles_keep_their_own_history(journal):
    order = Order.objects.create()
    data = pickle.dumps(order)
    edit(copy.copy(order), status="sent")
    assert b"mcombo_django" not in data
    assert previous(order, "status") == previous(pickle.loads(data), "status") == "new"


def test_a_foreign_key_may_be_matched_by_its_object(journal):
    order, customer = Order.objects.create(), Customer.objects.create()
    order.customer_id = customer.pk
    assert changed("customer", was=None, to=customer)(order)


def test_only_models_that_use_it_pay(journal):
    assert not {"from_db", "save", "refresh_from_db"} & set(vars(Customer))
    with pytest.raises(ImproperlyConfigured, match="doesn't track changes"):
        previous(Customer(), "name")


def test_pythons_and_is_refused():
    with pytest.raises(CombinationError, match="with &"):
        _ = changed("a") and created
