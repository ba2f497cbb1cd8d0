"""Set Django up on the example project, with real commits: on SQLite files, or on PostgreSQL."""

import contextlib
import os
import sys
import tempfile
from pathlib import Path

import django
import pytest
from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from django.db import connections, models
from django.db.models.signals import post_save
from django.test.utils import isolate_apps

from mcombo_django import on_signal, previous

PROJECT = Path(__file__).parents[2] / "examples" / "django_shop"
DATA = tempfile.TemporaryDirectory()
sys.path.insert(0, str(PROJECT))
os.environ.update(SHOP_DATA=DATA.name, DJANGO_SETTINGS_MODULE="shop.settings")
settings.INSTALLED_APPS += [__package__]
settings.LANGUAGE_CODE, settings.LANGUAGES = "en", [("en", "English"), ("de", "German")]
if socket_folder := os.environ.get("MCOMBO_TEST_POSTGRES"):  # set by with_postgres.sh
    for alias, database in settings.DATABASES.items():
        database.update(
            ENGINE="django.db.backends.postgresql", NAME=alias, HOST=socket_folder, USER="postgres"
        )
django.setup()
del os.environ["DJANGO_SETTINGS_MODULE"]  # other tests' subprocesses must not see it


@pytest.fixture(scope="session", autouse=True)
def databases():
    from shop.models import journal

    for alias in connections:
        call_command("migrate", database=alias, verbosity=0)
    yield list(journal)
    connections.close_all()
    DATA.cleanup()


@pytest.fixture
def journal():
    from shop.models import journal

    for alias in connections:
        for model in apps.get_app_config("shop").get_models():
            model.objects.using(alias).all().delete()
    journal.clear()
    return journal


@pytest.fixture
def tables():
    """Lets a test define models, and makes tables for those that it passes in."""
    made = []

    def make(*models, everywhere=False):
        for alias in connections if everywhere else ["default"]:
            with connections[alias].schema_editor() as editor:
                for model in models:
                    editor.create_model(model)
                    made.append((alias, model))

    with isolate_apps(__package__) as registry:
        make.registry = registry
        yield make
    for alias, model in reversed(made):
        with connections[alias].schema_editor() as editor:
            editor.delete_model(model)


@pytest.fixture
def watched(tables):
    """Makes a model with these fields, and a list that gains `previous(show)` when it fires."""

    def make(condition, signal=post_save, show="value", **fields):
        fired = []

        @on_signal(signal, when=condition)
        def note(self):
            fired.append(previous(self, show))

        model = type("Row", (models.Model,), {"__module__": __package__, "note": note, **fields})
        tables(model, everywhere=True)
        return model, fired

    return make


@pytest.fixture
def connect():
    """Connects an ordinary receiver for the length of a test."""
    with contextlib.ExitStack() as stack:

        def connect(signal, function, **options):
            signal.connect(function, weak=False, **options)
            stack.callback(signal.disconnect, function, **options)

        yield connect
