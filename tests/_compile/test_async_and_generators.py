import asyncio
import contextlib
import functools
import inspect

import pytest

from mcombo import after, around, before, primary


def test_sync_and_async_hooks_run_in_order(root, log):
    async def is_wanted(self):
        return False

    class Job(root):
        async def run(self, size):
            log.append("run")
            return size

        @before("run")
        def start(self):
            log.append("start")

        @before("run", when=is_wanted)
        def skipped(self):
            raise AssertionError

        @after("run")
        async def finish(self):
            await asyncio.sleep(0)
            log.append("finish")

        @around("run")
        async def double(self, call_next):
            return 2 * await call_next()

    assert inspect.iscoroutinefunction(Job.run)
    assert (asyncio.run(Job().run(2)), log) == (4, ["start", "run", "finish"])


def test_operators_see_awaited_values(root):
    class Rules(root):
        @primary("and", of="allows")
        def quick(self):
            return True

        @primary("and", of="allows")
        async def slow(self):
            return False

    assert asyncio.run(Rules().allows()) is False


def test_a_sync_wrapper_of_an_async_primary_is_awaited(root, log):
    def passing_on(function):
        return functools.wraps(function)(lambda *args: function(*args))

    class Job(root):
        @passing_on
        async def run(self):
            log.append("run")

        @after("run")
        def finish(self):
            log.append("finish")

    asyncio.run(Job().run())
    assert log == ["run", "finish"]


@pytest.fixture
def hooked(root, log):
    class Hooked(root):
        @before("items")
        def start(self):
            log.append("start")

        @after("items")
        def finish(self):
            log.append("finish")

    return Hooked


def test_generators_pass_send_throw_and_close_through(hooked, log):
    class Base(hooked):
        def items(self):
            try:
                log.append((yield 1))
                yield 2
            except KeyError:
                yield "caught"
            finally:
                log.append("closed")
            return "value"

    class Child(Base):
        def items(self):
            return (yield from super().items())

        @around("items")
        def outer(self, call_next):
            return (yield from call_next())

    items = Child().items()
    assert inspect.isgeneratorfunction(Child.items)
    assert log == []
    assert (next(items), items.send("sent"), items.throw(KeyError())) == (1, 2, "caught")
    with pytest.raises(StopIteration, match="value"):
        next(items)
    assert log == ["start", "sent", "closed", "finish"]
    log.clear()
    items = Child().items()
    next(items)
    items.close()
    assert log == ["start", "closed"]


def test_async_generators_pass_send_throw_and_close_through(hooked, log):
    class Base(hooked):
        async def items(self):
            try:
                log.append((yield 1))
                yield 2
            except KeyError:
                yield "caught"
            finally:
                log.append("closed")

    class Child(Base):
        async def items(self):
            async for item in super().items():
                yield item

        @around("items")
        async def outer(self, call_next):
            async for item in call_next():
                yield -item

    async def main():
        items = Base().items()
        seen = [await anext(items), await items.asend("sent"), await items.athrow(KeyError())]
        await items.aclose()
        assert (seen, log) == ([1, 2, "caught"], ["start", "sent", "closed"])
        log.clear()
        return [item async for item in Child().items()]

    assert inspect.isasyncgenfunction(Base.items)
    assert (asyncio.run(main()), log) == ([-1, -2], ["start", None, "closed", "finish"])


def test_a_context_manager_primary_is_not_taken_for_a_generator(hooked):
    class Source(hooked):
        @contextlib.contextmanager
        def items(self):
            yield 1

    with Source().items() as item:
        assert item == 1
