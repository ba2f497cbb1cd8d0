"""Drive the example project as its owner would."""

import os
import shutil
import subprocess
import sys

import pytest
from asgiref.sync import async_to_sync
from django.contrib.auth.models import User
from django.core.management import call_command
from django.db import transaction
from django.test import Client
from shop.models import Customer, GiftOrder, InternalOrder, Order, Tag

from mcombo import explain, muted, trace
from tests.django_adapter.conftest import PROJECT


@pytest.fixture
def staff():
    client = Client()
    user, _ = User.objects.get_or_create(username="admin", is_staff=True, is_superuser=True)
    client.force_login(user)
    return client


def test_makemigrations_and_migrate_from_nothing(tmp_path):
    project = shutil.copytree(
        PROJECT, tmp_path / "copy", ignore=shutil.ignore_patterns("0001*", "0002*")
    )

    def manage(*arguments):
        command = [sys.executable, "manage.py", *arguments]
        environment = os.environ | {"SHOP_DATA": str(tmp_path)}
        done = subprocess.run(command, cwd=project, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    manage("makemigrations", "shop")
    assert "mcombo" not in (project / "shop/migrations/0001_initial.py").read_text()
    shutil.copy(PROJECT / "shop/migrations/0002_sample_order.py", project / "shop/migrations")
    assert "0002_sample_order... OK" in manage("migrate")


def test_the_migrations_are_current_and_ran_no_receiver(databases):
    call_command("makemigrations", "shop", check=True, dry_run=True, verbosity=0)
    assert databases == []


def test_loaddata_runs_no_receiver(journal):
    call_command("loaddata", "orders", verbosity=0)
    assert (Order.objects.get().tags.count(), journal) == (1, [])


def test_the_test_client_pays_once(journal, staff):
    Order.objects.create(pk=1)
    assert Client().post("/orders/1/pay/").status_code == 403
    assert staff.post("/orders/1/pay/").json() == staff.post("/orders/1/pay/").json()
    assert journal[1:] == [
        "updated Order 1",
        "receipt for Order 1, which was new",
        "updated Order 1",
    ]


def test_the_admins_bulk_delete(journal, staff):
    Order.objects.create(pk=1)
    GiftOrder.objects.create(id=2)
    journal.clear()
    form = {"action": "delete_selected", "_selected_action": [1, 2], "post": "yes"}
    assert staff.post("/admin/shop/order/", form).status_code == 302
    assert sorted(journal) == ["deleted GiftOrder 2", "deleted Order 1"]


@pytest.mark.parametrize("model", [Order, GiftOrder, InternalOrder])
@pytest.mark.parametrize("how", ["method", "queryset", "cascade"])
def test_each_delete_runs_once(journal, model, how):
    order = model.objects.create(id=1, customer=Customer.objects.create())
    journal.clear()
    {"method": order, "queryset": model.objects.all(), "cascade": order.customer}[how].delete()
    sent_as = Order if (model, how) == (InternalOrder, "cascade") else model
    assert journal == [f"deleted {sent_as.__name__} 1"]


def test_asave_children_and_proxies(journal):
    async_to_sync(GiftOrder(id=1, status="paid").asave)()
    InternalOrder(id=2, status="paid").save()
    assert journal == [
        "created GiftOrder 1",
        "receipt for GiftOrder 1, which was None",
        "created InternalOrder 2",
    ]


def test_a_commit_hook_waits_for_the_database_that_was_written(journal):
    with transaction.atomic("archive"):
        with transaction.atomic("default"):
            Order(pk=1, status="paid").save(using="archive")
        assert journal == ["created Order 1"]
    assert journal[1:] == ["receipt for Order 1, which was None"]


def test_a_commit_hook_never_runs_after_a_rollback(journal):
    with transaction.atomic():
        with pytest.raises(KeyError), transaction.atomic():
            Order.objects.create(pk=1, status="paid")
            raise KeyError
    assert journal == ["created Order 1"]


def test_a_condition_on_save_can_refuse_it(journal):
    order = Order.objects.create(status="paid")
    order.status = "new"
    order.save(update_fields=["customer"])
    with pytest.raises(ValueError, match="reopened"):
        order.save()


def test_m2m_from_either_side(journal):
    tag, order, gift = (
        Tag.objects.create(pk=7),
        Order.objects.create(pk=1),
        GiftOrder.objects.create(id=2),
    )
    journal.clear()
    order.tags.add(tag)
    tag.order_set.add(gift)
    tag.order_set.clear()
    assert journal == [
        "post_add [7] on Order 1",
        "post_add [7] on GiftOrder 2",
        "post_clear [7] on GiftOrder 2",
        "post_clear [7] on Order 1",
    ]


def test_muted_explain_and_trace(journal):
    with muted(Order.send_receipt), trace(Order, "post_save") as recorded:
        Order.objects.create(pk=1, status="paid")
    with muted(Order.send_receipt, Order.audit_save):
        Order.objects.create(pk=2, status="paid")
    assert journal == ["created Order 1"]
    assert [(call.method.name, call.kwargs) for call in recorded] == [
        ("audit_save", {"created": True})
    ]
    assert [m.name for m in explain(Order, "post_save").methods] == ["audit_save", "send_receipt"]
    assert "when changed('status', to='paid'), on commit" in str(explain(Order, "send_receipt"))
    assert "by InternalOrder.send_receipt = None" in str(explain(InternalOrder, "post_save"))
