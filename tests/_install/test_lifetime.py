"""Pickling, copying, reloading and garbage collection."""

import copy
import gc
import importlib
import linecache
import os
import pickle
import subprocess
import sys
import sysconfig
import weakref

import cloudpickle
import pytest

import mcombo
from mcombo import Combined, add_method, around, before, muted, primary


class Counter(Combined):
    def __init__(self):
        self.count = 0

    def bump(self):
        return self.count

    @before("bump")
    def add_one(self):
        self.count += 1


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_instances_and_bound_methods_pickle_and_copy(clone):
    assert clone(Counter()).bump() == clone(Counter().bump)() == 1
    assert clone(Counter.bump) is Counter.bump


def local_classes(root):
    class Mixin(root):
        @around("total")
        def double(self, call_next):
            return 2 * call_next()

    class Base(root):
        def total(self, start=1):
            return start

        @primary("list")
        def tags(self):
            return "base"

    class Order(Mixin, Base):
        def total(self, start=1):
            return super().total(start) + 1

        @primary("list")
        def tags(self):
            return "order"

    return Order


USE_IT = """
class Child(Order):
    def total(self, start=1):
        return super().total(start) + 1
assert (Order().total(), Child().total(), Child().tags()) == (4, 6, ["order", "base"])
with mcombo.muted(Order.double):
    assert Order().total() == 2
with mcombo.add_method(Order, "tags", lambda self: "added", "list"):
    assert Child().tags() == ["order", "added", "base"]
"""


def test_classes_survive_cloudpickle(root):
    data = cloudpickle.dumps(local_classes(root))
    script = f"import mcombo, pickle, sys\nOrder = pickle.load(sys.stdin.buffer)\n{USE_IT}"
    done = subprocess.run(
        [sys.executable, "-Werror", "-c", script], input=data, capture_output=True
    )
    assert done.stderr.decode() == ""


def test_cloudpickle_within_one_process(root):
    order = local_classes(root)
    assert pickle.loads(cloudpickle.dumps(order)) is order
    exec(USE_IT, {"Order": order, "mcombo": mcombo})


def test_a_repl_has_no_source():
    typed = """
from mcombo import *
class Job:
    def run(self): return 1
    @around("run")
    def double(self, call_next): return 2 * call_next()

print(Job().run(), explain(Job, "run"))
"""
    done = subprocess.run(
        [sys.executable, "-Xutf8", "-qi"], input=typed, capture_output=True, encoding="utf-8"
    )
    assert done.stdout.startswith("2 Job.run(): combined by standard\n└─ around")


def test_reloading_doubles_nothing(tmp_path, monkeypatch):
    (tmp_path / "reloaded.py").write_text(f"""
from mcombo import *
from {__name__} import Counter
define_combination("reloaded", lambda *values: max(values))
class Job(Counter):
    @primary("reloaded")
    def size(self): return 1
handle = add_method(Counter, "bump", lambda self: self.add_one(), "before")
""")
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("reloaded")
    old = module.Job
    importlib.reload(module)
    with module.handle:
        assert (old().size(), module.Job().size(), module.Job().bump()) == (1, 1, 2)
    assert Counter().bump() == 1
    del sys.modules["reloaded"]


def test_throwaway_subclasses_are_collected_with_their_source(root):
    base = local_classes(root)
    # A free-threaded build keeps every filename that code ever had, and ours name their class.
    names = 70 if sysconfig.get_config_var("Py_GIL_DISABLED") else 1_000_000

    def churn(numbers):
        for number in numbers:
            cls = type(
                f"Throwaway{number % names}",
                (base,),
                {f"hook{number % 7}": before("total")(lambda self: 0)},
            )
            assert cls().total() == 4
        return weakref.ref(cls)

    def blocks():
        gc.collect()
        gc.collect()
        return sys.getallocatedblocks()

    churn(range(500))
    with add_method(base, "total", lambda self: 0, "after"), muted(base.double):
        pass
    start = blocks()
    last = churn(range(500, 10_500))
    assert blocks() - start < 1000
    assert last() is None
    assert not [name for name in linecache.cache if "Throwaway" in name]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_forked_during_a_change_can_make_its_own(python_in):
    script = """
        import os, signal, threading, time
        from mcombo import add_method

        inside = threading.Event()

        class Job:
            def run(self): ...

            def __init_subclass__(cls):
                pass

        class Slow(type):
            def __getattribute__(cls, name):
                if name == "__qualname__" and not inside.is_set():
                    inside.set()
                    time.sleep(0.3)
                return super().__getattribute__(name)

        add_method(Job, "run", lambda self: None, "before")
        threading.Thread(target=Slow, args=("Other", (Job,), {})).start()
        assert inside.wait(10)
        if (child := os.fork()) == 0:
            signal.alarm(5)
            add_method(Job, "run", lambda self: None, "after")
            os._exit(0)
        print(os.waitpid(child, 0)[1])
    """
    assert python_in("-Wignore", "forks.py", forks=script) == "0\n"
