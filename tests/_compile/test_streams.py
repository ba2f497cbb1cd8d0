"""Arounds on generators, async generators and context managers."""

import asyncio
import contextlib
import functools
import inspect
from unittest import mock

import pytest

import mcombo
from mcombo import CombinationError, CombinationWarning, add_method, after, around, audit
from tests.surroundings import plainly


def passing_on(function):
    return functools.wraps(function)(lambda *args, **kwargs: function(*args, **kwargs))


class Reader:
    """Takes a generator's steps, or an async generator's in one event loop."""

    def __init__(self, runner, stream):
        self.runner, self.stream, self.is_async = runner, stream, inspect.isasyncgen(stream)

    def do(self, name, *args):
        if not self.is_async:
            return getattr(self.stream, name)(*args)

        async def step():
            return await getattr(self.stream, f"a{name}")(*args)

        return self.runner.run(step())

    def rest(self):
        items = []
        with contextlib.suppress(StopIteration, StopAsyncIteration):
            while True:
                items.append(self.do("send", None))
        return items


@pytest.fixture(params=["sync", "async"])
def rows(request, log):
    def rows(self, fails=False):
        try:
            log.append((yield 1))
            if fails:
                raise OSError
            yield 2
        finally:
            log.append("closed")

    async def live_rows(self, fails=False):
        try:
            log.append((yield 1))
            if fails:
                raise OSError
            yield 2
        finally:
            log.append("closed")

    return rows if request.param == "sync" else live_rows


@pytest.fixture(params=[lambda function: function, passing_on], ids=["bare", "decorated"])
def read(request, root, rows):
    def start(hook, surroundings=plainly, **arguments):
        cls = type("Export", (root,), {"rows": request.param(rows)})
        add_method(cls, "*", hook, "around")
        stack.enter_context(surroundings(cls, "rows"))
        return Reader(runner, cls().rows(**arguments))

    with asyncio.Runner() as runner, contextlib.ExitStack() as stack:
        yield start


@pytest.fixture
def bracket(log):
    def bracket(self):
        log.append("begin")
        try:
            return (yield)
        except BaseException as error:
            log.append(type(error))
            raise
        finally:
            log.append("end")

    return bracket


@pytest.mark.parametrize("surroundings", [plainly, mcombo.trace])
def test_the_yield_lasts_for_the_whole_iteration(read, bracket, log, surroundings):
    reader = read(bracket, surroundings)
    assert (reader.do("send", None), log) == (1, ["begin"])
    assert (reader.do("send", "sent"), reader.rest()) == (2, [])
    assert log == ["begin", "sent", "closed", "end"]


def test_an_early_close_arrives_at_the_yield(read, bracket, log):
    reader = read(bracket)
    reader.do("send", None), reader.do("close")
    assert log == ["begin", "closed", GeneratorExit, "end"]


def test_errors_arrive_at_the_yield(read, bracket, log):
    with pytest.raises(OSError):
        read(bracket, fails=True).rest()
    reader = read(bracket)
    with pytest.raises(KeyError):
        reader.do("send", None), reader.do("throw", KeyError())
    assert log == ["begin", None, "closed", OSError, "end", "begin", "closed", KeyError, "end"]


def test_an_around_may_end_a_failed_stream_quietly(read):
    def forgiving(self):
        with contextlib.suppress(OSError):
            return (yield)

    assert read(forgiving, fails=True).rest() == [1]


def test_a_cache_cannot_empty_a_stream(read):
    def cache(self):
        return "known" or (yield)

    with pytest.raises(CombinationError, match="returned without yielding"):
        read(cache).rest()


def test_a_retry_cannot_repeat_items(read, log):
    def retry(self):
        for _ in range(3):
            with contextlib.suppress(Exception):
                return (yield)

    with pytest.raises(CombinationError, match="second time"):
        read(retry, fails=True).rest()
    assert log == [None, "closed"]


def test_the_method_stays_a_generator_and_starts_with_its_first_item(rows, bracket, log):
    cls = type("Export", (), {"rows": rows})
    add_method(cls, "rows", bracket, "around")
    cls().rows()
    assert (inspect.isasyncgenfunction(cls.rows), log) == (inspect.isasyncgenfunction(rows), [])
    assert inspect.isgeneratorfunction(cls.rows) == inspect.isgeneratorfunction(rows)


@pytest.mark.parametrize("in_place", [False, True])
def test_the_yield_gives_the_return_value(root, log, in_place):
    class Export(root):
        def rows(self, count):
            yield from range(count)
            return count

        @around("rows", in_place=in_place)
        def doubled(self):
            return 2 * (yield)

        @around("rows", when=lambda self, count: count > 1)
        def plus_one(self):
            return 1 + (yield)

        @after("rows")
        def done(self):
            log.append("done")

    class Relay(Export):
        def rows(self, *args):
            return super().rows(*args)

    def collected(stream):
        log.append((yield from stream))

    assert [list(collected(cls().rows(1))) for cls in (Export, Relay)] == [[0], [0]]
    assert log == ["done", 2] * 2
    assert list(collected(Export().rows(2))) == [0, 1] and log[-1] in (5, 6)


def test_a_decorator_that_collects_the_items_gives_its_list(bracket, log):
    class Export:
        @(lambda function: functools.wraps(function)(lambda self: list(function(self))))
        def rows(self):
            yield 1

    add_method(Export, "*", bracket, "around")
    assert (Export().rows(), log) == ([1], ["begin", "end"])


def test_a_mock_of_a_stream_gives_its_value(root, bracket, log):
    class Export(root):
        def rows(self):
            yield 1

    child = type("Child", (Export,), {})
    add_method(child, "*", bracket, "around")
    with mock.patch.object(Export, "rows", return_value=iter([5])):
        assert (list(child().rows()), log) == ([5], ["begin", "end"])


def test_a_manager_that_only_the_call_shows_is_refused_there(bracket):
    class Export:
        @(lambda function: functools.wraps(function)(lambda self: contextlib.nullcontext()))
        def opened(self):
            yield

    add_method(Export, "*", bracket, "around")
    with pytest.raises(CombinationError, match="context manager"):
        Export().opened()


def delegating(self, call_next):
    yield from call_next()


@pytest.mark.parametrize(
    ("primary", "hook"),
    [
        (lambda self: [1], delegating),
        (contextlib.contextmanager(lambda self: (yield)), delegating),
        (lambda self: 1, contextlib.contextmanager(delegating)),
    ],
)
def test_a_patterns_around_that_changes_the_sort_of_a_method_warns(primary, hook):
    with pytest.warns(CombinationWarning, match="turns Export.count into one"):
        add_method(type("Export", (), {"count": primary}), "*", hook, "around")


def in_finally(self, call_next):
    try:
        return call_next()
    finally:
        self.commit()


def in_with(self, call_next):
    with self.lock:
        result = call_next()
    return result


def in_a_later_line(self, call_next):
    if self.is_timed:
        result: object = call_next()
    self.stop_the_clock()
    return result


def checking_first(self, call_next):
    with self.lock:
        self.check()
    result = call_next()
    return result


def consuming(self, call_next):
    with self.lock:
        return list(call_next())


@pytest.mark.parametrize("dress", [lambda function: function, contextlib.contextmanager])
@pytest.mark.parametrize("hook", [in_finally, in_with, in_a_later_line, checking_first, consuming])
def test_audit_reports_an_around_that_ends_early(hook, dress):
    class Export:
        @dress
        def rows(self):
            yield 1

        def count(self):
            return 1

    add_method(Export, "*", hook, "around")
    expected = ["ends-early"] if hook.__name__.startswith("in_") else []
    assert [each.code for each in audit(Export)] == expected
