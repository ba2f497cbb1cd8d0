"""Bulk writes as applications and Django itself make them."""

import random
import sqlite3

import pytest
from asgiref.sync import async_to_sync
from django.core.exceptions import FieldError
from django.db import connection, connections, models, transaction
from django.db.models import Count, F, OuterRef, Subquery
from django.db.models.signals import post_save
from django.test.utils import CaptureQueriesContext, override_settings

from mcombo import CombinationError, before
from mcombo_django import add_receiver, changed, changes, created, on_signal, previous
from tests.django_adapter.test_import import printed


@pytest.fixture
def Job(tables, log):
    class Stamping(models.QuerySet):
        def update(self, **values):
            return super().update(**{"edits": F("edits") + 1} | values)

    class Job(models.Model):
        status = models.CharField(max_length=9, default="new")
        rank = models.IntegerField(default=0)
        edits = models.IntegerField(default=0)
        objects, stamped = models.Manager(), Stamping.as_manager()

        @on_signal(post_save, when=changed("status", "edits") & ~created, bulk=True)
        def note(self):
            log.append((self.pk, changes(self)))

    tables(Job)
    Job.objects.bulk_create(Job(pk=key, rank=key) for key in range(1, 1001))
    return Job


def test_a_random_sample_is_heard_as_it_was_written(Job, log):
    assert Job.objects.filter(pk__in=Job.objects.order_by("?")[:9]).update(status="audit") == 9
    assert [key for key, _ in log] == [
        j.pk for j in Job.objects.filter(status="audit").order_by("pk")
    ]


def test_an_update_is_one_statement_whose_subquery_sees_the_old_rows(Job):
    earlier = Job.objects.filter(pk=OuterRef("pk") - 1).values("rank")
    jobs = Job.objects.filter(pk__gt=1).annotate(earlier=Subquery(earlier))
    with CaptureQueriesContext(connection) as queries:
        assert jobs.update(edits=F("earlier")) == 999
    assert sum('SET "edits"' in each["sql"] for each in queries) == 1
    assert Job.objects.filter(edits=F("pk") - 1).count() == 1000


@pytest.mark.skipif(connection.vendor != "sqlite", reason="needs SQLite")
def test_more_rows_than_a_statement_can_name(Job, log):
    limit = connection.connection.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, 999)
    try:
        with pytest.raises(CombinationError, match="only 450 rows"):
            Job.objects.update(edits=Subquery(Job.objects.filter(pk=1).values("rank")))
        assert Job.objects.update(edits=F("edits") + 1) == len(log) == 1000
    finally:
        connection.connection.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, limit)
    assert {*Job.objects.values_list("edits", flat=True)} == {1}


@pytest.mark.parametrize(
    ("write", "error"),
    [
        (lambda jobs: jobs[:2].update(status="a"), TypeError),
        (lambda jobs: jobs.update(status="a", rank=Count("pk")), FieldError),
        (lambda jobs: jobs.bulk_update([jobs.model()], ["status"]), ValueError),
    ],
)
def test_django_refuses_what_it_would(Job, log, write, error):
    with pytest.raises(error):
        write(Job.objects.all())
    assert (log, Job.objects.exclude(status="new").count()) == ([], 0)


def test_a_querysets_own_update_is_heard_once_through_bulk_update(Job, log):
    jobs = list(Job.objects.filter(pk__lt=4).order_by("pk"))
    for each in jobs:
        each.status = "sent"
    assert Job.stamped.exclude(pk=2).bulk_update(jobs, ["status"], batch_size=1) == 2
    assert log == [(key, {"status": ("new", "sent"), "edits": (0, 1)}) for key in (1, 3)]


def test_an_update_forgets_the_querysets_cache(Job):
    jobs = Job.objects.filter(pk=1)
    list(jobs), jobs.update(status="sent")
    assert jobs[0].status == "sent"


@pytest.mark.parametrize(
    ("when", "is_one_query"),
    [
        (changed("status", to="a"), True),
        (created | changed(exclude=["rank"]), True),
        (changed("status") & (lambda self: True), True),
        (changed("status") | (lambda self: False), False),
        (~changed("status"), False),
        (changed(), False),
    ],
)
def test_an_update_that_no_condition_can_hold_for_is_one_query(Job, when, is_one_query):
    with add_receiver(Job, post_save, lambda self: None, when=when, bulk=True):
        with CaptureQueriesContext(connection) as queries:
            Job.objects.filter(pk=1).update(rank=F("rank") + 1)
    assert (len(queries) == 1) is is_one_query


def test_a_generated_column_may_change_with_any_update(tables, log):
    class Line(models.Model):
        count = models.IntegerField(default=1)
        total = models.GeneratedField(
            expression=F("count") * 2, output_field=models.IntegerField(), db_persist=True
        )

        @on_signal(post_save, when=changed("total", to=6), bulk=True)
        def note(self):
            log.append(self.total)

    tables(Line)
    Line.objects.create()
    assert (Line.objects.update(count=3), log) == (1, [6])


def test_djangos_own_bulk_writes(tables, log):
    class Quiz(models.Model):
        pass

    class Step(models.Model):
        quiz = models.ForeignKey(Quiz, models.CASCADE)
        text = models.CharField(max_length=9)
        by_null = models.ForeignKey(Quiz, models.SET_NULL, null=True, related_name="+")
        by_default = models.ForeignKey(
            Quiz, models.SET_DEFAULT, null=True, default=None, related_name="+"
        )
        by_call = models.ForeignKey(Quiz, models.SET(lambda: None), null=True, related_name="+")

        class Meta:
            order_with_respect_to = "quiz"

        @on_signal(post_save, when=~created, bulk=True)
        def note(self):
            log.append((self.text, *changes(self)))

    tables(Quiz, Step)
    quiz, other = Quiz.objects.create(), Quiz.objects.create()
    one = Step.objects.create(quiz=quiz, text="a", by_null=other, by_default=other, by_call=other)
    two = Step.objects.create(quiz=quiz, text="b")
    quiz.set_step_order([two.pk, one.pk])
    other.delete()
    names = "_order", "by_call", "by_default", "by_null"
    assert sorted(log) == [*(("a", name) for name in names), ("b", "_order")]


@pytest.fixture
def family(tables, log):
    class Entry(models.Model):
        state = models.CharField(max_length=9, default="open")

    class Alarm(Entry):
        class Meta:
            proxy = True

        @on_signal(post_save, bulk=True)
        def ring(self):
            log.append("alarm")

    class Invoice(Entry):
        @on_signal(post_save, when=changed("state", to="paid"), bulk=True)
        def receipt(self):
            log.append(previous(self, "state"))

    tables(Entry, Invoice)
    return Entry, Alarm, Invoice


def test_a_parents_manager_reaches_each_objects_own_receivers(family, log):
    Entry, Alarm, Invoice = family
    objs = [*Entry.objects.bulk_create([Entry(), Alarm()]), Invoice.objects.create()]
    for each in objs:
        each.state = "paid"
    assert Entry.objects.bulk_update(objs, ["state"]) == 3
    objs[-1].save()
    Alarm.objects.bulk_update(objs[:1], ["state"])
    assert log == ["alarm", "alarm", "open"]


@pytest.mark.parametrize("how", ["update", "save", "bulk_update"])
def test_a_parents_write_that_is_rolled_back_is_forgotten(family, log, how):
    Entry, _, Invoice = family
    paid = Entry(pk=Invoice.objects.create().pk, state="paid")
    with transaction.atomic():
        {
            "update": lambda: Entry.objects.update(state="paid"),
            "save": paid.save,
            "bulk_update": lambda: Entry.objects.bulk_update([paid], ["state"]),
        }[how]()
        invoice = Invoice.objects.get()
        transaction.set_rollback(True)
    invoice.save()
    assert log == ["open"]


@pytest.fixture
def replicas():
    class Router:
        dice = random.Random(1)

        def db_for_read(self, model, **hints):
            return self.dice.choice(["east", "west"])

        def db_for_write(self, model, **hints):
            return "default"

    for alias in "east", "west":
        connections.settings[alias] = connections.settings["default"]
    with override_settings(DATABASE_ROUTERS=[Router()]):
        yield
    for alias in "east", "west":
        connections[alias].close()
        del connections[alias], connections.settings[alias]


def test_a_router_that_picks_a_replica_at_random(tables, replicas, log):
    class Page(models.Model):
        title = models.CharField(max_length=9, default="")

        @before("save", "asave", when=changed("title") & ~created)
        def note(self, *, this_call):
            log.append(this_call.name)

    tables(Page)
    Page.objects.create()
    for number in range(20):
        page = Page.objects.get()
        page.title = f"a{number}"
        async_to_sync(page.asave)()
        page = Page.objects.get()
        page.title = "between"
        Page.objects.bulk_update([page], ["title"])
        page.title = f"a{number}"
        with CaptureQueriesContext(connection) as queries:
            page.save()
        assert len(queries) == 1
    assert log == ["asave", "save", "save"] * 20


def test_to_sees_the_result_of_an_expression(watched):
    Stock, fired = watched(changed("value", to=0), value=models.IntegerField(default=2))
    stock = Stock.objects.create()
    for _ in range(3):
        stock.value = F("value") - 1
        stock.save()
    assert fired == [1]


def test_querysets_are_wrapped_only_once_a_model_needs_it(tmp_path):
    source = """
        stock = models.QuerySet.update
        from mcombo_django import track
        at_first = models.QuerySet.update is stock
        track()(Order)
        print(at_first, models.QuerySet.update is stock)
    """
    assert printed(tmp_path, source) == "True False"
