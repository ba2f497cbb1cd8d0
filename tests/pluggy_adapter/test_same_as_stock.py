"""Ordinary plugins behave under our manager exactly as under pluggy's."""

import abc
import asyncio
import functools
import warnings

import pluggy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcombo import before
from mcombo_pluggy import CombinedPluginManager
from tests.pluggy_adapter.conftest import hookimpl, hookspec, manager_with

# None yields twice: pluggy then leaves the outer wrappers to the garbage collector.
BODIES = {
    "": ["return {n}", "return None", "return 0", "raise KeyError({n})"],
    "wrapper": [
        "return (yield)",
        "return [{n}, (yield)]",
        "yield; raise KeyError({n})",
        "raise KeyError({n}); yield",
        "try: return (yield)\n        except KeyError: return 'caught'",
        "return; yield",
    ],
    "hookwrapper": [
        "trace.append(repr((yield).exception))",
        "(yield).force_result({n})",
        "yield; raise KeyError({n})",
        "return; yield",
    ],
}
plugins = st.sampled_from(["", "", "", "wrapper", "hookwrapper"]).flatmap(
    lambda kind: st.tuples(
        st.just("register"),
        st.just(kind),
        st.sampled_from(BODIES[kind]),
        st.sampled_from(["", "a", "b, a", "a, b", "a, c=7", "a, d=8", "*rest, **more"]),
        st.sampled_from(["", "", "tryfirst", "trylast"]),
    )
)
arguments = st.sampled_from(
    [{"a": 1, "b": 2}] * 4 + [{"a": 1}, {"a": 1, "b": 2, "c": 3}, {"a": 1, "b": 2, "d": 4, "e": 5}]
)
steps = st.lists(
    st.one_of(
        plugins,
        plugins.map(tuple),
        st.tuples(st.sampled_from(["call", "call", "extra", "subset"]), arguments),
        st.tuples(st.sampled_from(["unregister", "block"]), st.integers(0, 6)),
        st.just(("monitor",)),
    ),
    min_size=4,
    max_size=16,
)


def make_plugin(number, trace, kind, body, parameters, position):
    options = ", ".join(f"{option}=True" for option in (kind, position) if option)
    source = f"""class Plugin:
    @hookimpl({options})
    def f(self, {parameters}):
        trace.append(({number}, {{k: v for k, v in locals().items() if k != "self"}}))
        {body.format(n=number)}"""
    exec(source, names := {"hookimpl": hookimpl, "trace": trace})
    return names["Plugin"]()


def play(kind, steps, firstresult, is_async=False, is_placed=True):
    source = f"class Spec:\n @spec\n {'async ' * is_async}def f(self, a, b, c=6): ..."
    exec(source, names := {"spec": hookspec(firstresult=firstresult)})
    manager, trace, undo = kind("test"), [], None
    manager.add_hookspecs(names["Spec"])
    hook = manager.hook.f

    def observe(call):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                trace.append(asyncio.run(call()) if is_async else call())
            except Exception as error:
                trace.append(repr(error))
        trace.append(
            [
                (
                    each.category,
                    str(each.message),
                    is_placed and not undo and each.filename == __file__,
                )
                for each in caught
            ]
        )

    for number, (action, *details) in enumerate([*steps, ("call", {"a": 1, "b": 2})]):
        match action, details:
            case "register", _:
                manager.register(make_plugin(number, trace, *details), f"p{number}")
            case "unregister", [index]:
                manager.unregister(name=f"p{index}")
            case "block", [index]:
                manager.set_blocked(f"p{index}")
            case "monitor", _ if undo:
                undo = undo()
            case "monitor", _:
                undo = manager.add_hookcall_monitoring(
                    lambda *_: trace.append("in"), lambda *_: None
                )
            case "call", [kwargs]:
                observe(lambda kwargs=kwargs: hook(**kwargs))
            case "extra", [kwargs]:
                observe(lambda kwargs=kwargs: hook.call_extra([lambda a: -a], kwargs))
            case "subset", [kwargs]:
                left_out = [plugin for _, plugin in manager.list_name_plugin()[:1] if plugin]
                subset = manager.subset_hook_caller("f", left_out)
                observe(lambda kwargs=kwargs, subset=subset: subset(**kwargs))
    return trace


seeded = settings(derandomize=True, max_examples=120, deadline=None, database=None)


@seeded
@given(steps, st.booleans())
def test_no_difference(steps, firstresult):
    expected = play(pluggy.PluginManager, steps, firstresult)
    assert play(CombinedPluginManager, steps, firstresult) == expected


@seeded
@given(steps, st.booleans())
def test_an_async_spec_gives_the_same_once_awaited(steps, firstresult):
    # A combined hook refuses a call that lacks an argument before any plugin has run.
    complete = [step for step in steps if step[-1] != {"a": 1}]
    expected = play(pluggy.PluginManager, complete, firstresult, is_placed=False)
    assert (
        play(CombinedPluginManager, complete, firstresult, is_async=True, is_placed=False)
        == expected
    )


@pytest.mark.parametrize("has_hook", [False, True])
def test_an_abstract_implementation_runs_every_time(has_hook):
    class Spec:
        @hookspec
        def f(self): ...

    class Plugin:
        @hookimpl
        @abc.abstractmethod
        def f(self):
            return 1

    class Other:
        @before("f")
        @hookimpl(specname="f")
        def note(self): ...

    manager = manager_with(Spec, Plugin(), *[Other()] * has_hook)
    assert [manager.hook.f() for _ in range(5)] == [[1]] * 5


@pytest.mark.parametrize("getter", [property, functools.cached_property])
def test_registering_reads_no_more_properties_than_pluggy_does(getter, log):
    class Plugin:
        @hookimpl
        def start(self): ...

        @getter
        def connection(self):
            log.append("read")

        @before("connection")
        def note(self): ...

    pluggy.PluginManager("test").register(Plugin())
    stock = len(log)
    CombinedPluginManager("test").register(Plugin())
    assert len(log) - stock <= stock
