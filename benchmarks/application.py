"""What a large application feels: start-up under a pattern, `muted` in a loop, and deep classes."""

import dataclasses
import functools
import itertools
import random

from benchmarks.measure import compare, in_a_process, print_table, time_statements
from mcombo import before

CLASSES, MODELS = 500, 200
BY_PATTERN = """
import mcombo
class Root:
    @mcombo.before("*")
    def __count(self): self.is_used = True
class First(Root):  # which loads the rest of mcombo
    def run(self): ...
"""
BY_HAND = """
import functools, inspect
def counted(method):
    @functools.wraps(method)
    def count(self, *args, **kwargs):
        self.is_used = True
        return method(self, *args, **kwargs)
    return count
class Root:
    def __init_subclass__(cls):
        for name, method in [*vars(cls).items()]:
            if inspect.isfunction(method):
                setattr(cls, name, counted(method))
"""
DJANGO = """
import django, django.conf
django.conf.settings.configure(
    INSTALLED_APPS=["django.contrib.auth", "django.contrib.contenttypes"],
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}},
)
django.setup()
from django.db import connection, models
def model(name, *bases, **more):
    columns = {f"text{n}": models.CharField(max_length=20) for n in range(10)}
    meta = type("Meta", (), {"app_label": "auth"})
    return type(name, (*bases, models.Model), {**columns, **more, "Meta": meta, "__module__": "a"})
"""
MANY_MODELS = f"[model(f'Model{{n}}', Root) for n in range({MODELS})]\n"
MUTING = f"""
from django.db.models.signals import post_save
from benchmarks.measure import time_statements
from mcombo import muted
from mcombo_django import on_signal
class Root:
    @on_signal(post_save)
    def audit(self): ...
{MANY_MODELS}
Order = model("Order", Root, receipt=on_signal(post_save)(lambda self: None))
with connection.schema_editor() as editor:
    editor.create_model(Order)
order = Order.objects.create()
saves = ["", "with muted(Order.receipt): ", "with muted(Order.audit): "]
result = [*time_statements({{s: (s + "order.save()", globals()) for s in saves}}, 10).values()]
"""


def services():
    """Classes of 20 methods. Names and parameters vary, or mcombo would compile each text once."""
    chance, numbers = random.Random(0), itertools.count()

    def method():
        names = [f"value{n}" for n in chance.sample(range(60), chance.randrange(5))]
        return f" def step{next(numbers)}({', '.join(['self', *names])}): return 0\n"

    bodies = ("".join(method() for _ in range(20)) for _ in range(CLASSES))
    return "".join(f"class Service{n}(Root):\n{body}" for n, body in enumerate(bodies))


def start_up():
    ours, by_hand = (in_a_process(services(), after=root) for root in (BY_PATTERN, BY_HAND))
    [dataclass] = time_statements(
        {"": ("make('Point', ['x', 'y'])", {"make": dataclasses.make_dataclass})}
    ).values()
    what = f'{CLASSES} classes of 20 methods under `"*"`, in {ours.seconds:.1f} s'
    yield what, "wrapping each method by hand", ours.seconds / by_hand.seconds
    yield "One of those classes", "a dataclass", ours.seconds / CLASSES / dataclass
    what = f"Their memory, {ours.megabytes:.0f} MB"
    yield what, "wrapping each method by hand", ours.megabytes / by_hand.megabytes


def django():
    def starting(root):
        return in_a_process(DJANGO + root + MANY_MODELS).seconds

    roots = "class Root: ...\n", BY_PATTERN
    stock, ours = compare({root: functools.partial(starting, root) for root in roots}, 3).values()
    yield f'Starting Django with {MODELS} models under `"*"`', "stock Django", ours / stock
    plain, own, shared = in_a_process(DJANGO + MUTING).result
    yield "A save inside `muted(its own hook)`", "a save", own / plain
    yield f"The same with a hook that all {MODELS} inherit", "a save", shared / plain


def depth():
    def leaf(levels):
        cls = type("Root", (), {"run": lambda self: 0, "check": before("run")(lambda self: None)})
        for _ in range(levels):
            cls = type("Child", (cls,), {})
        return cls()

    rivals = {levels: ("leaf.run()", {"leaf": leaf(levels)}) for levels in (5, 20, 80)}
    times = time_statements(rivals)
    for levels in 20, 80:
        yield f"A call under {levels} empty plain subclasses", "under 5", times[levels] / times[5]


def main():
    rows = [(what, rival, f"{n:.1f}") for what, rival, n in (*start_up(), *django(), *depth())]
    print_table("In an application", ["what", "beside", "ratio"], rows)
