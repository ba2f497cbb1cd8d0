"""Arounds that yield."""

import asyncio
import contextlib
import contextvars
import functools
import inspect
from unittest import mock

import asgiref.sync
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcombo
from mcombo import CombinationError, CombinationWarning, add_method, around
from tests.surroundings import SURROUNDINGS

BODIES = [
    "return NEXT",
    "return [ME, NEXT, NEXT]",
    "return NEXT if size else ME",
    "try: return NEXT\n  except KeyError as error: return [ME, str(error), NEXT]",
    "try: return NEXT\n  finally: log(-ME)",
    "value = NEXT; return value if size > 1 else None",
    "raise KeyError([ME, NEXT])",
]
HOOKS = st.tuples(st.sampled_from(BODIES), st.sampled_from(["", ", when=lambda s, size: size"]))


def defined(hooks, is_async, is_in_place, log, *, yields):
    define = "async def" if is_async else "def"
    lines = ["class C0:", f" {define} run(self, size, fail=0):", "  log((size, fail))"]
    lines += ["  if fail: raise KeyError(size)", "  return size"]
    for number, (body, when) in enumerate(hooks, 1):
        header, call = "def hook_ME(self, size)", "(yield)"
        if not yields:
            header = f"{define} hook_ME(self, call_next, size)"
            call = "(await call_next())" if is_async else "call_next()"
        text = f"class CME(C{number - 1}):\n @mcombo.around('run', in_place={is_in_place}{when})"
        text += f"\n {header}:\n  log(ME)\n  {body}"
        lines.append(text.replace("NEXT", call).replace("ME", str(number)))
    names = {"mcombo": mcombo, "log": log.append}
    exec("\n".join(lines), names)
    return names[f"C{len(hooks)}"]


@settings(derandomize=True, max_examples=120, deadline=None, database=None)
@given(
    st.lists(HOOKS, min_size=1, max_size=4),
    st.booleans(),
    st.booleans(),
    st.sampled_from(SURROUNDINGS),
)
def test_yield_is_call_next(hooks, is_async, is_in_place, inside):
    logs = [], []
    for log, yields in zip(logs, (True, False), strict=True):
        cls = defined(hooks, is_async, is_in_place, log, yields=yields)
        for size, options in (0, {}), (1, {"fail": 1}), (2, {}):
            try:
                with inside(cls, "run"):
                    value = cls().run(size, **options)
                    log.append(asyncio.run(value) if is_async else value)
            except KeyError as error:
                log.append((repr(error), repr(error.__context__)))
    assert logs[0] == logs[1]


def passing(self):
    return (yield)


def job(primary, hook=passing):
    cls = type("Job", (), {"run": primary})
    add_method(cls, "run", hook, "around")
    return cls()


def test_stop_iteration_passes_unchanged():
    error = StopIteration(1)

    def run(self):
        raise error

    with pytest.raises(StopIteration) as caught:
        job(run).run()
    assert caught.value is error


def test_cancellation_reaches_the_yield_in_its_own_context(log):
    current = contextvars.ContextVar("current", default=None)

    async def wait(self):
        log.append(current.get())
        await asyncio.sleep(60)

    def span(self):
        token = current.set("span")
        try:
            return (yield)
        finally:
            current.reset(token)
            log.append("ended")

    async def main():
        task = asyncio.create_task(job(wait, span).run())
        await asyncio.sleep(0)
        task.cancel()
        await asyncio.wait([task])
        return task.cancelled()

    assert (asyncio.run(main()), log) == (True, ["span", "ended"])


@pytest.mark.parametrize("blocks", [False, True])
def test_an_async_primary_under_a_sync_decorator(blocks):
    async def inner(self):
        await asyncio.sleep(0)
        return 1

    def doubled(self):
        return 2 * (yield)

    wrapper = (lambda self: asyncio.run(inner(self))) if blocks else (lambda self: inner(self))
    with pytest.warns(CombinationWarning, match="Make the decorator's wrapper `async def`"):
        value = job(functools.wraps(inner)(wrapper), doubled).run()
    assert (value if blocks else asyncio.run(value)) == 2


def forgetting(self):
    with contextlib.nullcontext():
        yield


async def streaming(self):
    yield


@pytest.mark.parametrize(
    ("primary", "hook", "words"),
    [
        (lambda self: 1, forgetting, r"return \(yield\)"),
        (lambda self: 1, streaming, "call_next"),
        (lambda self: 1, contextlib.contextmanager(passing), "call_next"),
        (contextlib.contextmanager(forgetting), passing, "call_next"),
        (contextlib.asynccontextmanager(streaming), passing, "call_next"),
    ],
)
def test_refusals(primary, hook, words):
    with pytest.raises(CombinationError, match=words):
        job(primary, hook)


def test_yielding_a_value_is_an_error_that_no_retry_swallows(log):
    def giving(self):
        with contextlib.suppress(Exception):
            return (yield 1)

    with pytest.raises(CombinationError, match="yields a value"):
        job(lambda self: log.append("ran"), giving).run()
    assert log == []


def test_a_plain_primarys_coroutine_is_closed():
    work = asyncio.sleep(0)
    with pytest.raises(CombinationError, match="returned a coroutine"):
        job(lambda self: work).run()
    assert inspect.getcoroutinestate(work) == inspect.CORO_CLOSED


def test_getters_classmethods_and_overrides(root):
    class Base(root):
        size = property(lambda self: 1)
        make = classmethod(lambda cls: 2)

        @around("size", "make")
        def scaled(self):
            return 10 * (yield)

    class Child(Base):
        def scaled(self):
            return 1 + (yield from Base.scaled(self))

    assert (Base().size, Base.make(), Child().size, Child.make()) == (10, 20, 11, 21)


def test_a_sync_around_sees_a_base_exception(log):
    def run(self):
        raise KeyboardInterrupt

    def noting(self):
        try:
            return (yield)
        except BaseException as error:
            log.append(type(error))
            raise

    with pytest.raises(KeyboardInterrupt):
        job(run, noting).run()
    assert log == [KeyboardInterrupt]


def test_a_refusal_at_the_call_arrives_at_the_yield(log):
    def rolling_back(self):
        try:
            return (yield)
        except CombinationError:
            log.append("rolled back")
            return "swallowed"

    with pytest.raises(CombinationError, match="returned a coroutine"):
        job(lambda self: asyncio.sleep(0), rolling_back).run()
    assert log == ["rolled back"]


async def own_value(self, _=None):
    return CURRENT.get()


CURRENT = contextvars.ContextVar("current", default=None)


@pytest.mark.parametrize("sort", ["singledispatch", "partial", "marked", "mock", "spy"])
def test_a_method_that_is_known_to_be_async_runs_its_around_in_one_task(root, sort):
    def spy(self, _):
        return own_value(self)

    primary = {
        "singledispatch": functools.singledispatchmethod(own_value),
        "partial": functools.partialmethod(own_value),
        "marked": asgiref.sync.markcoroutinefunction(lambda self, _: own_value(self)),
    }.get(sort, own_value)
    base = type("Base", (root,), {"run": primary})

    class Job(base):
        @around("*")
        def transaction(self):
            if CURRENT.get() is not None:
                return "joined"
            token = CURRENT.set(object())
            try:
                return (yield)
            finally:
                CURRENT.reset(token)

    async def main():
        return await asyncio.gather(Job().run(1), Job().run(1))

    if sort in ("mock", "spy"):
        base.run = spy if sort == "spy" else mock.AsyncMock(side_effect=lambda _: CURRENT.get())
    first, second = asyncio.run(main())
    assert type(first) is type(second) is object and first is not second


@pytest.mark.parametrize("raised", [ValueError, StopIteration])
def test_an_around_may_raise_its_own_runtime_error_over_the_primarys(root, raised):
    class Job(root):
        def run(self):
            raise raised

        @around("run")
        def translate(self):
            try:
                return (yield)
            except ValueError as error:
                raise RuntimeError("translated") from error
            except StopIteration:
                raise RuntimeError("translated") from None

    with pytest.raises(RuntimeError, match="translated"):
        Job().run()


@pytest.mark.parametrize("method", ["__enter__", "__aenter__"])
def test_a_decorator_that_makes_a_generator_a_manager_is_refused_at_the_call(root, method):
    def as_manager(function):
        return functools.wraps(function)(lambda self: type("Manager", (), {method: None})())

    class Job(root):
        @as_manager
        def run(self):
            yield

        @around("run")
        def wrap(self):
            return (yield)

    with pytest.raises(CombinationError, match="gave a context manager"):
        Job().run()
