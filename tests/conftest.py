import functools
import os
import sys
import textwrap

import pytest

from mcombo import Combined, add_method
from tests import wheels


@pytest.fixture(params=[Combined, object], ids=["metaclass", "plain"])
def root(request):
    """Each of the two ways in which a class can come to combine its methods."""
    return request.param


@pytest.fixture
def made_async():
    """A decorator whose result is async although the function under it is not."""

    def decorate(function):
        @functools.wraps(function)
        async def wrapper(*args, **kwargs):
            return function(*args, **kwargs)

        return wrapper

    return decorate


@pytest.fixture
def hook(log):
    """Add a before that only logs."""
    return lambda cls, name: add_method(cls, name, lambda self: log.append("hook"), "before")


@pytest.fixture
def python_in(tmp_path):
    """Write some modules, run Python beside them, and give what it printed."""

    def run(*arguments, **modules):
        for name, text in modules.items():
            (tmp_path / f"{name}.py").write_text(textwrap.dedent(text))
        variables = {"CFLAGS": "-O0", "IPYTHONDIR": str(tmp_path)}
        variables["PYTHONPATH"] = os.environ.get("PYTHONPATH", "")
        done = wheels.run(sys.executable, "-B", *arguments, cwd=tmp_path, **variables)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture
def log():
    return []
