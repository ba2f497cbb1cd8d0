"""The cost of importing mcombo and of defining classes."""

import dataclasses
import functools
import gc
import os
import subprocess
import sys
import time
import tracemalloc
from unittest import mock

from benchmarks.measure import compare, print_table, time_statements, timed
from mcombo import Combined, after, before
from mcombo._compile import source


class Plain:
    def save(self, force): ...


class WithMetaclass(Combined):
    def save(self, force): ...


def hooked_class(base):
    class Hooked(base):
        @before("save")
        def check(self, force): ...

        @after("save")
        def log(self, force): ...

    Hooked().save(True)
    return Hooked


def first_of_its_shape():
    source._compile_once.cache_clear()
    return hooked_class(Plain)


def data_class():
    @dataclasses.dataclass
    class Point:
        x: int
        y: int

    Point(1, 2)


FIRST_CLASSES = {
    "mcombo": "class A:\n def f(self): ...\n @mcombo.before('f')\n def g(self): ...",
    "attrs": "@attrs.define\nclass A:\n x: int",
}


def import_seconds(module, then=""):
    timed_part = f"t = now()\nimport {module}\n{then}\nprint(now() - t)"
    script = f"from time import perf_counter as now\n{timed_part}"
    # An installed package has its bytecode cached, so both get to cache theirs.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    return float(subprocess.check_output([sys.executable, "-c", script], env=environment))


def patching_over_defining(count=2000):
    class Base(Combined):
        def save(self, force): ...

    start = time.perf_counter()
    subclasses = [hooked_class(Base) for _ in range(count)]
    defined = time.perf_counter()
    with mock.patch.object(Base, "save") as patch:
        subclasses[0]().save(True)
    patch.assert_called_once()
    return (time.perf_counter() - defined) / (defined - start), time.perf_counter() - defined


def many_classes(count):
    return [hooked_class(WithMetaclass) for _ in range(count)]


def many_hooks(count):
    # A new parameter each time, or the compiled shape would be found in the cache.
    run = eval(f"lambda self, p{time.perf_counter_ns()}: None")
    hooks = {f"hook{n}": before("run")(lambda self: None) for n in range(count)}
    return type("Many", (Combined,), {"run": run, **hooks})


def many_targets(count):
    methods = {f"run{n}": lambda self: None for n in range(count)}
    hooks = {f"hook_{name}": before(name)(lambda self: None) for name in methods}
    return type("Many", (Combined,), methods | hooks)


def bytes_kept(make, count):
    gc.collect()
    tracemalloc.start()
    kept = make(count)
    gc.collect()
    size, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del kept
    return size


def main():
    def beside_a_dataclass(what, statement):
        gc.collect()
        rivals = {each: (each, globals()) for each in (statement, "data_class()")}
        cost, baseline = time_statements(rivals).values()
        return what, cost, "a two-field dataclass", baseline

    imports = {name: functools.partial(import_seconds, name) for name in ("mcombo", "attrs")}
    ours, theirs = compare(imports, 25).values()
    firsts = {
        name: functools.partial(import_seconds, name, FIRST_CLASSES[name]) for name in imports
    }
    our_first, their_first = compare(firsts, 25).values()
    share, patching = sorted(patching_over_defining() for _ in range(5))[2]
    rows = [
        [what, f"{cost * 1e3:.2f}", rival, f"{cost / baseline:.2f}"]
        for what, cost, rival, baseline in (
            beside_a_dataclass("A class with two hooks, metaclass", "hooked_class(WithMetaclass)"),
            beside_a_dataclass("A class with two hooks, plain", "hooked_class(Plain)"),
            beside_a_dataclass("The same, with its text not yet compiled", "first_of_its_shape()"),
            ("import mcombo", ours, "import attrs", theirs),
            ("The import and a first class", our_first, "the same with attrs", their_first),
            ("mock.patch on a base of 2,000 classes", patching, "defining them", patching / share),
        )
    ]
    print_table("Definition and import", ["what", "ms", "beside", "ratio"], rows)
    rows = []
    for what, make in (
        ("classes", many_classes),
        ("hooks on one method", many_hooks),
        ("hooked methods of one class", many_targets),
    ):
        small, large = compare({count: timed(make, count) for count in (100, 1000)}, 7).values()
        memory = bytes_kept(make, 1000) / bytes_kept(make, 100)
        rows.append([what, f"{large / small:.1f}", f"{memory:.1f}"])
    print_table("From 100 to 1,000", ["of", "times the time", "times the memory"], rows)
