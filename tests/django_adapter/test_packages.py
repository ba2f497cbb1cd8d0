"""Change tracking beside the packages that projects use."""

import factory
import numpy
import pytest
from django.db import connection, models
from django.db.models.signals import post_save

from mcombo_django import changed, created, on_signal, previous


def noting(log, name):
    class Noting:
        @on_signal(post_save, when=changed(name) & ~created)
        def note(self):
            log.append(previous(self, name))

    return Noting


def test_factory_boy_mutes_receivers_but_not_history(tables, log):
    class Bill(noting(log, "total"), models.Model):
        total = models.IntegerField(default=1)

    tables(Bill)
    with factory.django.mute_signals(post_save):
        bill = Bill.objects.create()
        bill.total = 2
        bill.save()
    bill.total = 3
    bill.save()
    assert log == [2]


def test_mptt_columns_can_be_watched(tables, log):
    from mptt.models import MPTTModel, TreeForeignKey

    class Branch(noting(log, "level"), MPTTModel):
        parent = TreeForeignKey("self", models.CASCADE, null=True)

    tables(Branch)
    trunk, twig = Branch.objects.create(), Branch.objects.create()
    twig.parent = trunk
    twig.save()
    assert log == [0]


def test_modeltranslation_edits_reach_the_original_field(tables, log):
    from modeltranslation.translator import TranslationOptions, translator

    class Sign(noting(log, "text"), models.Model):
        text = models.CharField(max_length=9)

    class Options(TranslationOptions):
        fields = ("text",)

    translator.register(Sign, Options)
    tables(Sign)
    sign = Sign.objects.create(text="Open")
    sign.text_en = "Shut"
    sign.save()
    assert log == ["Open"]


def test_simple_history_records_a_creation_before_a_receiver_saves_again(tables):
    from simple_history.models import HistoricalRecords

    class Case(models.Model):
        history = HistoricalRecords(history_user_id_field=models.IntegerField(null=True))

        @on_signal(post_save, when=created)
        def save_again(self):
            self.save()

    tables(Case, Case.history.model)
    Case.objects.create()
    assert [each.history_type for each in Case.history.order_by("pk")] == ["+", "~"]


@pytest.mark.skipif(connection.vendor == "postgresql", reason="the server lacks the extension")
def test_pgvector_arrays_are_compared_whole(tables, log):
    from pgvector.django import VectorField

    class Point(noting(log, "place"), models.Model):
        place = VectorField(dimensions=2)

    tables(Point)
    point = Point.objects.create(place=numpy.array([1.0, 2.0]))
    point.save()
    point.place[1] = 3.0
    point.save()
    assert [list(each) for each in log] == [[1.0, 2.0]]


def test_money_is_compared_by_amount(tables, log):
    from djmoney.models.fields import MoneyField
    from djmoney.money import Money

    class Fee(noting(log, "price"), models.Model):
        price = MoneyField(max_digits=6, decimal_places=2, default_currency="EUR")

    tables(Fee)
    Fee.objects.create(price=Money("9.90", "EUR"))
    fee = Fee.objects.get()
    fee.price = Money("9.9", "EUR")
    fee.save()
    assert log == []
    fee.price = Money(10, "EUR")
    fee.save()
    assert len(log) == 1


def test_a_polymorphic_proxy_knows_its_row(tables, log):
    from polymorphic.models import PolymorphicModel
    from polymorphic.query import transmogrify

    class Animal(noting(log, "age"), PolymorphicModel):
        age = models.IntegerField(default=1)

    class Pet(Animal):
        class Meta:
            proxy = True

    tables(Animal)
    pet = transmogrify(Pet, Animal.objects.create())
    pet.age = 2
    pet.save()
    assert log == [1]
