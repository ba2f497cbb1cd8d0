"""Patches in plain classes with many attributes to watch."""

import asyncio
import gc
import random
import weakref
from unittest import mock

import pytest
import wrapt

from mcombo import CombinedMeta, after, before
from tests.surroundings import DILL

HOOKS = ["hook4", "hook3", "hook2", "hook1"]


def ladder(meta=type, decorator=before, is_async=False):
    """A base, and four subclasses that each add a hook. `run` gives the list of all that ran."""

    def run(self, seen, size=1):
        seen.append("run")
        return seen

    async def run_async(self, seen, size=1):
        return run(self, seen)

    def logging(name):
        return decorator("run")(lambda self, seen: seen.append(name))

    classes = [meta("C0", (), {"run": run_async if is_async else run})]
    for level, name in enumerate(reversed(HOOKS), 1):
        classes.append(meta(f"C{level}", (classes[-1],), {name: logging(name)}))
    return classes


def warmed(cls):
    receiver = cls()
    assert receiver.run([]) == receiver.run([]) == [*HOOKS, "run"]
    return receiver


def spying(on_lookup):
    class Spy(type):
        def __getattribute__(cls, name):
            if name in ("run", *HOOKS):
                on_lookup(name)
            return super().__getattribute__(name)

    return Spy


def random_change(chance, step, is_async):
    def other_parameters(self, size, seen):
        seen.append((step, size))

    def primary(self, seen, size=1):
        seen.append(step)
        return seen

    async def async_primary(self, seen, size=1):
        return primary(self, seen)

    def logging(wrapped, instance, args, kwargs):
        seen = next(each for each in (*args, *kwargs.values()) if isinstance(each, list))
        seen.append(f"wrapt {step}")
        return wrapped(*args, **kwargs)

    level, hook = chance.randint(1, 4), chance.choice(HOOKS)
    owner = int(hook[-1])

    def with_wrapt(classes):
        held = vars(classes[owner])[hook]
        return mock.patch.object(
            classes[owner], hook, held and wrapt.FunctionWrapper(held, logging)
        )

    def setting(level, name, value):
        return lambda classes: mock.patch.object(classes[level], name, value, create=True)

    return chance.choice(
        [
            setting(max(level, owner), hook, other_parameters),
            setting(max(level, owner), hook, None),
            setting(level - 1, "run", async_primary if is_async else primary),
            setting(level, "unrelated", step),
            with_wrapt,
        ]
    )


@pytest.mark.parametrize("is_async", [False, True], ids=["sync", "async"])
@pytest.mark.parametrize("decorator", [before, after])
@pytest.mark.parametrize("seed", range(5))
def test_plain_classes_follow_patches_as_the_metaclass_does(seed, decorator, is_async):
    chance, patches, outcomes = random.Random(seed), [], set()
    twins = [ladder(meta, decorator, is_async) for meta in (type, CombinedMeta)]
    finish = asyncio.run if is_async else list
    for step in range(40):
        if patches and chance.random() < 0.45:
            for patch in patches.pop():
                patch.stop()
        else:
            patches.append(list(map(random_change(chance, step, is_async), twins)))
            for patch in patches[-1]:
                patch.start()
        for level in chance.choices([2, 3, 4, 4, 4], k=chance.randint(0, 4)):
            plain, told = (finish(classes[level]().run([], 7)) for classes in twins)
            assert plain == told
            outcomes.add(tuple(plain))
    mock.patch.stopall()
    assert len(outcomes) > 5


def test_a_method_that_is_held_sees_each_patch():
    classes = ladder()
    run = warmed(classes[-1]).run
    classes[0].unrelated = 1
    assert run([]) == [*HOOKS, "run"]
    del classes[1].hook1
    assert run([]) == [*HOOKS[:-1], "run"]


def test_a_patch_that_lands_during_the_comparison_is_seen_by_the_next_call():
    pending = []
    classes = ladder(spying(lambda name: name == "hook4" and pending and pending.pop()()))
    receiver = warmed(classes[-1])
    classes[0].unrelated = 1
    pending.append(lambda: setattr(classes[0], "run", lambda self, seen: [*seen, "patch"]))
    receiver.run([])
    assert (pending, receiver.run([])) == ([], [*HOOKS, "patch"])


def test_a_class_that_only_a_custom_mro_brings_in_is_watched():
    class Stranger:
        def run(self, seen):
            return [*seen, "run"]

    class Injecting(type):
        def mro(cls):
            return [*super().mro()[:-1], Stranger, object]

    hooks = {name: before("run")(lambda self, seen, n=name: seen.append(n)) for name in HOOKS}
    receiver = warmed(Injecting("Job", (), hooks))
    Stranger.run = lambda self, seen: [*seen, "patch"]
    assert receiver.run([]) == [*HOOKS, "patch"]


def test_watched_classes_are_collected():
    classes = ladder()
    warmed(classes[-1])
    references = list(map(weakref.ref, classes))
    del classes
    gc.collect()
    assert [reference() for reference in references] == [None] * 5


LADDER = """
from mcombo import before
class Base:
    def run(self): print("run")
class Job(Base):
    @before("run")
    def a(self): print("a", end=" ")
    @before("run")
    def b(self): print("b", end=" ")
    @before("run")
    def c(self): print("c", end=" ")
"""
PATCHING = """
Job().run(); Job().run()
Job.b = None
Job().run(); Job().run()
Job.__base__.run = lambda self: print("patch")
Job().run()
"""
PRINTED = "a b c run\n" * 2 + "a c run\n" * 2 + "a c patch\n"


def test_watching_needs_no_ctypes(python_in):
    script = f"import sys\n{LADDER}{PATCHING}print('ctypes' in sys.modules)"
    assert python_in("-c", script) == PRINTED + "False\n"


@pytest.mark.parametrize("pickler", ["cloudpickle", DILL])
def test_patches_are_seen_in_a_class_pickled_by_value(python_in, pickler):
    dump = f"Job().run()\nimport {pickler}\nopen('job', 'wb').write({pickler}.dumps(Job))"
    python_in("-c", LADDER + dump)
    load = f"import {pickler}\nJob = {pickler}.load(open('job', 'rb'))"
    assert python_in("-c", load + PATCHING) == PRINTED
