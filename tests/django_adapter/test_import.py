"""Importing the adapter changes nothing for the models that don't use it."""

import functools
import sys
import textwrap
import warnings
from datetime import date, datetime

import django
import pytest
from django.db import models
from django.utils.functional import SimpleLazyObject, cached_property

import mcombo_django
from mcombo_django import changed, previous
from mcombo_django._state.columns import is_tracked
from tests.wheels import run

HEAD = """
import django
from django.conf import settings
memory = {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}
settings.configure(DATABASES={"default": memory})
django.setup()
from django.db import connection, models
class Order(models.Model):
    status = models.CharField(max_length=9)
    class Meta: app_label = "a"
    EXTRA
with connection.schema_editor() as editor:
    editor.create_model(Order)
"""
LAZY = None
PAID = changed("status", to="paid")


def printed(tmp_path, source, extra=""):
    text = HEAD.replace("EXTRA", extra) + textwrap.dedent(source)
    done = run(sys.executable, "-c", text, cwd=tmp_path)
    return (done.stdout + done.stderr).splitlines()[-1]


def model_with(**attributes):
    mixin = type("Mixin", (), attributes)
    return type("Row", (mixin, models.Model), {"__module__": __package__})


def test_the_scan_runs_nothing(tables, monkeypatch):
    evaluated = []
    monkeypatch.setitem(globals(), "LAZY", SimpleLazyObject(lambda: evaluated.append("global")))
    enclosed = SimpleLazyObject(lambda: evaluated.append("closure"))

    def wrapper(self):
        return LAZY, enclosed

    wrapper.__wrapped__ = enclosed
    assert not is_tracked(model_with(method=wrapper, client=enclosed))
    assert evaluated == []


def imports_it(self):
    from mcombo_django import changes

    return changes(self)


@pytest.mark.parametrize(
    ("attribute", "expected"),
    [
        (lambda self: self.previous, False),
        (lambda self, previous: previous(self), False),
        (lambda self: previous(self, "id"), True),
        (lambda self: [mcombo_django.previous(self, name) for name in self], True),
        (lambda self: PAID(self), True),
        (imports_it, True),
        (functools.wraps(imports_it)(lambda self: None), True),
        *((kind(imports_it), True) for kind in (property, staticmethod, cached_property)),
    ],
)
def test_only_our_own_functions_turn_tracking_on(tables, attribute, expected):
    assert is_tracked(model_with(method=attribute)) is expected


@pytest.mark.parametrize(
    ("later", "expected"),
    [("from mcombo_django import previous", "True"), ("def previous(order): ...", "False")],
)
def test_a_name_that_is_bound_further_down(tmp_path, later, expected):
    text = "from django.db.models import Model\nclass A(Model):\n def f(self): previous(self)\n"
    (tmp_path / "late.py").write_text(f"{text} class Meta: app_label = 'a'\n{later}")
    source = "import mcombo_django, late; print(mcombo_django._state.columns.is_tracked(late.A))"
    assert printed(tmp_path, source) == expected


@pytest.mark.parametrize("value", [datetime(2030, 1, 2), date(2030, 1, 2), "2030-01-02"])
def test_comparing_a_naive_moment_leaves_warnings_alone(watched, value):
    Row, _ = watched(changed("value"), value=models.DateTimeField())
    with pytest.warns(RuntimeWarning, match="naive"):
        row = Row.objects.create(value=datetime(2030, 1, 2))
    row.value = value
    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("default")
        for _ in range(2):
            warnings.warn("once", UserWarning, stacklevel=1)
            assert mcombo_django.changes(row) == {}
            assert previous(row, "value").day == 2
    assert len(shown) == 1


def test_arguments_that_we_do_not_know_are_passed_on(tmp_path):
    source = """
        def widened(original):
            def save_table(self, hint=None, raw=False, cls=None, force_insert=False,
                           force_update=False, using=None, update_fields=None, more=None):
                print(hint, more)
                return original(self, raw, cls, force_insert, force_update, using, update_fields)
            return save_table
        models.Model._save_table = widened(models.Model._save_table)
        import mcombo_django
        Order()._save_table("first", False, Order, using="default", more="last")
    """
    assert printed(tmp_path, source) == "first last"


@pytest.mark.parametrize("change", ["del M._save_table", "M._save_table = lambda self, how: 0"])
def test_an_unknown_django_is_refused_whole(tmp_path, change):
    source = f"""
        M, before = models.Model, models.Model.save_base
        {change}
        try:
            import mcombo_django
        except ImportError as error:
            print(M.save_base is before, error)
    """
    assert f"True mcombo_django doesn't know Django {django.__version__}" in printed(
        tmp_path, source
    )


@pytest.mark.parametrize(
    "extra",
    [
        "tracker = __import__('model_utils').FieldTracker()",
        "def save_base(self, **options): super().save_base(**options)",
    ],
)
def test_a_save_base_that_is_older_than_ours(tmp_path, extra):
    source = """
        from mcombo_django import add_receiver, changed, previous
        seen = []
        note = lambda order: seen.append(previous(order, "status"))
        for signal in models.signals.pre_save, models.signals.post_save:
            add_receiver(Order, signal, note, when=changed("status", to="paid"))
        order = Order.objects.create(status="new")
        order.status = "paid"
        order.save(); order.save()
        print(seen)
    """
    assert printed(tmp_path, source, extra) == "['new', 'new']"
