"""Subclasses of a mixin act the same before and after its overrides become in-place hooks."""

import pytest
from asgiref.sync import async_to_sync
from django.contrib.auth.decorators import login_required
from django.contrib.auth.mixins import LoginRequiredMixin
from django.contrib.auth.models import AnonymousUser, User
from django.http import HttpResponse
from django.test import RequestFactory
from django.utils.decorators import method_decorator
from django.views.generic import CreateView, View
from shop.models import Customer

from mcombo import after, before, primary

log = []


class BySuper(CreateView):
    def dispatch(self, request, *args, **kwargs):
        log.append(
            ("dispatch", request.user.is_authenticated, kwargs, getattr(self, "state", None))
        )
        return super().dispatch(request, *args, **kwargs)

    def form_valid(self, form):
        response = super().form_valid(form)
        log.append(("saved", self.object.name))
        return response

    def get_form_kwargs(self):
        return {**super().get_form_kwargs(), "label_suffix": "!"}


class Converted(CreateView):
    @before("dispatch", in_place=True)
    def note_request(self, request, **kwargs):
        log.append(
            ("dispatch", request.user.is_authenticated, kwargs, getattr(self, "state", None))
        )

    @after("form_valid", in_place=True)
    def note_save(self):
        log.append(("saved", self.object.name))

    @primary("merge", plain="chain")
    def get_form_kwargs(self):
        return {"label_suffix": "!"}


def subclasses(mixin):
    class Base(mixin):
        model, fields, success_url = Customer, ["name"], "/done/"

    class Refuses(Base):
        def form_valid(self, form):
            return HttpResponse(status=403)

    class SetsState(Base):
        def dispatch(self, request, **kwargs):
            self.state = "ready"
            return super().dispatch(request, **kwargs)

    class PassesOthers(Base):
        def dispatch(self, request, **kwargs):
            return super().dispatch(request, pk=7)

    class Edits(Base):
        def get_form_kwargs(self):
            options = super().get_form_kwargs()
            log.append(options.pop("label_suffix"))
            return {**options, "data": {"name": "edited"}}

    class NamesItsBase(Base):
        def form_valid(self, form):
            return mixin.form_valid(self, form)

    @method_decorator(login_required, name="dispatch")
    class Decorated(Base): ...

    class BelowDecorated(Decorated): ...

    class Login(LoginRequiredMixin, Base): ...

    class Async(Base):
        http_method_names = ["post"]

        async def dispatch(self, request):
            log.append("async")
            return await super().dispatch(request)

        async def post(self, request):
            return HttpResponse(status=202)

    return {
        name: each for name, each in locals().items() if name != "mixin" and issubclass(each, View)
    }


def outcome(view, user):
    log.clear()
    Customer.objects.all().delete()
    request = RequestFactory().post("/", {"name": "Ann"})
    request.user = user
    function = async_to_sync(view.as_view()) if view.view_is_async else view.as_view()
    return function(request).status_code, list(log), list(Customer.objects.values_list("name"))


@pytest.mark.parametrize("user", [User, AnonymousUser])
@pytest.mark.parametrize("name", subclasses(BySuper))
def test_a_subclass_acts_as_before(journal, name, user):
    assert outcome(subclasses(Converted)[name], user()) == outcome(
        subclasses(BySuper)[name], user()
    )
