import asyncio
import contextvars
import gc
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest

from mcombo import CombinationError, around, before, explain, muted, primary


@pytest.fixture
def job(root, log):
    class Job(root):
        def run(self, size=1):
            return size

        @around("run")
        def double(self, call_next):
            return 2 * call_next()

        @before
        def run(self):
            log.append("before")

        @primary("list", of="tags")
        def one(self):
            return 1

        @primary("list", of="tags")
        async def two(self):
            return 2

    return Job


def test_it_nests_and_leaves_the_same_function(job, log):
    run, held = job.run, job().run
    with muted(job.double):
        with muted(job.run, job().double):
            assert (held(3), log) == (3, [])
        assert (held(), log) == (1, ["before"])
    assert (job.run, held()) == (run, 2)


def test_it_reaches_overrides_and_classes_made_inside(job):
    with muted(explain(job, "run").methods[0]):

        class Child(job):
            def double(self, call_next):
                return 3 * call_next()

        assert Child().run() == 1
    assert Child().run() == 3


def test_other_threads_are_not_muted(job):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(int).result()  # so that its thread is older than the block
        with muted(job.double):
            assert pool.submit(job().run).result() == 2


def test_a_thread_that_inherits_the_context_is_muted_until_the_block_ends(job):
    inherits = getattr(sys.flags, "thread_inherit_context", False)
    with ThreadPoolExecutor(1) as pool:
        with muted(job.double):
            assert pool.submit(job().run).result() == (1 if inherits else 2)
            assert pool.submit(contextvars.copy_context().run, job().run).result() == 1
        assert pool.submit(job().run).result() == 2


def test_other_tasks_are_not_muted(job):
    async def quiet():
        with muted(job.two):
            await asyncio.sleep(0)
            return await job().tags()

    async def main():
        return await asyncio.gather(quiet(), job().tags())

    assert asyncio.run(main()) == [[1], [1, 2]]


def test_something_that_is_no_hook_is_refused(job):
    with pytest.raises(CombinationError, match="is not a method that"), muted(job.double, len):
        pass
    assert job().run() == 2


def test_a_class_stands_for_its_hooks_but_not_its_operands(job, log):
    class Child(job):
        @before("run")
        def own(self):
            log.append("own")

    with muted(job):
        assert (Child().run(), log, asyncio.run(Child().tags())) == (1, ["own"], [1, 2])
    with pytest.raises(CombinationError, match="declares no hooks"), muted(int):
        pass


def test_it_decorates_a_function_of_any_style(job):
    quietly = muted(job.double)

    @quietly
    def plain(depth):
        return plain(depth - 1) if depth else job().run()

    @quietly
    async def coroutine():
        await asyncio.sleep(0)
        return job().run()

    @quietly
    def generator():
        yield job().run()

    @quietly
    async def stream():
        yield job().run()

    async def drain():
        return [(item, job().run()) async for item in stream()]

    assert (plain(1), asyncio.run(coroutine()), job().run()) == (1, 1, 2)
    assert [(item, job().run()) for item in generator()] == asyncio.run(drain()) == [(1, 2)]


@pytest.fixture
def noisy(log):
    class Order:
        def save(self): ...

        @before("save")
        def mail(self):
            log.append("mail")

    return Order


def test_one_object_nests_in_itself(noisy, log):
    quiet = muted(noisy.mail)
    with quiet:
        with quiet:
            noisy().save()
        noisy().save()
    assert log == []
    noisy().save()
    assert log == ["mail"]


def test_one_object_serves_tasks_whose_blocks_overlap(noisy, log):
    quiet = muted(noisy.mail)

    async def work(pauses):
        with quiet:
            for _ in range(pauses):
                await asyncio.sleep(0)
                noisy().save()
        log.append(pauses)
        noisy().save()

    async def main():
        await asyncio.gather(work(1), work(3))

    asyncio.run(main())
    assert log == [1, "mail", 3, "mail"]


def test_muting_keeps_no_class_alive(root):
    class Base(root):
        def run(self): ...

        @before("run")
        def check(self): ...

    child = weakref.ref(type("Child", (Base,), {"own": before("run")(lambda self: None)}))
    with muted(Base.check):
        pass
    gc.collect()
    assert child() is None
