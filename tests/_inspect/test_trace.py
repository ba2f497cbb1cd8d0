import asyncio
import functools
import re
import types

import pytest

from mcombo import Group, after, around, before, combination, forms, primary, qualified, trace


def shown(recorded):
    text = re.sub(r" +\d+\.\d+ ms", "", str(recorded))
    return [re.sub(r"(?<=\S) {2,}(?![├└│])", " ", line) for line in text.splitlines()]


def test_it_shows_which_operand_decided(root):
    class Order(root):
        @primary("and", of="ok")
        def paid(self, limit):
            return True

        @primary("and", of="ok")
        def small(self, limit):
            return limit > 5

        @primary("and", of="ok")
        def last(self):
            return "yes"

    with trace(Order, "ok") as recorded:
        Order().ok(1)
        Order().ok(9)
    Order().ok(2)
    assert shown(recorded) == [
        "Order.ok(1) -> False",
        "├─ and Order.paid(1) -> True",
        "└─ and Order.small(1) -> False <- decided",
        "Order.ok(9) -> 'yes'",
        "├─ and Order.paid(9) -> True",
        "├─ and Order.small(9) -> True",
        "└─ and Order.last() -> 'yes' <- decided",
    ]


def test_nesting_super_and_exceptions(root):
    class Foreign:
        def save(self, force):
            raise KeyError(force)

    class Base(Foreign, *{root} - {object}):
        def save(self, force):
            super().save(force=force)

        @around("save")
        def forgive(self, call_next, force):
            try:
                call_next(force + 1)
            except KeyError:
                return "forgiven"

    class Order(Base):
        def save(self, force):
            super().save(force)

    original = [dict(vars(cls)) for cls in Order.__mro__]
    with trace(Order, "save") as recorded:
        Order().save(1)
        Base().save(1)
    assert [dict(vars(cls)) for cls in Order.__mro__] == original
    assert shown(recorded) == [
        "Order.save(1) -> 'forgiven'",
        "└─ around Base.forgive(1) -> 'forgiven'",
        "   └─ primary Order.save(2) raised KeyError(2)",
        "      └─ via super() Base.save(2) raised KeyError(2)",
        "         └─ via super() Foreign.save(force=2) raised KeyError(2)",
    ]
    assert recorded.calls[0].seconds > recorded.calls[1].seconds > 0


@pytest.mark.parametrize("dress", [lambda function: function, classmethod, property])
def test_a_method_with_no_hooks(dress):
    class Base:
        @dress
        def size(self):
            return 1

    with trace(Base, "size") as recorded:
        found = Base().size
        assert (found if dress is property else found()) == 1
    assert shown(recorded) == ["Base.size() -> 1"]


def test_async_calls_keep_their_own_trees():
    class Job:
        async def run(self, size):
            await asyncio.sleep(0)
            return size

        @after("run")
        def done(self): ...

    async def main():
        return await asyncio.gather(Job().run(1), Job().run(2))

    with trace(Job, "run") as recorded:
        assert asyncio.run(main()) == [1, 2]
    assert shown(recorded)[3:] == [
        "Job.run(2) -> 2",
        "├─ primary Job.run(2) -> 2",
        "└─ after Job.done() -> None",
    ]


def test_generators():
    class Source:
        def items(self):
            yield 1
            return "end"

        async def stream(self):
            yield 1

        @after("items")
        @after("stream")
        def done(self): ...

    async def main():
        return [item async for item in Source().stream()]

    with trace(Source, "items") as items, trace(Source, "stream") as stream:
        assert list(Source().items()) == asyncio.run(main()) == [1]
    assert [(call.method.name, call.value) for call in items] == [("items", "end"), ("done", None)]
    assert [(call.method.name, call.exception) for call in stream] == [
        ("stream", None),
        ("done", None),
    ]


@pytest.mark.parametrize("is_async", [True, False])
def test_afters_stay_behind_a_decorated_generator(log, is_async):
    async def stream(self):
        log.append("row")
        yield 1

    def rows(self):
        log.append("row")
        yield 1

    inner = stream if is_async else rows

    class Feed:
        rows = functools.wraps(inner)(lambda self: inner(self))

        @after("rows")
        def close(self):
            log.append("close")

    async def read():
        return [each async for each in Feed().rows()] if is_async else list(Feed().rows())

    with trace(Feed, "rows"):
        assert asyncio.run(read()) == [1]
    assert log == ["row", "close"]


def test_a_generator_based_coroutine_can_still_be_awaited():
    class Job:
        @types.coroutine
        def run(self):
            yield
            return 1

        @before("run")
        def check(self): ...

    async def main():
        return await Job().run()

    with trace(Job, "run"):
        assert asyncio.run(main()) == 1


def test_a_generator_with_a_precondition():
    @combination(register=False, checks=Group(("check",)), main=Group((), required=True))
    def guarded(checks, main):
        return forms.progn(*checks, forms.chain(main))

    class Feed:
        def rows(self):
            yield 1

        @qualified("check", of="rows", combination=guarded)
        def is_open(self): ...

    with trace(Feed, "rows") as recorded:
        assert list(Feed().rows()) == [1]
    assert len(list(recorded)) == 2
