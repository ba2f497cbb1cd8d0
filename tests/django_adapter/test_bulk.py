"""Receivers with `bulk=True`."""

import weakref

import pytest
from asgiref.sync import async_to_sync
from django.db import connection, models, transaction
from django.db.models import Count, F
from django.db.models.signals import post_delete, post_save
from django.test.utils import CaptureQueriesContext
from factory.django import mute_signals

from mcombo import CombinationError, muted
from mcombo_django import add_receiver, changed, changes, on_signal, previous


@pytest.fixture
def Order(tables, log):
    class Order(models.Model):
        status = models.CharField(max_length=9, default="new")
        total = models.IntegerField(default=0)

        @on_signal(post_save, bulk=True)
        def note(self, created, update_fields):
            moved = {name: pair for name, pair in changes(self).items() if name != "id"}
            log.append((self.pk, created, update_fields, moved))

    tables(Order)
    Order.objects.bulk_create([Order(pk=1), Order(pk=2, total=5), Order(pk=3, status="paid")])
    log.clear()
    return Order


def calling(queryset, name, is_async):
    async def twin(*args, **kwargs):
        return await getattr(queryset, f"a{name}")(*args, **kwargs)

    return async_to_sync(twin) if is_async else getattr(queryset, name)


either_style = pytest.mark.parametrize("is_async", [False, True])


@either_style
def test_bulk_create(Order, log, is_async):
    calling(Order.objects, "bulk_create", is_async)(Order(pk=n, total=n) for n in (7, 8))
    assert log == [(n, True, None, {"status": (None, "new"), "total": (None, n)}) for n in (7, 8)]


@either_style
def test_update_tells_of_the_rows_that_matched_before_it(Order, log, is_async):
    update = calling(Order.objects.filter(status="new"), "update", is_async)
    assert update(status="paid", total=F("total") * 2) == 2
    fields, paid = {"status", "total"}, {"status": ("new", "paid")}
    assert log == [(1, False, fields, paid), (2, False, fields, paid | {"total": (5, 10)})]


@either_style
def test_bulk_update_tells_once_of_each_row_that_it_wrote(Order, log, is_async):
    first, paid = Order.objects.get(pk=1), Order.objects.get(pk=3)
    first.total = paid.total = 9
    first.status = "unsaved"
    objs = [first, first, Order(pk="2", total=6), paid, Order(pk=99)]
    calling(Order.objects.filter(status="new"), "bulk_update", is_async)(objs, ["total"])
    assert log == [
        (1, False, {"total"}, {"total": (0, 9)}),
        ("2", False, {"total"}, {"total": (5, 6)}),
    ]
    assert (changes(first), changes(paid)) == ({"status": ("new", "unsaved")}, {"total": (0, 9)})


def test_others_hear_nothing_and_pay_nothing(Order, log, connect):
    connect(post_save, lambda **_: log.append("plain"))
    with add_receiver(Order, post_save, lambda order: log.append("not bulk")):
        Order.objects.filter(pk=1).update(total=1)
        assert len(log) == 1
        for silence in muted(Order.note), mute_signals(post_save):
            with silence, CaptureQueriesContext(connection) as queries:
                Order.objects.update(total=2)
            assert (len(log), len(queries)) == (1, 1)


def test_conditions_and_commit_hooks(Order):
    sent = []

    def receipt(order):
        sent.append((order.pk, previous(order, "status"), previous(order, "total")))

    options = {"when": changed("status", to="paid"), "on_commit": True, "bulk": True}
    with add_receiver(Order, post_save, receipt, **options), transaction.atomic():
        Order.objects.update(status="paid")
        assert sent == []
    assert sent == [(1, "new", 0), (2, "new", 5)]


@pytest.mark.parametrize(
    "write",
    [
        lambda Order: Order.objects.bulk_create([Order(pk=9)], ignore_conflicts=True),
        lambda Order: Order.objects.bulk_create([Order(pk=9)], 5, False, True, ["total"], ["id"]),
        lambda Order: Order.objects.filter(pk=1).update(id=9),
    ],
)
def test_a_write_whose_rows_cannot_be_known_is_refused(Order, log, write):
    with pytest.raises(CombinationError, match=r"muted\(Order.note\)"):
        write(Order)
    assert not Order.objects.filter(pk=9).exists()
    with muted(Order.note):
        write(Order)
    assert (Order.objects.filter(pk=9).exists(), log) == (True, [])


def test_a_receiver_that_raises_undoes_the_write(Order):
    with add_receiver(Order, post_save, lambda order: 1 / (order.pk - 2), bulk=True):
        with pytest.raises(ZeroDivisionError):
            Order.objects.update(status="sent")
    assert not Order.objects.filter(status="sent").exists()


def test_many_rows_are_held_a_batch_at_a_time(Order, log):
    Order.objects.bulk_create(Order(pk=key) for key in range(4, 2001))
    alive, counts = weakref.WeakSet(), []

    def meddle(order):
        alive.add(order)
        counts.append(len(alive))
        if order.pk == 1:
            with muted(Order.note, meddle):
                Order.objects.filter(pk=2000).update(total=50)

    with add_receiver(Order, post_save, meddle, bulk=True):
        Order.objects.update(total=1)
    assert (len(counts), log[-1][3]) == (2000, {"total": (0, 1)})
    assert max(counts) <= 500


def test_children_joins_aggregates_and_a_related_managers_add(tables, log):
    class Team(models.Model):
        name = models.CharField(max_length=9, default="")

        @on_signal(post_save, bulk=True)
        def note(self):
            log.append(type(self))

    class Club(Team):
        pass

    class Member(models.Model):
        team = models.ForeignKey(Team, models.CASCADE, null=True, related_name="members")

        @on_signal(post_save, when=changed("team"), bulk=True)
        def joined(self):
            log.append(self.team_id)

    tables(Team, Club, Member)
    club, _ = Club.objects.create(), Club.objects.create()
    log.clear()
    club.members.add(Member.objects.create(), Member.objects.create())
    Team.objects.filter(members__isnull=False).update(name="a")
    Club.objects.annotate(size=Count("members")).filter(size=2).update(name="b")
    assert log == [club.pk, club.pk, Team, Club]


def test_a_composite_key(tables, log):
    class Seat(models.Model):
        pk = models.CompositePrimaryKey("row", "number")
        row, number, price = models.IntegerField(), models.IntegerField(), models.IntegerField()

        @on_signal(post_save, when=changed("price", was=1), bulk=True)
        def note(self):
            log.append(self.pk)

    tables(Seat)
    seats = Seat.objects.bulk_create(Seat(row=1, number=n, price=1) for n in range(500))
    seats[0].price = 2
    Seat.objects.bulk_update(seats[:2], ["price"])
    Seat.objects.update(price=3)
    assert log == [(1, n) for n in range(500)]


def test_other_signals_refuse_it():
    with pytest.raises(CombinationError, match="only for post_save"):
        on_signal(post_save, post_delete, bulk=True)
