"""Afters that see the result or the error, in every style and under every kind of combination."""

import asyncio
import contextlib

import pytest

import mcombo
from mcombo import CombinationError, Group, add_method, after, before, combination, forms, primary


@combination(befores=Group(("before",)), main=Group((), required=True), afters=Group(("after",)))
def in_a_row(befores, main, afters):
    return forms.progn(*befores, forms.prog1(forms.chain(main), forms.progn(*afters)))


async def drain(items):
    return [item async for item in items]


STYLES = {
    "sync": ("def", "", lambda value: value),
    "async": ("async def", "", asyncio.run),
    "generator": ("def", "yield", list),
    "async generator": ("async def", "yield", lambda items: asyncio.run(drain(items))),
}
CHOICES = [
    "",
    "@mcombo.primary('progn', before_after=True)",
    "@mcombo.qualified(combination=in_a_row)",
]


@pytest.fixture(
    params=[*((s, "") for s in STYLES), *((s, c) for s in ("sync", "async") for c in CHOICES[1:])]
)
def job(request, root, log):
    """Run a job in which the named steps raise."""
    (keyword, pause, finish), decorator = STYLES[request.param[0]], request.param[1]

    def step(name, failing, *seen):
        log.append((name, *map(str, seen)) if seen else name)
        if name in failing:
            raise KeyError(name)

    names = {"mcombo": mcombo, "root": root, "step": step, "in_a_row": in_a_row}
    exec(
        f"""class Job(root):
        {decorator}
        {keyword} run(self, failing):
            step("run", failing)
            {pause}
        @mcombo.before("run")
        def start(self, failing): step("start", failing)
        @mcombo.after("run")
        def done(self, failing): step("done", failing)
        @mcombo.after("run", on="error")
        def undo(self, failing, *, error): step("undo", failing, error)
        @mcombo.after("run", on="always")
        def close(self, failing, *, error): step("close", failing, error)
        @mcombo.after("run")
        def last(self, failing): step("last", failing)""",
        names,
    )
    return lambda *failing: finish(names["Job"]().run(failing))


def test_success(job, log):
    job()
    assert log == ["start", "run", "done", ("close", "None"), "last"]


@pytest.mark.parametrize("count", [1, 2, 3])
def test_an_error_in_a_before_the_primary_or_an_earlier_after(job, log, count):
    ran = ["start", "run", "done"][:count]
    with pytest.raises(KeyError, match=ran[-1]) as caught:
        job(ran[-1])
    assert log == [*ran, ("undo", repr(ran[-1])), ("close", repr(ran[-1]))]
    assert caught.value.__context__ is None


def test_an_always_that_raises_runs_once(job, log):
    with pytest.raises(KeyError, match="close"):
        job("close")
    assert log == ["start", "run", "done", ("close", "None")]


def test_later_errors_chain_to_the_first(job, log):
    with pytest.raises(KeyError) as caught:
        job("run", "undo", "close")
    chain = caught.value, caught.value.__context__, caught.value.__context__.__context__
    assert [error.args[0] for error in chain] == ["close", "undo", "run"]
    assert log == ["start", "run", ("undo", "'run'"), ("close", "'undo'")]


def test_the_result_and_when(root, log):
    class Job(root):
        @primary("+", before_after=True)
        async def load(self, size):
            return size

        @primary("+", of="load")
        def one_more(self):
            return 1

        @after("load", when=lambda self, *, result: result > 2)
        def note(self, size, *, result, error):
            log.append((size, result, error))

    assert [asyncio.run(Job().load(size)) for size in (1, 2)] == [2, 3]
    assert log == [(2, 3, None)]


def test_a_primarys_own_parameter_wins(root, log):
    class Case(root):
        def run(self, result=None, **more):
            return "returned"

        @after("run")
        def note(self, *, result, error, **more):
            log.append((result, error, more))

    Case().run("given", error="mine", other=1)
    assert log == [("given", None, {"other": 1})]


def test_cancellation_counts_and_arounds_stay_outside(root, log):
    class Job(root):
        async def run(self):
            await asyncio.Event().wait()

        @after("run", on="error")
        async def undo(self, *, result, error):
            await asyncio.sleep(0)
            log.append((result, type(error)))

        @mcombo.around("run")
        async def outside(self, call_next):
            with contextlib.suppress(asyncio.CancelledError):
                await call_next()
            log.append("outside")

    async def main():
        task = asyncio.ensure_future(Job().run())
        await asyncio.sleep(0)
        task.cancel()
        await task

    asyncio.run(main())
    assert log == [(None, asyncio.CancelledError), "outside"]


def test_100_afters_that_always_run(root, log):
    hooks = {
        f"m{n}": after("run", on="always")(lambda self, n=n: log.append(n)) for n in range(100)
    }
    with pytest.raises(ZeroDivisionError):
        type("Job", (root,), {"run": lambda self: 1 / 0, **hooks})().run()
    assert log == list(range(100))


@pytest.mark.parametrize(
    ("hook", "on"), [(lambda self: None, "always"), (lambda self, *, result: None, "success")]
)
def test_a_combination_that_has_no_outcome_to_give(hook, on):
    @combination(main=Group(()), afters=Group(("after",)))
    def either(main, afters):
        return forms.or_(*main, *afters)

    class Job:
        @mcombo.qualified(combination=either)
        def run(self): ...

    with pytest.raises(CombinationError, match="needs the outcome"):
        add_method(Job, "run", hook, "after", on=on)


def test_bad_choices():
    with pytest.raises(CombinationError, match='Use "success"'):
        after("run", on="failure")(lambda self: None)
    with pytest.raises(CombinationError, match="only an after"):
        add_method(type("Job", (), {}), "run", lambda self: None, "before", on="error")
    with pytest.raises(TypeError, match="on"):
        before("run", on="error")
