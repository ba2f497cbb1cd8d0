import asyncio
import contextlib

import pytest

from mcombo import Combination, CombinationError, after, around, before, explain, muted, primary
from mcombo.recipes import gather, nested, pipeline


def test_recipes_reserve_no_name():
    with pytest.raises(CombinationError, match="no combination"):
        Combination.named("gather")


@pytest.mark.parametrize("is_async", [False, True])
def test_pipeline_changes_only_the_first_argument(root, log, made_async, is_async):
    style = made_async if is_async else lambda function: function

    class Field(root):
        @primary(pipeline)
        @style
        def clean(self, text, gap="-"):
            return text.strip()

    class Slug(Field):
        @primary(pipeline)
        def clean(self, text, gap="-"):
            return text.replace(" ", gap)

        @before("clean")
        def note(self, text):
            log.append(text)

        @after("clean")
        def report(self, text, *, result):
            log.append((text, result))

    def clean(*args, **kwargs):
        value = Slug().clean(*args, **kwargs)
        return asyncio.run(value) if is_async else value

    assert clean(" a b", "+") == clean(gap="+", text="a b ") == "a+b"
    assert log[:2] == [" a b", (" a b", "a+b")]
    assert [m.owner for m in explain(Slug, "clean").methods[1:3]] == [Field, Slug]
    with muted(Slug):
        assert (clean("a b"), len(log)) == ("a-b", 4)
    with pytest.raises(TypeError):
        clean(txt="a")


def test_gather_runs_concurrently_and_lists_most_specific_first(root):
    class Base(root):
        @primary(gather)
        async def fetch(self, ready):
            ready.set()
            return "base"

    class Child(Base):
        @primary(gather)
        async def fetch(self, ready):
            await ready.wait()
            return "child"

        @primary(gather, of="fetch")
        def cached(self):
            return "sync"

        @around("fetch")
        async def limit(self, call_next):
            return await asyncio.wait_for(call_next(), 5)

    assert asyncio.run(Child().fetch(asyncio.Event())) == ["child", "sync", "base"]


def test_gather_cancels_the_rest_and_raises_the_error_itself(log):
    class Job:
        @primary(gather, of="run")
        async def slow(self):
            try:
                await asyncio.Event().wait()
            finally:
                await asyncio.sleep(0)
                log.append("cancelled")

        @primary(gather, of="run")
        async def failing(self):
            raise KeyError

        @after("run", on="error")
        def report(self, *, error):
            log.append(type(error))

    with pytest.raises(KeyError):
        asyncio.run(Job().run())
    assert log == ["cancelled", KeyError]


@pytest.fixture
def logged(log):
    @contextlib.contextmanager
    def manager(name):
        log.append(f"enter {name}")
        try:
            yield name
        finally:
            log.append(f"leave {name}")

    return manager


def test_nested_enters_base_first_and_runs_afters_on_leaving(root, log, logged):
    class Base(root):
        @primary(nested)
        def opened(self, name):
            return logged(name)

    class Child(Base):
        @primary(nested)
        def opened(self):
            return logged("child")

        @after("opened", on="always")
        def close(self, *, error):
            log.append(type(error))

    with pytest.raises(KeyError), Child().opened("base") as entered:
        log.append(entered)
        raise KeyError
    inside = ["enter child", ["base", "child"], "leave child"]
    assert log == ["enter base", *inside, "leave base", KeyError]


def test_nested_takes_async_managers_and_hooks(log, logged):
    class Pool:
        @primary(nested, of="opened")
        def plain(self):
            return logged("plain")

        @primary(nested, of="opened")
        @contextlib.asynccontextmanager
        async def remote(self):
            yield "remote"

        @before("opened")
        async def wake(self):
            log.append("before")

    async def use():
        async with Pool().opened() as entered:
            log.append(entered)

    asyncio.run(use())
    assert log == ["before", "enter plain", ["plain", "remote"], "leave plain"]
    with pytest.raises(TypeError, match="async with"), Pool().opened():
        pass


def test_nested_takes_any_number_of_managers():
    def giving(number):
        return primary(nested, of="opened")(lambda self: contextlib.nullcontext(number))

    Many = type("Many", (), {f"m{number}": giving(number) for number in range(25)})

    async def use():
        async with Many().opened() as entered:
            return entered

    with Many().opened() as entered:
        assert entered == asyncio.run(use()) == [*range(25)]


def test_stages_may_call_their_first_argument_what_they_like():
    class Base:
        @primary(pipeline)
        def clean(self, text, *, end=""):
            return text.strip()

    class Child(Base):
        @primary(pipeline)
        def clean(self, stripped, *, end=""):
            return stripped + end

    assert Child().clean(" a ", end="!") == "a!"
