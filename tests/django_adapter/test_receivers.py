import asyncio
import gc

import pytest
from asgiref.sync import async_to_sync
from django.core import serializers
from django.core.signals import request_finished
from django.db import IntegrityError, connection, models, transaction
from django.db.models import signals
from django.db.models.signals import m2m_changed, post_delete, post_save, pre_delete, pre_save
from django.dispatch import Signal
from django.test.utils import CaptureQueriesContext, isolate_apps

from mcombo import CombinationError, after, before, explain
from mcombo_django import CombinedModel, on_signal


def test_order_overriding_and_arguments(tables, log):
    class Base(models.Model):
        class Meta:
            abstract = True

        @on_signal(post_save)
        def first(self):
            raise AssertionError

        @on_signal(post_save)
        def second(self, **sent):
            log.append(sorted(sent))

    class Item(Base):
        @on_signal(post_save, post_delete)
        def third(self, signal, created=None):
            log.append((signal is post_save, created))

        @on_signal(post_save, priority=1)
        def urgent(self):
            log.append("urgent")

        def first(self, using):
            log.append(using)

    tables(Item)
    Item.objects.create().delete()
    sent = ["created", "raw", "sender", "signal", "update_fields", "using"]
    assert log == ["urgent", "default", sent, (True, True), (False, None)]
    assert len(explain(Item, post_save).methods) == 4


def test_a_dead_models_listener_never_fires_for_a_new_one(log):
    for _ in range(15):
        with isolate_apps(__package__):

            class Item(models.Model):
                @on_signal(signals.post_init)
                def made(self):
                    log.append(1)

            Item()
        del Item
        gc.collect()
    assert len(log) == 15


def test_other_models_keep_their_fast_delete(tables):
    class Watched(models.Model):
        @on_signal(post_delete)
        def gone(self): ...

    class Other(models.Model):
        @on_signal(post_save)
        def saved(self): ...

    tables(Other)
    Other.objects.bulk_create(Other() for _ in range(300))
    with CaptureQueriesContext(connection) as queries:
        Other.objects.all().delete()
    assert [q["sql"].split()[0] for q in queries if "django_adapter" in q["sql"]] == ["DELETE"]
    assert post_delete.has_listeners(Watched)
    assert not post_save.has_listeners(Watched)


@pytest.mark.parametrize("signal", [pre_delete, post_delete])
@pytest.mark.parametrize("through", range(3), ids=["parent", "proxy", "grandchild"])
def test_a_multi_table_delete(tables, log, signal, through):
    class Place(models.Model):
        @on_signal(signal)
        def gone(self):
            log.append(f"gone {type(self).__name__}")

        @on_signal(signal)
        def noisy(self):
            raise AssertionError

    class Listed(Place):
        class Meta:
            proxy = True

        @on_signal(signal)
        def unlist(self):
            log.append("unlist")

    class Cafe(Place):
        noisy = None

    class Branch(Cafe):
        pass

    tables(Place, Cafe, Branch)
    Branch.objects.create()
    (Place, Listed, Branch)[through].objects.all().delete()
    assert sorted(log) == ["gone Branch", "unlist"][: 1 + (through == 1)]


def test_naming_raw_lets_fixtures_in(tables, log):
    class Item(models.Model):
        @on_signal(pre_save)
        def wants(self, raw):
            log.append(raw)

        @on_signal(pre_save)
        def does_not(self, **sent):
            raise AssertionError

    tables(Item)
    serializers.base.DeserializedObject(Item(pk=1)).save()
    assert log == [True]


def test_async_and_sync_receivers_keep_their_order(tables, log):
    class Item(models.Model):
        @on_signal(post_save)
        async def first(self):
            await asyncio.sleep(0)
            log.append(await Item.objects.acount())

        @on_signal(post_save)
        def second(self):
            log.append(-Item.objects.count())

    tables(Item)
    Item().save()
    async_to_sync(Item().asave)()
    assert log == [1, -1, 2, -2]


def test_a_receiver_that_a_decorator_made_async_is_awaited(log, made_async):
    shipped = Signal()

    class Depot:
        @on_signal(shipped)
        @made_async
        def below(self):
            log.append("below")

        @made_async
        @on_signal(shipped)
        def above(self):
            log.append("above")

    shipped.send(Depot())
    assert log == ["below", "above"]


def test_a_commit_hook_sees_the_deleted_key(tables, log):
    class Item(models.Model):
        @on_signal(post_delete, on_commit=True)
        def gone(self):
            log.append(self.pk)

    tables(Item)
    item = Item.objects.create(pk=5)
    with transaction.atomic():
        item.delete()
        assert log == []
    assert (log, item.pk) == ([5], None)


def test_a_commit_hook_on_pre_save_waits_for_the_write(tables, log):
    class Item(models.Model):
        @on_signal(pre_save, on_commit=True)
        def saving(self):
            log.append(Item.objects.count())

    tables(Item)
    Item.objects.create(pk=1)
    with pytest.raises(IntegrityError):
        Item.objects.create(pk=1)
    assert log == [1]


def test_field_picks_the_relation(tables, log):
    class Post(models.Model):
        tags = models.ManyToManyField("Label", through="Tagging", related_name="posts")
        topics = models.ManyToManyField("Label", related_name="+")

        @on_signal(m2m_changed, field="tags")
        def tagged(self, action, model):
            log.append((self.pk, action, model.__name__))

    class Label(models.Model):
        pass

    class Tagging(models.Model):
        post = models.ForeignKey(Post, models.CASCADE)
        label = models.ForeignKey(Label, models.CASCADE)

    tables(Label, Post, Tagging)
    post, label = Post.objects.create(pk=3), Label.objects.create()
    post.topics.add(label)
    label.posts.add(post)
    assert log == [(3, "pre_add", "Label"), (3, "post_add", "Label")]
    assert not m2m_changed.has_listeners(Post.topics.through)


def test_a_classmethod_serves_a_signal_with_no_instance(tables, log):
    class Item(models.Model):
        @on_signal(signals.pre_init)
        @classmethod
        def making(cls, kwargs):
            log.append((cls, dict(kwargs)))

    Item(id=1)
    assert log == [(Item, {"id": 1})]


def test_custom_signals_from_plain_classes(log):
    shipped, opened = Signal(), Signal()

    class Depot:
        @on_signal(shipped)
        def note(self, parcel):
            log.append((type(self).__name__, parcel))

        @classmethod
        @on_signal(opened)
        async def greet(cls):
            log.append(cls.__name__)

    class Later(Depot):
        pass

    shipped.send(Depot, instance=Later(), parcel=1)
    shipped.send(Depot(), parcel=2)
    shipped.send(object, parcel=3)
    asyncio.run(opened.asend(Later))
    assert log == [("Later", 1), ("Depot", 2), "Later"]
    with pytest.raises(CombinationError, match="make this a classmethod"):
        shipped.send(Depot, parcel=4)


def test_combined_model_allows_the_same_name_form(tables, log):
    class Item(CombinedModel):
        @before
        def save(self):
            log.append("before")

        def save(self, **kwargs):
            super().save(**kwargs)

        @after
        def save(self):
            log.append(self.pk)

    tables(Item)
    Item.objects.create(pk=4)
    assert (log, Item.save.alters_data, Item.check()) == (["before", 4], True, [])


@pytest.mark.parametrize(
    ("arguments", "method", "fix"),
    [
        ([post_save], lambda self, craeted: None, "never sends 'craeted'"),
        ([post_delete], lambda self, created=False: None, "never sends 'created'"),
        ([post_save, post_delete], lambda self, created: None, "give it a default"),
        ([signals.pre_init], lambda self: None, "Make this a classmethod"),
        ([request_finished], lambda self: None, "Django's @receiver"),
        (["post_save"], lambda self: None, "takes signals"),
        ([post_save], lambda self: (yield), "Remove the yield"),
    ],
)
def test_errors_at_definition(arguments, method, fix):
    with pytest.raises((CombinationError, RuntimeError)) as caught:

        class Mixin:
            receiver = on_signal(*arguments)(method)

    assert fix in str(caught.value.__cause__ or caught.value)
