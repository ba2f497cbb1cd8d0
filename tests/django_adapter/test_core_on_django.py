"""The core alone, on Django's and REST framework's own classes."""

import pytest
from asgiref.sync import async_to_sync
from django.contrib import admin
from django.contrib.auth.decorators import login_required
from django.contrib.auth.mixins import UserPassesTestMixin
from django.contrib.auth.models import AnonymousUser, User
from django.core.exceptions import PermissionDenied
from django.db import models
from django.http import HttpResponse
from django.template import Context, Template
from django.test import RequestFactory
from django.utils.decorators import method_decorator
from django.views.generic import TemplateView, View
from rest_framework import decorators, permissions, response, routers, viewsets
from shop.models import Order

from mcombo import after, around, before, primary


def get(view, user):
    request = RequestFactory().get("/")
    request.user = user
    view = view.as_view()
    return (async_to_sync(view) if view.view_class.view_is_async else view)(request)


def test_get_context_data_by_merge(root):
    class Menu(root):
        @primary("merge", plain="join")
        def get_context_data(self):
            return {"menu": 1, "title": "menu"}

    class Page(TemplateView, Menu):
        extra_context = {"extra": 2}

        @primary("merge")
        def get_context_data(self, **kwargs):
            return {"title": "page"}

    page = Page()
    assert page.get_context_data(pk=3) == {
        "view": page,
        "pk": 3,
        "extra": 2,
        "menu": 1,
        "title": "page",
    }


def test_stacked_test_funcs(root):
    class Staff(UserPassesTestMixin, *{root} - {object}):
        @primary("and", plain="ignore")
        def test_func(self):
            return self.request.user.is_staff

    class Active(UserPassesTestMixin):
        @primary("and", plain="ignore")
        def test_func(self):
            return self.request.user.is_active

    class Page(Staff, Active, View):
        def get(self, request):
            return HttpResponse()

    assert get(Page, User(is_staff=True)).status_code == 200
    for user in User(is_staff=True, is_active=False), User():
        with pytest.raises(PermissionDenied):
            get(Page, user)


class SyncPage(View):
    def get(self, request):
        return HttpResponse()


class AsyncPage(View):
    async def get(self, request):
        return HttpResponse()


@pytest.mark.parametrize("view", [SyncPage, AsyncPage])
def test_a_guard_listed_last(root, view):
    class Guard(root):
        @before("dispatch")
        def require_staff(self, request, *args, **kwargs):
            if not request.user.is_staff:
                raise PermissionDenied

    class Page(view, Guard):
        pass

    assert get(Page, User(is_staff=True)).status_code == 200
    with pytest.raises(PermissionDenied):
        get(Page, User())


def test_no_subclass_skips_method_decorator(root, log):
    class Logged(root):
        @after("dispatch")
        def note(self):
            log.append("after")

    class Base(Logged, SyncPage):
        pass

    class Earlier(Base):
        pass

    method_decorator(login_required, name="dispatch")(Base)

    class Later(Base):
        @before("dispatch")
        def start(self): ...

    for view in Base, Earlier, Later:
        assert get(view, AnonymousUser()).status_code == 302
        log.clear()
        assert (get(view, User()).status_code, log) == (200, ["after"])


def test_method_decorator_on_an_async_handler(log):
    @method_decorator(lambda view: view, name="get")
    class Base(AsyncPage):
        pass

    class Page(Base):
        @after("get")
        async def note(self):
            log.append("after")

    assert (get(Page, User()).status_code, log) == (200, ["after"])


@pytest.mark.parametrize("step", [1, -1])
def test_a_template_deletes_nothing(tables, log, step):
    class Audited:
        @before("delete")
        def note(self):
            log.append("delete")

    class Inherits(*(Audited, models.Model)[::step]):
        pass

    class Overrides(*(Audited, models.Model)[::step]):
        def delete(self):
            super().delete()

    tables(Inherits, Overrides)
    for model in Inherits, Overrides:
        Template("{{ obj.delete }}").render(Context({"obj": model.objects.create()}))
        assert (model.objects.count(), log) == (1, [])


def test_a_hook_on_get_foo_display(tables):
    class Item(models.Model):
        size = models.CharField(max_length=1, choices=[("s", "small")])

        @around("get_size_display")
        def shout(self, call_next):
            return call_next().upper()

    assert Item(size="s").get_size_display() == "SMALL"


def test_admin_actions_keep_their_permissions():
    class Base(admin.ModelAdmin):
        actions = ["publish"]

        @admin.action(permissions=["change"])
        def publish(self, request, queryset): ...

    class Hooked(Base):
        @before("publish")
        def note(self): ...

    request = RequestFactory().get("/")
    for user, is_offered in (User(is_superuser=True), True), (AnonymousUser(), False):
        request.user = user
        assert ("publish" in Hooked(Order, admin.site).get_actions(request)) == is_offered


def test_rest_framework_actions_keep_their_permissions(log):
    class Base(viewsets.ViewSet):
        @decorators.action(detail=False, permission_classes=[permissions.IsAdminUser])
        def secret(self, request):
            return response.Response()

    class Hooked(Base):
        @before("secret")
        def note(self):
            log.append("hook")

    router = routers.SimpleRouter()
    router.register("items", Hooked, "item")
    request = RequestFactory().get("/")
    for user, status in (User(), 403), (User(is_staff=True), 200):
        request.user = user
        assert router.urls[0].callback(request).status_code == status
    assert log == ["hook"]
