"""The rows that bulk receivers hear are the rows that were written, beside another writer."""

import collections
import contextlib
import random
import sqlite3
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection, connections, models, transaction
from django.db.models import F
from django.db.models.functions import Now
from django.db.models.signals import post_save

from mcombo_django import changed, on_signal, previous

on_postgres = pytest.mark.skipif(connection.vendor != "postgresql", reason="needs PostgreSQL")
on_sqlite = pytest.mark.skipif(connection.vendor != "sqlite", reason="needs SQLite")


@pytest.fixture
def Job(tables, log):
    class Job(models.Model):
        status = models.CharField(max_length=20, default="new")
        tries = models.IntegerField(default=0)
        due = models.DateTimeField(db_default=Now())

        @on_signal(post_save, bulk=True, on_commit=True)
        def note(self):
            log.append((self.pk, previous(self, "status"), self.status))

    tables(Job)
    return Job


@pytest.fixture
def elsewhere():
    """Runs a function on another connection."""

    def closing(work):
        try:
            return work()
        finally:
            connections.close_all()

    with ThreadPoolExecutor(2) as pool:
        yield lambda work: pool.submit(closing, work)


def wait_until_blocked(count=1):
    with connection.cursor() as cursor:
        for _ in range(1000):
            cursor.execute("SELECT count(*) FROM pg_locks WHERE NOT granted")
            if cursor.fetchone()[0] >= count:
                return
            time.sleep(0.01)
    raise AssertionError("nothing waits for a lock")


@pytest.fixture
def really_written(Job):
    """Gives what a trigger in the database has seen."""
    with connection.cursor() as cursor:
        cursor.execute(f"""
            CREATE TABLE written (id integer, old text, new text);
            CREATE FUNCTION note_write() RETURNS trigger LANGUAGE plpgsql AS $$
                BEGIN INSERT INTO written VALUES (NEW.id, OLD.status, NEW.status); RETURN NEW; END
            $$;
            CREATE TRIGGER note_write AFTER INSERT OR UPDATE ON {Job._meta.db_table}
                FOR EACH ROW EXECUTE FUNCTION note_write();
        """)

    def read():
        with connection.cursor() as cursor:
            cursor.execute("SELECT * FROM written")
            return cursor.fetchall()

    yield read
    with connection.cursor() as cursor:
        cursor.execute("DROP FUNCTION note_write CASCADE; DROP TABLE written")


def write_at_random(Job, chance, tag):
    """Make one write, and return how many rows Django says that it wrote."""
    jobs, size = Job.objects, chance.randint(1, 6)
    waiting = jobs.filter(status="new")
    match chance.choice(["insert", "claim", "head", "skip", "sample", "sweep", "release", "objs"]):
        case "insert":
            return len(jobs.bulk_create(Job() for _ in range(size)))
        case "claim":
            return waiting.filter(pk=waiting.values_list("pk").order_by("pk")[:1]).update(
                status=tag
            )
        case "head":
            return jobs.filter(pk__in=waiting.order_by("pk")[:size]).update(status=tag)
        case "skip":
            free = waiting.select_for_update(skip_locked=True).values_list("pk", flat=True)[:size]
            with transaction.atomic():
                return jobs.filter(pk__in=list(free)).update(status=tag)
        case "sample":
            return jobs.filter(pk__in=jobs.order_by("?")[:size]).update(status=tag)
        case "sweep":
            return waiting.filter(due__lte=Now()).update(status=tag, tries=F("tries") + 1)
        case "release":
            return jobs.exclude(status="new").filter(tries__lt=size).update(status="new")
    objs = list(jobs.order_by("?")[:size])
    for each in objs:
        each.status = tag
    return chance.choice([jobs, waiting]).bulk_update(objs, ["status"])


@on_postgres
@pytest.mark.parametrize("seed", range(3))
def test_the_receivers_log_is_the_triggers(Job, really_written, elsewhere, log, seed):
    def work(writer):
        chance, count = random.Random(f"{seed} {writer}"), 0
        for step in range(150):
            is_undone = chance.random() < 0.1
            with transaction.atomic() if is_undone else contextlib.nullcontext():
                written = write_at_random(Job, chance, f"{writer} {step}")
                if is_undone:
                    transaction.set_rollback(True)
                count += written * (not is_undone)
        return count

    first = len(Job.objects.bulk_create(Job() for _ in range(20)))
    writers = [elsewhere(lambda writer=writer: work(writer)) for writer in "ab"]
    assert first + sum(each.result() for each in writers) == len(log) > 500
    assert collections.Counter(log) == collections.Counter(really_written())


@on_postgres
def test_the_loser_of_a_claim_hears_nothing(Job, elsewhere, log):
    job = Job.objects.create()
    with transaction.atomic():
        Job.objects.filter(status="new").update(status="ann")
        loser = elsewhere(lambda: Job.objects.filter(status="new").update(status="bo"))
        wait_until_blocked()
    assert (loser.result(), log[1:]) == (0, [(job.pk, "new", "ann")])


@on_postgres
def test_a_long_bulk_update_and_an_update_do_not_deadlock(Job, elsewhere):
    jobs = Job.objects.bulk_create(Job() for _ in range(1000))
    with transaction.atomic():
        Job.objects.select_for_update().get(pk=jobs[300].pk)
        one = elsewhere(lambda: Job.objects.update(status="swept"))
        wait_until_blocked()
        other = elsewhere(lambda: Job.objects.bulk_update(jobs[::-1], ["status"]))
        wait_until_blocked(2)
    assert (one.result(), other.result()) == (1000, 1000)


@on_postgres
def test_distinct_fields_do_what_they_do_in_django(Job, log):
    Job.objects.bulk_create(Job() for _ in range(3))
    some = Job.objects.distinct("status")
    assert Job.objects.filter(pk__in=some.values("pk")).update(status="one") == len(log[3:]) == 1
    try:
        assert some.update(tries=1) == len(log[4:]) == 3
    except TypeError as error:  # from Django 6.0
        assert "distinct" in str(error) and len(log) == 4


@on_postgres
def test_only_one_of_two_decrements_reaches_zero(tables, elsewhere, log):
    class Stock(models.Model):
        left = models.IntegerField(default=40)

        @on_signal(post_save, when=changed("left", to=lambda left: left % 2 == 0))
        def even(self):
            log.append(self.pk)

    def sell():
        for _ in range(20):
            Stock(pk=key, left=F("left") - 1).save(update_fields=["left"])

    tables(Stock)
    key = Stock.objects.create().pk
    for each in [elsewhere(sell), elsewhere(sell)]:
        each.result()
    assert len(log) == 1 + 20


@on_sqlite
@pytest.mark.parametrize("write", ["update", "bulk_update"])
def test_a_second_sqlite_writer_waits(Job, log, write):
    job, file = Job.objects.create(), connection.settings_dict["NAME"]
    job.status = "sent"
    rival = sqlite3.connect(file, isolation_level=None, check_same_thread=False)
    with contextlib.closing(rival):
        rival.execute("BEGIN IMMEDIATE")
        release = threading.Timer(0.2, rival.execute, ["ROLLBACK"])
        release.start()
        if write == "update":
            assert Job.objects.update(status="sent") == 1
        else:
            assert Job.objects.bulk_update([job], ["status"]) == 1
        release.join()
    assert log[1:] == [(job.pk, "new", "sent")]
