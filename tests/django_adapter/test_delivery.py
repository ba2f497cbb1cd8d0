"""Each object that a signal concerns hears of it, once."""

from asgiref.sync import async_to_sync
from django.db import models
from django.db.models.signals import m2m_changed
from django.dispatch import Signal
from django.http import HttpResponse
from django.test import RequestFactory
from django.views import View

from mcombo import after, around
from mcombo_django import on_signal


def is_added(self, action):
    return action == "post_add"


def test_two_relations_through_one_model_are_told_apart(tables, log):
    def relation(*ends):
        return models.ManyToManyField(
            "self", through="Edge", through_fields=ends, symmetrical=False, related_name="+"
        )

    class Node(models.Model):
        targets, sources = relation("start", "end"), relation("end", "start")

        @on_signal(m2m_changed, field="targets", when=is_added)
        def gained_a_target(self):
            log.append(self.pk)

    class Edge(models.Model):
        start = models.ForeignKey(Node, models.CASCADE, related_name="+")
        end = models.ForeignKey(Node, models.CASCADE, related_name="+")

    tables(Node, Edge)
    start, end = Node.objects.create(), Node.objects.create()
    start.targets.add(end)
    assert log == [start.pk]


def test_a_symmetrical_relation_reaches_both_ends(tables, log):
    class Town(models.Model):
        twins = models.ManyToManyField("self")

        @on_signal(m2m_changed, when=is_added)
        def celebrate(self):
            log.append(self.pk)

    tables(Town)
    one, other = Town.objects.create(), Town.objects.create()
    one.twins.add(other)
    assert sorted(log) == [one.pk, other.pk]


def test_send_robust_reaches_every_receiver_and_returns_the_error(log):
    rang, failure = Signal(), OSError()

    class Bell:
        @on_signal(rang)
        def first(self):
            raise failure

        @on_signal(rang)
        def second(self):
            log.append("second")

    responses = rang.send_robust(Bell, instance=Bell())
    assert (log, [response for _, response in responses]) == (["second"], [failure])


def test_hooks_on_an_async_view_wait_for_its_handler_and_may_refuse(log):
    class Page(View):
        async def get(self, request):
            log.append("get")
            return HttpResponse()

        @around("dispatch")
        def guard(self, call_next, request):
            return HttpResponse(status=403) if request.GET else call_next()

        @after("dispatch")
        def note(self, *, result):
            log.append(result.status_code)

    view = async_to_sync(Page.as_view())
    assert view(RequestFactory().get("/?x=1")).status_code == 403
    assert view(RequestFactory().get("/")).status_code == 200
    assert log == ["get", 200]
