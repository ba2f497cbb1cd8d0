"""mcombo_django beside a plain receiver and django-lifecycle, on SQLite in memory."""

import django
from django.conf import settings
from django.db import connection, models
from django.db.models.signals import post_save

from benchmarks.measure import print_table, ratios, time_statements
from mcombo_django import changed, on_signal

ROWS = 100


def define_models():
    from django_lifecycle import AFTER_SAVE, LifecycleModel, hook
    from django_lifecycle.conditions import WhenFieldHasChanged

    class Base(models.Model):
        status = models.CharField(max_length=9, default="new")
        total = models.IntegerField(default=0)
        note = models.TextField(default="")
        runs = 0

        class Meta:
            abstract = True
            app_label = "bench"

        def count(self):
            self.runs += 1

    class Plain(Base):
        pass

    post_save.connect(lambda instance, **_: instance.count(), sender=Plain, weak=False)

    class Receiver(Base):
        @on_signal(post_save)
        def saved(self):
            self.count()

    class Changed(Base):
        @on_signal(post_save, when=changed("total"))
        def saved(self):
            self.count()

    class Lifecycle(Base, LifecycleModel):
        @hook(AFTER_SAVE, condition=WhenFieldHasChanged("total", has_changed=True))
        def saved(self):
            self.count()

    return {
        "plain": Plain,
        "on_signal": Receiver,
        "with changed": Changed,
        "django-lifecycle": Lifecycle,
    }


def main():
    settings.configure(
        DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}}
    )
    django.setup()
    names = {}
    for key, model in define_models().items():
        with connection.schema_editor() as editor:
            editor.create_model(model)
        model.objects.bulk_create(model() for _ in range(ROWS))
        row = model.objects.first()
        row.total += 1
        row.save()
        assert row.runs == 1, key
        names[key] = {"model": model, "row": row}
    rows, columns = [], list(names)[1:]
    for what, statement in (
        ("Save a change", "row.total += 1; row.save()"),
        ("Create an instance", "model(status='paid')"),
        (f"Load {ROWS} rows", "list(model.objects.all())"),
    ):
        times = time_statements({key: (statement, names[key]) for key in names}, rounds=300)
        rows.append([what, f"{times['plain'] * 1e6:.1f}", *ratios(times, "plain", columns)])
    print_table(f"Django {django.__version__}", ["what", "plain receiver µs", *columns], rows)
