"""One record of each save, whoever asks and however the instance came about."""

import pytest
from asgiref.sync import async_to_sync
from django.db import connection, models, transaction
from django.db.migrations.state import ModelState, ProjectState
from django.db.models.signals import post_delete, post_save, pre_save
from django.test.utils import CaptureQueriesContext

from mcombo import CombinationError, add_method, after, before
from mcombo_django import add_receiver, also_save, changed, changes, created, on_signal, previous


def status():
    return models.CharField(max_length=9, default="new")


def pay(row, field="status", **options):
    setattr(row, field, "paid")
    row.save(**options)


def test_previous_means_the_same_everywhere_in_a_save(tables, connect):
    seen = []

    class Order(models.Model):
        status = status()

        def save(self, **options):
            super().save(**options)
            seen.append(previous(self, "status"))

        @on_signal(post_save)
        def ours(self):
            seen.append(previous(self, "status"))

    tables(Order)
    order = Order.objects.create()
    seen.clear()
    connect(post_save, lambda instance, **_: seen.append(previous(instance, "status")))
    pay(order)
    assert (seen, previous(order, "status")) == (["new"] * 3, "paid")


@pytest.mark.parametrize("meddle", ["refresh_from_db", "save"])
def test_an_earlier_receiver_neither_swallows_nor_doubles_a_change(watched, connect, meddle):
    pending = []
    connect(post_save, lambda instance, **_: pending and getattr(instance, pending.pop())())
    Row, fired = watched(changed("value", to="paid"), value=status())
    row = Row.objects.create()
    pending.append(meddle)
    pay(row, "value")
    assert fired == ["new"]


@pytest.mark.parametrize("signal", [pre_save, post_save])
@pytest.mark.parametrize(
    ("make", "selects"),
    [
        (lambda Row: Row.objects.get(pk=Row.objects.create().pk), 0),
        (lambda Row: Row.objects.bulk_create([Row()])[0], 0),
        (lambda Row: Row(pk=Row.objects.create().pk), 1),
        (lambda Row: Row.objects.only("pk").get(pk=Row.objects.create().pk), 1),
    ],
    ids=["loaded", "bulk-created", "built", "deferred"],
)
def test_a_row_is_read_only_if_its_values_are_unknown(watched, signal, make, selects):
    Row, fired = watched(changed("value", was="new") & ~created, signal, value=status())
    row = make(Row)
    with CaptureQueriesContext(connection) as queries:
        pay(row, "value")
    assert fired == ["new"]
    assert sum(query["sql"].startswith("SELECT") for query in queries) == selects


@pytest.mark.parametrize("signal", [pre_save, post_save])
def test_created_is_true_of_the_row(watched, signal):
    Row, fired = watched(created, signal, value=models.SlugField(primary_key=True))
    row = Row.objects.create(value="first")
    Row(value="first").save()
    assert len(fired) == 1
    row.value = "copy"
    row.save()
    assert len(fired) == 2


def test_an_after_judges_what_was_written(tables, log):
    class Order(models.Model):
        status = status()

        def save(self, dry_run=False, **options):
            if not dry_run:
                super().save(**options)

        @after("save", when=changed("status", to="paid"))
        def thank(self):
            log.append("thanks")

    tables(Order)
    order = Order.objects.create()
    pay(order, dry_run=True)
    assert log == []
    pay(order)
    assert log == ["thanks"]


def test_conditions_work_on_added_hooks_and_on_asave(tables, log):
    class Theirs(models.Model):
        status = status()

    tables(Theirs)
    row = Theirs.objects.create()
    row.status = "paid"
    note = lambda self: log.append(previous(self, "status"))  # noqa: E731
    with add_method(Theirs, "asave", note, "after", when=changed("status")):
        async_to_sync(row.asave)()
        async_to_sync(row.asave)()
    assert log == ["new"]


def test_a_mixins_condition_works_in_a_migration(tables, log):
    class Thanks:
        @before("save", when=changed("status", to="paid"))
        def thank(self):
            log.append(previous(self, "status"))

        @on_signal(post_save)
        def never_in_a_migration(self):
            log.append("receiver")

    class Order(Thanks, models.Model):
        status = status()

    tables(Order)
    state = ProjectState()
    state.add_model(ModelState.from_model(Order))
    pay(state.apps.get_model(Order._meta.label).objects.create())
    assert log == ["new"]


@pytest.mark.parametrize("declare", [before("save"), on_signal(pre_save)])
def test_also_save_widens_update_fields(tables, declare):
    class Order(models.Model):
        status, note, other = status(), status(), status()

        @declare
        def stamp(self):
            self.note = self.other = self.status
            also_save(self, "note")

    tables(Order)
    pay(Order.objects.create(), update_fields=["status"])
    assert Order.objects.values_list("status", "note", "other").get() == ("paid", "paid", "new")


def test_also_save_is_refused_after_the_write(tables):
    class Order(models.Model):
        status = status()

        @on_signal(post_save)
        def too_late(self):
            also_save(self, "status")

    tables(Order)
    with pytest.raises(CombinationError, match="about to write"):
        Order.objects.create()


def test_add_receiver_reaches_subclasses_until_it_is_removed(tables, log):
    class Theirs(models.Model):
        status = status()

    class Proxy(Theirs):
        class Meta:
            proxy = True

    tables(Theirs)
    row = Proxy.objects.create()
    with add_receiver(Theirs, post_save, lambda self: log.append(changes(self)), when=changed()):
        pay(row)
    Proxy.objects.create()
    assert log == [{"status": ("new", "paid")}]


def test_a_robust_commit_hook_logs_and_lets_the_next_run(tables, log, caplog):
    class Order(models.Model):
        @on_signal(post_save, on_commit=True, robust=True)
        def email(self):
            raise ConnectionError("no mail server")

        @on_signal(post_save, on_commit=True)
        def index(self):
            log.append("indexed")

    tables(Order)
    with transaction.atomic():
        Order.objects.create()
    assert log == ["indexed"]
    assert "no mail server" in caplog.text


def test_a_pre_save_commit_hook_waits_for_the_write(tables, log):
    class Order(models.Model):
        @transaction.atomic
        def save(self):
            super().save()
            raise LookupError

        @on_signal(pre_save, on_commit=True)
        def announce(self):
            log.append("announced")

    tables(Order)
    with pytest.raises(LookupError):
        Order().save()
    assert log == []


def test_a_composite_key_is_back_at_commit(tables, log):
    class Cell(models.Model):
        pk = models.CompositePrimaryKey("x", "y")
        x, y = models.IntegerField(), models.IntegerField()

        @on_signal(post_delete, on_commit=True)
        def forget(self):
            log.append(self.pk)

    tables(Cell)
    with transaction.atomic():
        Cell.objects.create(x=1, y=2).delete()
    assert log == [(1, 2)]
