import os
import sys
from pathlib import Path

import pluggy
import pytest

from mcombo import before, primary
from mcombo_pluggy import CombinedPluginManager
from tests import wheels
from tests.pluggy_adapter.conftest import giving, hookimpl, manager_with

EXAMPLES = Path(__file__).parents[2] / "examples" / "plugins"


@pytest.mark.parametrize("kind", [pluggy.PluginManager, CombinedPluginManager])
@pytest.mark.parametrize("step", [1, -1], ids=["marker-above", "marker-below"])
def test_the_marker_and_its_options_are_inherited(root, plain_spec, log, kind, step):
    outer, inner = (hookimpl(tryfirst=True), primary("list", before_after=True))[::step]

    class Base(root):
        @outer
        @inner
        def f(self, b):
            return b

    class Child(Base):
        @primary("list")
        def f(self):
            return "child"

        @before("f")
        def note(self, b):
            log.append(b)

    manager = manager_with(plain_spec, Child(), giving("other"), kind=kind)
    manager.check_pending()
    assert (manager.hook.f(a=1, b=2), log) == ([["child", 2], "other"], [2])


@pytest.mark.parametrize("kind", [pluggy.PluginManager, CombinedPluginManager])
def test_an_unmarked_override_that_takes_call_next(root, plain_spec, kind):
    class Base(root):
        @hookimpl
        def f(self, a):
            return a

    class Child(Base):
        @primary
        def f(self, call_next, a):
            return call_next(a + 1)

    assert manager_with(plain_spec, Child(), kind=kind).hook.f(a=1, b=2) == [2]


def run(*arguments, cwd):
    path = os.pathsep.join([str(EXAMPLES), os.environ.get("PYTHONPATH", "")])
    return wheels.run(sys.executable, *arguments, cwd=cwd, PYTHONPATH=path).stdout


def test_the_pytest_plugin_under_real_pytest(tmp_path):
    (tmp_path / "test_it.py").write_text("def test_a(): pass\ndef test_b(): assert 0")
    output = run("-m", "pytest", "-p", "pytest_mixins", cwd=tmp_path)
    assert f"team: shipping\nroot: {tmp_path.name}\n" in output
    assert "counted 1, ending with test_it.py::test_b" in output


def test_the_example_host():
    output = run("shipping_host.py", cwd=EXAMPLES)
    assert output.startswith("can ship: True\nfee: 11\ncharge: charged\n")
    assert "└─ around    Retry.retry" in output
