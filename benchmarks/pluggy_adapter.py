"""CombinedPluginManager beside pluggy's own, and beside apluggy for async hooks."""

import asyncio
import time

import apluggy
import pluggy

from benchmarks.measure import compare, print_table, time_statements, timed
from mcombo import generic
from mcombo_pluggy import CombinedPluginManager

hookspec, hookimpl = pluggy.HookspecMarker("bench"), pluggy.HookimplMarker("bench")
KINDS = (pluggy.PluginManager, CombinedPluginManager)


class Spec:
    @hookspec
    def price(self, item, count): ...

    @hookspec
    async def fetch(self, item): ...

    @hookspec
    @generic("and")
    def allows(self, item): ...


class Plugin:
    @hookimpl
    def price(self, item, count):
        return count

    @hookimpl
    async def fetch(self, item):
        return item

    @hookimpl
    def allows(self, item):
        return True


class Wrapper:
    @hookimpl(wrapper=True)
    def price(self):
        return (yield)


def manager_with(kind, count, *others):
    manager = kind("bench")
    manager.add_hookspecs(Spec)
    for plugin in (*(Plugin() for _ in range(count)), *others):
        manager.register(plugin)
    return manager


def calls(statement, *arguments):
    rivals = {kind: (statement, {"pm": manager_with(kind, *arguments)}) for kind in KINDS}
    assert len({repr(eval(*rival)) for rival in rivals.values()}) == 1
    return time_statements(rivals).values()


def awaited_calls(count):
    theirs = manager_with(apluggy.PluginManager, count).ahook
    ours = manager_with(CombinedPluginManager, count).hook

    async def sample(hooks):
        start = time.perf_counter()
        for _ in range(50):
            assert await hooks.fetch(item=1) == [1] * count
        return (time.perf_counter() - start) / 50

    with asyncio.Runner() as runner:
        samplers = {
            "theirs": lambda: runner.run(sample(theirs)),
            "ours": lambda: runner.run(sample(ours)),
        }
        return compare(samplers, 40).values()


def registering(count):
    return compare({kind: timed(manager_with, kind, count) for kind in KINDS}, 5).values()


def main():
    price = "pm.hook.price(item=1, count=2)"
    results = {
        "Call, 3 implementations": ("pluggy", calls(price, 3)),
        "Call, 10 implementations": ("pluggy", calls(price, 10)),
        "Call, 3 and a wrapper": ("pluggy", calls(price, 3, Wrapper())),
        "Call, 10 and a wrapper": ("pluggy", calls(price, 10, Wrapper())),
        "Async call, 3 implementations": ("apluggy", awaited_calls(3)),
        "Async call, 10 implementations": ("apluggy", awaited_calls(10)),
        "Register 1,000 plugins": ("pluggy", registering(1000)),
    }
    rows = [
        [what, rival, f"{theirs * 1e6:.1f}", f"{ours / theirs:.2f}"]
        for what, (rival, (theirs, ours)) in results.items()
    ]
    print_table(f"pluggy {pluggy.__version__}", ["what", "beside", "its µs", "ratio"], rows)
