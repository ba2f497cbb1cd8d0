"""The cost of importing mcombo and of defining classes."""

import dataclasses
import functools
import gc
import os
import subprocess
import sys
import time
import tracemalloc

from benchmarks.measure import compare, print_table, time_statements, timed
from mcombo import Combined, after, before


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


def data_class():
    @dataclasses.dataclass
    class Point:
        x: int
        y: int

    Point(1, 2)


def import_seconds(module):
    script = f"from time import perf_counter as now; t = now(); import {module}; print(now() - t)"
    # An installed package has its bytecode cached, so both get to cache theirs.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    return float(subprocess.check_output([sys.executable, "-c", script], env=environment))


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
    statements = ["hooked_class(WithMetaclass)", "hooked_class(Plain)", "data_class()"]
    meta, plain, data = time_statements({each: (each, globals()) for each in statements}).values()
    imports = {name: functools.partial(import_seconds, name) for name in ("mcombo", "attrs")}
    ours, theirs = compare(imports, 25).values()
    rows = [
        [what, f"{cost * 1e3:.2f}", rival, f"{cost / baseline:.2f}"]
        for what, cost, rival, baseline in (
            ("A class with two hooks, metaclass", meta, "a two-field dataclass", data),
            ("A class with two hooks, plain", plain, "a two-field dataclass", data),
            ("import mcombo", ours, "import attrs", theirs),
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
