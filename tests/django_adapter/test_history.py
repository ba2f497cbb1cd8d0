"""The saved values stay true through rollbacks, other databases and unusual saves."""

import contextlib
import uuid

import pytest
from django.contrib.contenttypes.fields import GenericForeignKey, GenericRelation
from django.contrib.contenttypes.models import ContentType
from django.db import connection, models, transaction
from django.db.models.signals import m2m_changed, post_save, pre_save
from django.test import TestCase, override_settings
from django.test.utils import CaptureQueriesContext

from mcombo import around, before
from mcombo_django import changed, changes, created, on_signal, previous


def status():
    return models.CharField(max_length=9, default="new")


@pytest.fixture
def paid(watched):
    return watched(changed("value", to="paid"), value=status())


def pay(row, **options):
    row.value = "paid"
    row.save(**options)


@contextlib.contextmanager
def undone(using="default"):
    with transaction.atomic(using):
        yield
        transaction.set_rollback(True, using)


@contextlib.contextmanager
def selects(count):
    with CaptureQueriesContext(connection) as queries:
        yield
    assert sum(query["sql"].startswith("SELECT") for query in queries) == count


@contextlib.contextmanager
def by_hand():
    transaction.set_autocommit(False)
    yield
    transaction.rollback()
    transaction.set_autocommit(True)


@contextlib.contextmanager
def disconnected():
    with transaction.atomic():
        yield
        connection.close()


@contextlib.contextmanager
def in_a_kept_savepoint():
    with undone(), transaction.atomic():
        yield


@pytest.mark.parametrize("lost", [undone, by_hand, disconnected, in_a_kept_savepoint])
def test_a_retry_sees_the_change_again_with_no_query(paid, lost):
    Row, fired = paid
    row = Row.objects.create()
    with selects(0), lost():
        pay(row)
    assert previous(row, "value") == "new"
    with selects(0):
        row.save()
    assert fired == ["new", "new"]


def test_a_savepoint_undoes_only_its_own_and_adds_no_commit_hook(paid):
    row = paid[0].objects.create()
    with transaction.atomic(), TestCase.captureOnCommitCallbacks() as callbacks:
        row.value = "sent"
        row.save()
        savepoint = connection.savepoint()
        for _ in range(2):
            pay(row)
            transaction.savepoint_rollback(savepoint)
            assert previous(row, "value") == "sent"
    assert (previous(row, "value"), callbacks) == ("sent", [])


def test_a_creation_that_is_rolled_back(paid):
    Row, fired = paid
    with undone():
        row = Row.objects.create(value="paid")
    assert previous(row, "value") is None
    row.save()
    assert fired == [None, None]


@pytest.mark.parametrize("write", [pay, lambda row: type(row).objects.update(value="paid")])
def test_a_load_of_uncommitted_values_is_forgotten(paid, write):
    Row, fired = paid
    first = Row.objects.create()
    with undone():
        write(first)
        second = Row.objects.get()
    fired.clear()
    second.save()
    assert fired == ["new"]


def test_each_database_has_its_own_values(paid):
    Row, fired = paid
    Row.objects.using("archive").create(pk=1, value="old")
    row = Row.objects.create(pk=1)
    row.value = "paid"
    Row.objects.using("archive").bulk_update([row], ["value"])
    with undone():
        row.save()
        row.save(using="archive")
    row.save()
    row.save(using="default")
    assert fired == ["new", "new"]


def test_a_replica_costs_no_query(paid):
    class Router:
        def db_for_read(self, model, **hints):
            return "archive"

        def db_for_write(self, model, **hints):
            return "default"

    Row, fired = paid
    for alias in "default", "archive":
        Row.objects.using(alias).create(pk=1)
    with override_settings(DATABASE_ROUTERS=[Router()]), selects(0):
        pay(Row.objects.get())
    assert fired == ["new"]


def test_force_update_creates_nothing(watched):
    key = models.UUIDField(primary_key=True, default=uuid.uuid4)
    Row, fired = watched(created | changed("value"), pre_save, value=status(), id=key)
    Row(pk=Row.objects.create().pk).save(force_update=True)
    assert fired == [None]


@pytest.mark.parametrize("signal", [pre_save, post_save])
@pytest.mark.parametrize("options", [{}, {"force_insert": True}])
def test_a_new_child_of_an_existing_row(tables, log, signal, options):
    class Sale(models.Model):
        status = status()

        @on_signal(signal, when=created)
        def note(self):
            log.append({name: pair for name, pair in changes(self).items() if "_ptr" not in name})

    class Export(Sale):
        port = status()

    class Express(Export):
        courier = status()

    tables(Sale, Export, Express)
    key = Export.objects.create(status="paid").pk
    with selects(1):
        Express(id=key, sale_ptr_id=key, export_ptr_id=key, status="paid", port="Oslo").save(
            **options
        )
    assert log[1:] == [{"port": ("new", "Oslo"), "courier": (None, "new")}]


def test_none_to_none_is_no_change(watched):
    Row, fired = watched(changed("value", was=None), value=models.IntegerField(null=True))
    row = Row.objects.create()
    assert fired == []
    row.value = 0
    row.save()
    assert fired == [None]


def test_a_related_managers_add_and_remove(tables, log):
    class Team(models.Model):
        pass

    class Member(models.Model):
        team = models.ForeignKey(Team, models.CASCADE, null=True, related_name="members")

        @on_signal(post_save, when=~created & changed("team"))
        def moved(self):
            log.append(previous(self, "team"))

    tables(Team, Member)
    red, blue = Team.objects.create(), Team.objects.create()
    member = Member.objects.create(team=red)
    for manager in blue.members, blue.members(manager="objects"):
        manager.add(member)
        member.team = red
        member.save()
    red.members.remove(member)
    member.save()
    assert log == [blue.pk, blue.pk, None]


def test_a_generic_relations_add(tables):
    class Note(models.Model):
        content_type = models.ForeignKey(ContentType, models.DO_NOTHING, related_name="+")
        object_id = models.IntegerField()
        subject = GenericForeignKey()

        def unsaved(self):
            return changes(self)

    class Page(models.Model):
        notes = GenericRelation(Note)

    tables(Note, Page)
    note = Note.objects.create(subject=Page.objects.create())
    Page.objects.create().notes.add(note)
    assert note.unsaved() == {}


def test_an_async_receiver_may_ask_of_a_deferred_field(tables, log):
    class Door(models.Model):
        value = status()

        @on_signal(pre_save)
        async def note(self):
            log.append(previous(self, "value"))

    tables(Door)
    pay(Door.objects.defer("value").get(pk=Door.objects.create().pk))
    assert log == [None, "new"]


def test_a_before_sees_the_fields_that_an_around_adds(tables, log):
    class Post(models.Model):
        value, slug = status(), status()

        @around("save")
        def derive(self, call_next, update_fields=None):
            self.slug = self.value
            return call_next(update_fields=update_fields and [*update_fields, "slug"])

        @before("save", when=changed("slug") & ~created)
        def redirect(self):
            log.append(previous(self, "slug"))

    tables(Post)
    pay(Post.objects.create(), update_fields=["value"])
    assert log == ["new"]


def test_a_key_as_text_reaches_a_child_once(tables, log):
    class Tag(models.Model):
        pass

    class Item(models.Model):
        tags = models.ManyToManyField(Tag)

        @on_signal(m2m_changed, when=lambda self, action: action == "post_remove")
        def untagged(self):
            log.append(type(self))

    class Gift(Item):
        pass

    tables(Tag, Item, Gift)
    Tag.objects.create().item_set.remove(str(Gift.objects.create().pk))
    assert log == [Gift]
