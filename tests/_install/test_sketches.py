"""A class that is built from an earlier one's sketch is the same as one that is planned."""

import asyncio
import inspect
import random

import pytest

from mcombo import after, before, explain
from mcombo._install import sketches

HOOK_PARAMETERS = ["", "a", "b, a", "a, b=2", "b=3", "*, b", "*args, **kwargs"]


def hierarchy(root, seed, word, log):
    """The same shape for the same seed, under names that differ by `word`."""
    choose, cls = random.Random(seed).choice, root
    for level in range(3):
        names = {"log": log, "before": before, "after": after, "Base": cls}
        lines = ["class Level(Base):", "    pass"]
        if level == 0 or choose([True, False]):
            lines += [f"    def {word}(self, a, b=2) -> tuple:", f"        '{word} {level}'"]
            lines += [f"        return {level}, a, b, {word!r}"]
        for number in range(choose([0, 1, 2])):
            lines += [f"    @{choose(['before', 'after'])}({word!r})"]
            lines += [f"    def {word}_{level}_{number}(self, {choose(HOOK_PARAMETERS)}):"]
            lines += [f"        log.append(({word!r}, {level}, {number}, [*locals().items()][1:]))"]
        exec("\n".join(lines), names)
        cls = names["Level"]
    return cls


def test_both_give_the_same_function(root, log):
    def looks(cls):
        log.clear()
        function, values = cls.second, [cls().second(1), cls().second(b=5, a=4)]
        shown = explain(cls, "second")
        described = function.__doc__, function.__qualname__, function.__annotations__
        return values, list(log), shown.source, str(shown), inspect.signature(function), described

    served = 0
    for seed in range(60):
        sketches._sketches.clear()
        planned = looks(hierarchy(root, seed, "second", log))
        sketches._sketches.clear()
        hierarchy(root, seed, "first", log)
        cls = hierarchy(root, seed, "second", log)
        served += isinstance(getattr(cls.second, "__mcombo__", None), sketches._Sketched)
        assert looks(cls) == planned, seed
    assert served > 10


@pytest.mark.parametrize("attempt", range(2))
def test_afters_still_wait_for_a_coroutine(root, log, attempt):
    async def work():
        log.append("work")

    class Job(root):
        def run(self):
            return work()

        @after("run")
        def report(self):
            log.append("after")

    asyncio.run(Job().run())
    assert log == ["work", "after"]
