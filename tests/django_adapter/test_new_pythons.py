"""Lazy imports, and threads and tasks that inherit a context."""

import contextvars
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.db import models
from django.db.models.signals import post_save

from mcombo_django import changed, changes, on_signal, previous


@pytest.mark.parametrize("on_commit", [False, True])
def test_a_worker_that_starts_during_a_save_does_not_stay_in_it(tables, on_commit):
    contexts = []

    class Order(models.Model):
        status = models.CharField(max_length=9, default="new")

        @on_signal(post_save, when=changed("status", to="paid"), on_commit=on_commit)
        def mail(self):
            pool.submit(int).result()  # whose thread inherits the context, on some builds
            contexts.append(contextvars.copy_context())

    tables(Order)
    with ThreadPoolExecutor(1) as pool:
        order = Order.objects.create(status="paid")
        order.status = "sent"
        seen = [pool.submit(changes, order).result(), contexts[0].run(changes, order)]
    assert seen == [{"status": ("paid", "sent")}] * 2


@pytest.mark.skipif(sys.version_info < (3, 15), reason="needs Python 3.15")
@pytest.mark.parametrize(
    ("line", "name", "is_tracked"),
    [
        ("lazy from mcombo_django import previous", "previous", True),
        ("lazy from mcombo_django import previous as was", "was", True),
        ("lazy import mcombo_django as hooks", "hooks.previous", True),
        ("lazy from mcombo_django import previous", "self.previous", False),
    ],
)
def test_a_lazily_imported_previous_turns_tracking_on(tables, line, name, is_tracked):
    source = f"""
        {line}

        class Order(models.Model):
            def report(self):
                return {name}(self, "id")
    """
    names = {"models": models, "__name__": __package__}
    exec(textwrap.dedent(source), names)
    try:
        assert (previous(names["Order"](), "id"), is_tracked) == (None, True)
    except ImproperlyConfigured:
        assert not is_tracked
