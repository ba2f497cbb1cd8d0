"""A call returns what its primary returns, and what needs awaiting is awaited."""

import asyncio
import contextlib
import datetime
import functools
import inspect
import sysconfig
import types
from pathlib import Path

import pytest

from mcombo import CombinationError, add_method, after, before, primary


def wrapping(handle):
    return lambda function: functools.wraps(function)(lambda *args: handle(function(*args)))


passing_on, blocking = wrapping(lambda value: value), wrapping(asyncio.run)
spawning = wrapping(asyncio.ensure_future)


def run(awaitable_of):
    async def main():
        return await awaitable_of()

    return asyncio.run(main())


@pytest.mark.parametrize("role", ["before", "after", "around"])
def test_a_wrapper_may_block_collect_or_spawn(root, role):
    class Base(root):
        async def get(self): ...

        def rows(self):
            yield 0

    class Client(Base):
        @blocking
        async def get(self):
            return 1

        @wrapping(list)
        def rows(self):
            yield 2

        @spawning
        async def start(self):
            return 3

    for cls, name in (Base, "rows"), (Client, "get"), (Client, "start"):
        function = (lambda self, call_next: call_next()) if role == "around" else (lambda self: 0)
        add_method(cls, name, function, role)

    async def main():
        task = Client().start()
        return type(task), await task

    assert (Client().get(), Client().rows(), asyncio.run(main())) == (1, [2], (asyncio.Task, 3))
    assert not inspect.iscoroutinefunction(Client.get)


@pytest.mark.parametrize("wrapper", [passing_on, spawning, blocking])
def test_wrapped_operands_are_awaited_only_if_they_need_it(root, wrapper):
    class Rules(root):
        @primary("and", of="allows")
        def is_open(self):
            return True

        @primary("and", of="allows")
        @wrapper
        async def is_owner(self):
            await asyncio.sleep(0)
            return False

        @primary("and", of="allows")
        def never(self):
            raise AssertionError

    assert (Rules().allows() if wrapper is blocking else run(Rules().allows)) is False


@pytest.mark.parametrize("wrapper", [passing_on, spawning])
@pytest.mark.parametrize("on_primary", [lambda function: function, passing_on])
def test_a_wrapped_async_guard_is_awaited(root, wrapper, on_primary):
    class Order(root):
        @on_primary
        async def save(self): ...

        @before("save")
        @wrapper
        async def guard(self):
            raise PermissionError

    with pytest.raises(PermissionError):
        run(Order().save)


def test_a_wrapped_async_hook_on_a_sync_method_must_block(root, log):
    class Order(root):
        def save(self): ...

        def load(self): ...

        @before("save")
        @blocking
        async def blocks(self):
            log.append("ran")

        @before("load")
        @passing_on
        async def does_not(self): ...

    Order().save()
    assert log == ["ran"]
    with pytest.raises(CombinationError, match=r"Order\.does_not .*can't await it"):
        Order().load()


def test_what_plain_defs_give_in_an_async_method(root, log):
    async def note(word):
        log.append(word)

    class Job(root):
        @primary("list", before_after=True)
        async def run(self):
            log.append("run")

        @primary("list", of="run")
        def future(self):
            return asyncio.ensure_future(asyncio.sleep(0, "future"))

        @before("run")
        def coroutine(self):
            return note("coroutine")

        @before("run")
        def task(self):
            return asyncio.ensure_future(note("task"))

    assert (run(Job().run), log) == ([None, "future"], ["coroutine", "run", "task"])


@pytest.fixture
def noted(root, log):
    class Noted(root):
        @after("run")
        def done(self, *, result):
            log.append(("done", result))

        @after("run", on="error")
        def failed(self, *, error):
            log.append(("failed", type(error)))

    return Noted


def test_afters_wait_for_a_coroutine_that_a_plain_primary_returns(noted, log):
    async def divide(by):
        log.append("work")
        return 1 // by

    class Job(noted):
        def run(self, by):
            return divide(by)

    assert asyncio.run(Job().run(1)) == 1
    with pytest.raises(ZeroDivisionError):
        asyncio.run(Job().run(0))
    assert log == ["work", ("done", 1), "work", ("failed", ZeroDivisionError)]


def test_afters_wait_for_a_context_managers_exit(noted, log):
    class Session(noted):
        @contextlib.contextmanager
        def run(self):
            yield "entered"
            log.append("exit")

    class Child(Session):
        def run(self):
            return super().run()

    with pytest.raises(KeyError), Child().run() as entered:
        raise KeyError(entered)
    decorated = Session().run()(lambda: log.append("body"))
    decorated()
    decorated()
    assert log == [("failed", KeyError), *["body", "exit", ("done", "entered")] * 2]


def test_afters_wait_for_an_async_context_manager_and_a_wrapped_generator(noted, log):
    class Session(noted):
        @contextlib.asynccontextmanager
        async def run(self):
            yield

    class Rows(noted):
        @passing_on
        def run(self):
            yield log.append("row")

    async def main():
        async with Session().run():
            log.append("body")

    asyncio.run(main())
    list(Rows().run())
    assert log == ["body", ("done", None), "row", ("done", None)]


def test_a_generator_made_awaitable_stays_so(noted, log):
    class Trap(noted):
        @types.coroutine
        def run(self):
            yield
            return 1

    assert (run(Trap().run), log) == (1, [("done", 1)])


def test_c_code_that_imports(hook):
    day = type("Day", (datetime.date,), {})
    hook(day, "strftime")
    assert day(2020, 1, 2).strftime("%Y") == "2020"


@pytest.mark.skipif(
    not Path(sysconfig.get_path("include"), "Python.h").exists(),
    reason="this Python has no headers",
)
def test_cython(python_in):
    python_in(
        *"-m Cython.Build.Cythonize -i3q compiled.py".split(),
        compiled="""
        from mcombo import before
        class Guarded:
            async def save(self, size, force=False): return size
            @before("save")
            async def guard(self, force): print("guard", force)
        """,
    )
    program = "import asyncio, compiled; print(asyncio.run(compiled.Guarded().save(3)))"
    assert python_in("-c", program) == "guard False\n3\n"
