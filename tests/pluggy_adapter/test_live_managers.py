"""`combine_hooks`, the pytest plugin, and what we say on a manager that isn't combined."""

import copy
import pickle
import re
import shutil
import sys
from pathlib import Path
from types import ModuleType

import pluggy
import pytest

from mcombo import (
    CombinationError,
    CombinationWarning,
    Combined,
    after,
    around,
    before,
    explain,
    primary,
    trace,
)
from mcombo_pluggy import CombinedPluginManager, combine_hooks
from tests import wheels
from tests.pluggy_adapter.conftest import giving, hookimpl, hookspec, manager_with

BOTH = pytest.mark.parametrize("kind", [pluggy.PluginManager, CombinedPluginManager])


class Spec:
    @hookspec
    def f(self, a, b): ...


class Reversing:
    @hookimpl
    @around("f")
    def flip(self, call_next):
        return call_next()[::-1]


class Doubling(Combined):
    @hookimpl
    def f(self, a):
        return a

    @hookimpl
    @around
    def f(self, call_next):
        return call_next() * 2


class Host(pluggy.PluginManager):
    pass


class OldStyleHost(pluggy.PluginManager):
    def register(self, plugin, name=None):
        return pluggy.PluginManager.register(self, plugin, name)


def ask(manager):
    return [manager.hook.f(a=1, b=2) for _ in range(5)][-1]


@pytest.mark.parametrize("kind", [pluggy.PluginManager, Host, OldStyleHost])
def test_plugins_from_before_and_after_are_combined(kind):
    with pytest.warns(CombinationWarning, match="Reversing.flip.*combine_hooks"):
        manager = manager_with(Spec, giving("old"), Reversing(), giving("new"), kind=kind)
    subset = manager.subset_hook_caller("f", [manager.hook.f.get_hookimpls()[0].plugin])
    assert ask(manager) == ["new", "old"]
    assert combine_hooks(manager) is combine_hooks(manager) is manager
    manager.check_pending()
    assert (ask(manager), subset(a=1, b=2)) == (["old", "new"], ["new"])
    manager.register(Doubling())
    assert ask(manager) == ["old", "new", 1] * 2
    assert isinstance(manager, kind)


def test_someone_else_may_wrap_pluggys_register(monkeypatch):
    manager = combine_hooks(manager_with(Spec, kind=OldStyleHost))
    stock = pluggy.PluginManager.register
    monkeypatch.setattr(pluggy.PluginManager, "register", lambda *given: stock(*given))
    manager.register(Doubling())
    assert ask(manager) == [1, 1]


def test_a_monitor_from_before_keeps_working_and_can_be_undone(log):
    manager = manager_with(Spec, giving(1), giving(2), kind=Host)
    undo = manager.add_hookcall_monitoring(
        lambda *_: None, lambda r, *_: log.append(r.get_result())
    )
    combine_hooks(manager).register(Reversing())
    manager.hook.f(a=1, b=2)
    undo()
    assert (log, ask(manager)) == ([[1, 2]], [1, 2])


def test_a_manager_with_its_own_loop_is_refused_and_left_alone():
    manager = manager_with(Spec, kind=Host)
    manager._inner_hookexec = lambda *call: "its own"
    with pytest.raises(CombinationError, match="a way of its own"):
        combine_hooks(manager)
    assert (type(manager), ask(manager)) == (Host, "its own")


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
@pytest.mark.parametrize("kind", [Host, CombinedPluginManager])
def test_a_copy_is_combined_and_on_its_own(kind, duplicate):
    original = combine_hooks(manager_with(Spec, kind=kind))
    original.register(Doubling(), "doubling")
    ask(original)
    twin = duplicate(original)
    assert ask(twin) == [1, 1]
    twin.unregister(name="doubling")
    assert (ask(twin), ask(original)) == ([], [1, 1])


def test_a_reassigned_function_is_called():
    manager = manager_with(Spec, giving("old"), Reversing())
    ask(manager)
    manager.hook.f.get_hookimpls()[0].function = lambda: "new"
    assert manager.hook.f(a=1, b=2) == ask(manager) == ["new"]


@BOTH
def test_mixins_get_arguments_by_name(root, kind, log):
    class Noting(root):
        @before("f", when=lambda self, b: b == 2)
        def note(self, b):
            log.append(b)

    class Plugin(Noting):
        @hookimpl
        def f(self, a):
            return a

    assert (ask(manager_with(Spec, Plugin(), kind=kind)), log[0]) == ([1], 2)


def test_the_host_decides_what_is_an_implementation(log):
    class ByName(CombinedPluginManager):
        def parse_hookimpl_opts(self, plugin, name):
            return {} if name.startswith("f") else None

    class Plugin:
        def f(self):
            return "once"

        @before("f")
        def for_all(self):
            log.append("before")

    manager = manager_with(Spec, Plugin(), Plugin(), kind=ByName)
    assert (manager.hook.f(a=1, b=2), log) == (["once", "once"], ["before", "before"])
    with pytest.warns(CombinationWarning, match="ignores it"):
        manager.register(type("Misnamed", (), {"g": hookimpl(before("f")(lambda self: None))})())


def test_history_is_replayed_in_pluggys_order_with_hooks_around_it(log):
    class Historic:
        @hookspec(historic=True)
        def first(self): ...

        @hookspec(historic=True)
        def second(self): ...

    module = ModuleType("plugin")
    module.first = hookimpl(lambda: log.append("first"))
    module.second = hookimpl(lambda: log.append("second"))
    module.close = hookimpl(after("first")(lambda: log.append("after")))
    module.open = hookimpl(before("first")(lambda: log.append("before")))
    manager = manager_with(Historic)
    manager.hook.second.call_historic()
    manager.hook.first.call_historic()
    manager.register(module)
    assert log == ["before", "first", "after", "second"]


def placed(value, **order):
    class Placed:
        @hookimpl
        @primary(**order)
        def f(self):
            return value

    return Placed()


@pytest.mark.parametrize("step", [1, -1])
def test_plugins_are_ordered_whatever_the_order_of_registration(step):
    manager = manager_with(Spec)
    plugins = {
        "first": placed(1, runs_before="middle"),
        "middle": giving(2),
        "later": placed(3, runs_after=["middle", "absent"]),
        "last": placed(4, priority=-1),
    }
    for name in [*plugins][::step]:
        manager.register(plugins[name], name)
    assert ask(manager) == [1, 2, 3, 4]


def test_a_cycle_is_refused_at_registration():
    manager = manager_with(Spec)
    manager.register(placed(1, runs_before="two"), "one")
    with pytest.raises(pluggy.PluginValidationError, match="must run before"):
        manager.register(placed(2, runs_before="one"), "two")
    assert ask(manager) == [1]


def test_wrappers_are_ordered_too():
    def wrapper(mark, **order):
        class Wrapper:
            @hookimpl(wrapper=True)
            @primary(**order)
            def f(self):
                return [mark, *(yield)]

        return Wrapper()

    manager = manager_with(Spec)
    manager.register(wrapper("outer", runs_before="inner"))
    manager.register(wrapper("inner"), "inner")
    assert ask(manager) == ["outer", "inner"]


@BOTH
def test_explain_and_trace_take_any_hook(kind):
    manager = manager_with(Spec, kind=kind)
    manager.register(giving(1), "one")
    manager.register(other := giving(2), "two")
    subset = manager.subset_hook_caller("f", [other])
    assert re.findall(r"plugin (\w+)", str(explain(manager.hook.f))) == ["two", "one"]
    assert re.findall(r"plugin (\w+)", str(explain(subset))) == ["one"]
    ask(manager)
    with trace(manager.hook.f) as whole, trace(manager, "f"):
        pass
    with trace(subset) as part:
        assert manager.hook.f(a=1, b=2) == [2, 1]
        subset(a=1, b=2)
    ask(manager)
    assert (whole.calls, [call.value for call in part]) == ([], [2, 1, 1])


RETRY = """
import pytest
from mcombo import around

@pytest.hookimpl
@around("pytest_pyfunc_call")
def pytest_retry(call_next):
    try:
        return call_next()
    except AssertionError:
        return call_next()
"""


def run_pytest(folder, conftest, *arguments):
    (folder / "conftest.py").write_text(conftest)
    (folder / "test_it.py").write_text("runs = []\ndef test_it(): runs.append(1); assert runs[1:]")
    return wheels.run(sys.executable, "-m", "pytest", *arguments, cwd=folder)


@pytest.mark.parametrize(
    ("listed", "arguments"),
    [
        ("", ["-p", "mcombo_pluggy.pytest_plugin"]),
        ("pytest_plugins = ['mcombo_pluggy.pytest_plugin']", []),
    ],
)
def test_a_conftest_retries_across_pytests_plugins(tmp_path, listed, arguments):
    assert "1 passed in" in run_pytest(tmp_path, RETRY + listed, "-Werror", *arguments).stdout
    shown = run_pytest(tmp_path, RETRY + listed, *arguments, "--explain-hook=pytest_pyfunc_call")
    assert re.search(r"around +conftest.pytest_retry.*plugin python", shown.stdout, re.S)
    assert shown.returncode == 0


def test_pytest_without_the_plugin_says_what_to_do(tmp_path):
    done = run_pytest(tmp_path, RETRY.replace("pytest_retry", "retry"))
    assert "combine_hooks" in done.stdout + done.stderr


def test_a_failure_shows_none_of_our_frames(tmp_path):
    failing = RETRY.replace("return call_next()", "return call_next() and 1 / 0")
    output = run_pytest(tmp_path, failing, "-p", "mcombo_pluggy.pytest_plugin", "--tb=short").stdout
    assert "ZeroDivisionError" in output
    assert "mcombo_pluggy" not in output


@pytest.mark.parametrize(
    "name", ["_add_hookimpl", "_hookimpls", "_inner_hookexec", "_call_history"]
)
def test_a_pluggy_that_has_changed_is_refused(tmp_path, name):
    shutil.copytree(Path(pluggy.__file__).parent, tmp_path / "pluggy")
    for source in (tmp_path / "pluggy").glob("*.py"):
        source.write_text(re.sub(rf"\b{name}\b", "_renamed", source.read_text()))
    error = wheels.run(sys.executable, "-c", "import mcombo_pluggy", cwd=tmp_path).stderr
    assert re.search(f"ImportError: mcombo_pluggy doesn't fit .*{name}", error)
