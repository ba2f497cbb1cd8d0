"""Attempts to get round the manual's guard on a REST framework viewset."""

import re
import uuid
from types import SimpleNamespace

import pytest
from django.test import override_settings
from django.utils.decorators import method_decorator
from django.views.decorators.cache import cache_page
from rest_framework import decorators, exceptions, response, test, viewsets

from mcombo import before, check, combine
from tests.wheels import ROOT


def status(view, method, is_staff):
    request = getattr(test.APIRequestFactory(), method)("/")
    test.force_authenticate(request, SimpleNamespace(is_staff=is_staff))
    with override_settings(ALLOWED_HOSTS=["*"]):
        answer = view(request)
        return answer.render().status_code if hasattr(answer, "render") else answer.status_code


def salaries(guard):
    @method_decorator(cache_page(60, key_prefix=uuid.uuid4().hex), name="list")
    class Salaries(guard, viewsets.ViewSet):
        authentication_classes = ()

        def list(self, request):
            return response.Response("salaries")

        @decorators.action(detail=False)
        def get_invoice(self, request):
            return response.Response("invoice")

    return Salaries


@pytest.mark.parametrize(
    ("method", "action"), [("get", "list"), ("get", "get_invoice"), ("options", "options")]
)
def test_the_manuals_guard(method, action):
    page = (ROOT / "docs/whole-classes.md").read_text()
    names = {"before": before, "exceptions": exceptions}
    exec(re.search(r"class StaffOnly:.*?\n\n", page, re.S)[0], names)
    view = salaries(names["StaffOnly"]).as_view({method: action})
    assert [status(view, method, is_staff) for is_staff in (True, False)] == [200, 403]


def test_check_finds_a_cache_outside_a_pattern_and_combine_mends_it():
    class StaffOnly:
        @before("*", exclude=viewsets.ViewSet)
        def __must_be_staff(self, request):
            if not request.user.is_staff:
                raise exceptions.PermissionDenied

    cls = salaries(StaffOnly)
    assert "@combine" in check(cls)[0]
    view = combine(cls).as_view({"get": "list"})
    assert [status(view, "get", is_staff) for is_staff in (True, False)] == [200, 403]
    assert check(cls) == []
