"""mcombo_django beside a plain receiver and django-lifecycle, on SQLite in memory."""

import tracemalloc
import weakref

import django
from django.conf import settings
from django.db import connection, models, transaction
from django.db.models.signals import post_save

from benchmarks.measure import compare, print_table, ratios, time_statements, timed
from mcombo_django import add_receiver, changed, created, on_signal, track

ROWS, MANY = 100, 100_000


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


def make_table(model, count, **values):
    with connection.schema_editor() as editor:
        editor.create_model(model)
    model.objects.bulk_create(model(**values) for _ in range(count))


def bulk_update_rows():
    class Order(models.Model):
        total = models.IntegerField(default=0)
        status = models.CharField(max_length=9, default="new")
        runs = 0

        class Meta:
            app_label = "bench"

        @on_signal(post_save, when=changed("total") & ~created, bulk=True)
        def saved(self):
            Order.runs += 1

    @transaction.atomic
    def loop():
        for order in Order.objects.iterator():
            order.total += 1
            order.save()

    def update():
        Order.objects.update(total=models.F("total") + 1)

    make_table(Order, MANY)
    looped, updated = compare({"loop": timed(loop), "update": timed(update)}, 1).values()
    assert Order.runs == 2 * MANY
    with add_receiver(Order, post_save, note_instances(alive := weakref.WeakSet()), bulk=True):
        update()
    what = f"`update` {MANY:,} rows, holding at most {alive.most} instances"
    at_once, at_commit = (peak_memory(Order, update, on_commit=each) for each in (False, True))
    return [
        [what, "a loop of saves", f"{updated / looped:.2f}"],
        [
            f"Its memory with `on_commit=True`, {at_commit / 1e6:.0f} MB",
            f"without, {at_once / 1e6:.0f} MB",
            f"{at_commit / at_once:.1f}",
        ],
    ]


def peak_memory(model, work, on_commit):
    with add_receiver(model, post_save, lambda order: None, bulk=True, on_commit=on_commit):
        tracemalloc.start()
        try:
            work()
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()


def note_instances(alive):
    alive.most = 0

    def note(order):
        alive.add(order)
        alive.most = max(alive.most, len(alive))

    return note


def json_rows():
    def define(name):
        fields = {"status": models.CharField(max_length=9), "data": models.JSONField()}
        return type(name, (models.Model,), {"__module__": "bench.models", "Meta": Meta, **fields})

    class Meta:
        app_label = "bench"

    rivals = [define("Bare"), track("status")(define("Some")), track()(define("All"))]
    for model in rivals:
        make_table(model, ROWS, data=[{"line": number} for number in range(500)])
    loads = {model: ("list(model.objects.all())", {"model": model}) for model in rivals}
    bare, some, every = time_statements(loads, rounds=30).values()
    return [
        ['Load large JSON under `track("status")`', "no tracking", f"{some / bare:.2f}"],
        ["Load large JSON under `track()`", "no tracking", f"{every / bare:.2f}"],
    ]


def main():
    settings.configure(
        DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}}
    )
    django.setup()
    names = {}
    for key, model in define_models().items():
        make_table(model, ROWS)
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
    print_table(
        "Bulk writes and large columns",
        ["what", "beside", "ratio"],
        [*bulk_update_rows(), *json_rows()],
    )
