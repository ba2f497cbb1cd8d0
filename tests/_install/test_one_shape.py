"""Classes of one shape share their compiled text, and nothing else."""

import asyncio

import pytest

from mcombo import after

MODULE = """
from mcombo import before
UNSET = " ".join(["<not", "given>"])  # a literal would be shared on free-threaded builds
class User:
    def update(self, name=UNSET): return name is UNSET
    @before("update")
    def check(self): ...
"""


def test_each_class_keeps_its_own_default_object():
    first, second = {}, {}
    exec(MODULE, first)
    exec(MODULE, second)
    assert first["UNSET"] is not second["UNSET"]
    assert first["User"]().update() and second["User"]().update()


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
