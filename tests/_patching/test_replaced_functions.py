"""What becomes of a function that someone kept, once its class has another."""

import abc
import functools
import gc
import sys
import weakref
from unittest import mock

import pytest

from mcombo import add_method, before


def logged(function):
    return functools.wraps(function)(lambda *args, **kwargs: function(*args, **kwargs))


@pytest.fixture
def listener(root, log):
    class Listener(root):
        def on_event(self, kind=None):
            log.append("event")

        @before("on_event")
        def check(self):
            log.append("check")

    return Listener


def patch_the_hook(cls):
    with mock.patch.object(cls, "check"):
        cls().on_event()


def add_a_hook(cls):
    add_method(cls, "on_event", lambda self: None, "after")
    cls().on_event()


def define_a_diamond(cls):
    sibling = type("Sibling", cls.__bases__, {"on_event": lambda self: None})
    type("Both", (cls, sibling), {})


@pytest.mark.parametrize("change", [patch_the_hook, add_a_hook, define_a_diamond])
def test_a_weak_method_lives_as_long_as_its_object(listener, log, change):
    instance = type("Child", (listener,), {})()
    receiver = weakref.WeakMethod(instance.on_event)
    for _ in range(3):
        change(type(instance))
        gc.collect()
    log.clear()
    receiver()()
    assert log == ["check", "event"]


def test_a_weak_method_outlives_the_last_hook(root, log, hook):
    class Listener(root):
        def on_event(self):
            log.append("event")

    with hook(Listener, "on_event"):
        instance = Listener()
        receiver = weakref.WeakMethod(instance.on_event)
    gc.collect()
    receiver()()
    with hook(Listener, "on_event"):
        type("Child", (Listener,), {})().on_event()
    assert log == ["event", "hook", "event"]


def test_patching_in_a_loop_keeps_nothing(listener):
    instance = listener()

    def blocks_after(count):
        for _ in range(count):
            with mock.patch.object(listener, "check", lambda self: None):
                instance.on_event()
                receiver = weakref.WeakMethod(instance.on_event)
            instance.on_event()
            assert receiver() is not None
        gc.collect()
        return sys.getallocatedblocks()

    start = blocks_after(50)
    blocks_after(300)
    assert blocks_after(1) - start < 500  # one more change sweeps up after the collector


def test_a_diamond_leaves_its_bases_bound_methods_equal(listener, log):
    child = type("Child", (listener,), {})
    grandchild = type("Grandchild", (child,), {})
    instances = [child(), grandchild()]
    taken = [each.on_event for each in instances]
    cousin = type("Cousin", (listener,), {"on_event": lambda self, kind=1: log.append(kind)})
    both = type("Both", (child, cousin), {})
    both().on_event()
    child.on_event(both())
    assert log == ["check", 1, "event"]
    for each in instances:
        each.on_event()
    assert taken == [each.on_event for each in instances]


@pytest.fixture(params=[logged, lambda f: lambda self: f(self)], ids=["wraps", "closure"])
def job(request, root, log, hook):
    class Job(root):
        @request.param
        def run(self):
            log.append("run")

    hook(Job, "run")
    return Job


def test_a_wrapper_that_keeps_a_decorated_original_in_a_table(job, log):
    table = {"run": job.run}
    job.run = lambda self: table["run"](self)
    job().run()
    type("Child", (job,), {})().run()
    assert log == ["hook", "run"] * 2


def test_a_subclass_forgets_a_patch_that_was_undone_by_hand(job, log):
    child = type("Child", (job,), {})
    original, job.run = job.run, lambda self: log.append("fake")
    job().run(), child().run()
    job.run = original
    job().run(), child().run()
    assert log == ["fake", "hook", "fake", "hook", "run", "hook", "run"]


def test_a_hook_added_under_a_spy_that_looks_like_a_decorator_outlasts_it(root, log, hook):
    class Job(root):
        @logged
        def run(self):
            log.append("run")

    child = type("Child", (Job,), {})
    with mock.patch.object(Job, "run", logged(Job.run)):
        hook(Job, "run")
    Job().run(), child().run()
    assert log == ["hook", "run"] * 2


@pytest.mark.parametrize("order", [(0, 1), (1, 0), (1, 2, 0), (2, 0, 1), (0, 2, 1)])
def test_a_special_method_wrapped_on_several_classes_runs_its_hooks_once(root, log, order):
    class Base(root):
        def __call__(self):
            log.append("call")

        @before("__call__")
        def check(self):
            log.append("check")

    child = type("Child", (Base,), {})
    classes = [Base, child, type("Grandchild", (child,), {})]

    def instrument(cls):
        original = cls.__call__
        cls.__call__ = lambda self: original(self)

    for index in order:
        instrument(classes[index])
        log.clear()
        for cls in classes * 2:
            cls()()
        assert log == ["check", "call"] * 6


def test_a_patch_on_a_base_that_type_made(hook, log):
    base = type("Base", (abc.ABC,), {"run": lambda self: "real"})
    child = type("Child", (base,), {})
    hook(child, "run")
    with mock.patch.object(base, "run", lambda self: "fake"):
        assert (child().run(), log) == ("fake", ["hook"])
