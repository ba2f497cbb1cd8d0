"""In someone else's program we change nothing unasked, and say so if we can't do as asked."""

import asyncio
import inspect
import re
import sys
import types
from pathlib import Path

import pluggy
import pytest

from mcombo import (
    Call,
    CombinationError,
    CombinationWarning,
    Combined,
    add_method,
    after,
    around,
    before,
)
from mcombo_pluggy import combine_hooks
from tests import wheels
from tests.pluggy_adapter.conftest import giving, hookimpl, hookspec, manager_with
from tests.pluggy_adapter.test_live_managers import RETRY, Spec, ask, placed, run_pytest

OURS = "mcombo_pluggy.pytest_plugin"


@pytest.fixture(autouse=True, scope="module")
def calls_before_compiling():
    """One setting is enough here, as several of these tests start pytest."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mcombo_pluggy._private.CALLS_BEFORE_COMPILING", 0)
        yield


def hosted(spec, *plugins):
    return combine_hooks(manager_with(spec, *plugins, kind=pluggy.PluginManager))


def test_a_hook_that_uses_nothing_of_ours_is_left_alone():
    class Async:
        @hookspec
        @hookimpl
        async def f(self):
            return 1

    manager = hosted(Async, Async())
    for _ in range(5):
        assert [asyncio.run(each) for each in manager.hook.f()] == [1]
    assert type(manager.hook.f) is pluggy.HookCaller


def test_our_frames_have_a_name():
    class Walking:
        @hookimpl
        def f(self):
            return all(each.frame.f_globals["__name__"] for each in inspect.stack(0))

    assert ask(manager_with(Spec, Walking())) == [True]


def test_an_order_that_the_host_chose_is_kept():
    class Mixed:
        @hookimpl
        def f(self):
            return "mixed"

        @before("f")
        def own(self): ...

    manager = manager_with(Spec, giving(1), Mixed(), giving(2), kind=pluggy.PluginManager)
    held = manager.hook.f._hookimpls
    held[:] = held[1], held[2], held[0]
    assert ask(combine_hooks(manager)) == [1, 2, "mixed"]


@pytest.mark.parametrize("step", [1, -1])
def test_an_order_before_a_wrapper_gets_a_warning(step):
    class Shuffling:
        @hookimpl(wrapper=True)
        def f(self):
            return (yield)

    manager = hosted(Spec)
    with pytest.warns(CombinationWarning, match="can't run before Shuffling.f.*wrapper"):
        for name, plugin in [("other", Shuffling()), ("mine", placed(1, runs_before="other"))][
            ::step
        ]:
            manager.register(plugin, name)


@pytest.mark.parametrize("order", [{"runs_after": "other"}, {"priority": 1}])
def test_an_order_on_a_stock_manager_gets_a_warning(order):
    with pytest.warns(CombinationWarning, match="ignores its order.*combine_hooks"):
        manager_with(Spec, placed(1, **order), kind=pluggy.PluginManager)


@pytest.mark.parametrize(("name", "first"), [("cover", "cov"), ("cover.plugin", "cov"), ("x", 1)])
def test_a_name_matches_the_plugins_of_that_package(name, first):
    other = giving("cov")
    type(other).__module__ = "cover.plugin"
    manager = hosted(Spec, other)
    manager.register(placed(1, runs_after=name))
    assert ask(manager)[0] == first


@pytest.mark.parametrize("step", [1, -1])
def test_an_after_ahead_of_async_implementations_is_told_what_to_do(step, log):
    class Starting:
        @hookimpl
        async def f(self):
            log.append("body")

    class Early:
        @hookimpl
        @after("f")
        def note(self): ...

    class Advised:
        @hookimpl
        @around("f")
        def note(self, call_next):
            async def then(work):
                await work
                log.append("after")

            return list(map(then, call_next()))

    manager = hosted(Spec)
    with pytest.warns(CombinationWarning, match="before the body.*use a plain @around"):
        for plugin in [Starting(), Early()][::step]:
            manager.register(plugin)
    manager = hosted(Spec, Starting())
    manager.register(Advised())
    asyncio.run(*manager.hook.f(a=1, b=2))
    assert log == ["body", "after"]


def test_a_hook_that_the_instance_holds_gets_a_warning():
    with pytest.warns(CombinationWarning, match="plugin object itself"):
        hosted(Spec).register(types.SimpleNamespace(note=hookimpl(before("f")(lambda: None))))


def test_a_host_may_have_an_argument_called_call_next(log):
    class Middleware:
        @hookspec
        @hookimpl
        def handle(self, request, call_next):
            return call_next(request)

    class Guarded(Middleware):
        @hookimpl
        @around("handle")
        def note(self, call_next, request):
            return call_next(request + 1)

    assert manager_with(Middleware, Guarded()).hook.handle(request=1, call_next=str) == ["2"]


def test_call_next_keeps_what_it_is_not_given_and_refuses_a_stray():
    class Optional:
        @hookspec
        def f(self, a, b=1): ...

    class Plugin:
        @hookimpl
        @around("f")
        def outer(self, call_next, a, b=0):
            return call_next(**a)

        @hookimpl
        @around("f")
        def inner(self, call_next, *, b):
            return b

    hook = manager_with(Optional, Plugin()).hook.f
    assert (hook(a={}, b=5), hook(a={}), hook(a={"b": 7})) == (5, 1, 7)
    with pytest.raises(TypeError, match="'c'"):
        hook(a={"c": 7})


def test_a_generator_around_that_ignores_call_next_is_refused():
    class Wrapping:
        @hookimpl
        @around("f")
        def wrap(self, call_next):
            return (yield)

    with pytest.raises(pluggy.PluginValidationError, match="never uses call_next"):
        manager_with(Spec, Wrapping())


HISTORIC = """
import pytest
from mcombo import after, before

def pytest_configure(): print("own")

@pytest.hookimpl
@before("pytest_configure")
def pytest_early(): print("before")

@pytest.hookimpl
@after("pytest_addoption")
def pytest_more(parser): parser.addoption("--more", action="store_true")
"""


@pytest.mark.parametrize(
    ("conftest", "arguments"),
    [
        (HISTORIC, ["-p", OURS]),
        (f"{HISTORIC}pytest_plugins = ['{OURS}']", []),
        (f"pytest_plugins = ['mine', '{OURS}']", []),
        ("", ["-p", "mine", "-p", OURS]),
    ],
    ids=["flag", "listed", "listed-second", "flag-second"],
)
def test_each_way_of_turning_it_on_gives_the_same(tmp_path, conftest, arguments):
    (tmp_path / "mine.py").write_text(HISTORIC)
    done = run_pytest(tmp_path, conftest, "-s", "--more", "-Werror", *arguments)
    assert done.stdout.startswith("before\nown\n"), done.stdout + done.stderr
    assert "never runs" not in done.stdout + done.stderr


def test_forgetting_to_turn_it_on_is_told_in_pytests_summary(tmp_path):
    assert OURS in run_pytest(tmp_path, RETRY).stdout


def test_a_plugin_shipped_as_the_manual_shows(tmp_path):
    page = (Path(__file__).parents[2] / "docs/pluggy.md").read_text()
    package, site, project = (tmp_path / name for name in ("package", "site", "project"))
    for folder in package, project:
        folder.mkdir()
    for name, text in re.findall(r"```\w+\n# (\w+\.\w+)\n(.*?)```", page, re.S):
        (package / name).write_text(text)
    options = "--no-deps", "--no-index", "--no-build-isolation", "--target", site
    wheels.succeed(sys.executable, "-m", "pip", "install", *options, package, cwd=tmp_path)
    (project / "test_it.py").write_text("runs = []\ndef test_it(): runs.append(1); assert runs[1:]")
    for arguments in [], ["-n", "2"]:
        command = sys.executable, "-m", "pytest", "-Werror", *arguments
        assert "1 passed in" in wheels.run(*command, cwd=project, PYTHONPATH=str(site)).stdout


def test_this_call_and_yielding_arounds_work_across_plugins(log):
    class Logged:
        @hookimpl
        @around("f")
        def note(self, *, this_call):
            log.append(this_call)
            return [*(yield), "more"]

    assert ask(manager_with(Spec, giving(1), Logged())) == [1, "more"]
    assert log == [Call("f", {"a": 1, "b": 2})] * 5


def test_a_pattern_does_not():
    module = types.ModuleType("plugin")
    module.note = hookimpl(before("*")(lambda: None))
    with pytest.raises(pluggy.PluginValidationError, match="across plugins"):
        manager_with(Spec, module)
    with pytest.raises(CombinationError, match="across plugins"):
        add_method(type("Plugin", (), {}), "*", hookimpl(lambda self: None), "before")
    with pytest.raises(CombinationError, match="across plugins"):

        class Plugin(Combined):
            @hookimpl
            @before("*")
            def note(self): ...
