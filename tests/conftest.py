import functools
import os
import sys
import textwrap

import pytest

from mcombo import Combined, Group, add_method, before, combination, forms
from tests import wheels


def pytest_addoption(parser):
    parser.addoption(
        "--copy-of-standard",
        action="store_true",
        help="use a copy of the standard combination, made with the public API alone",
    )


def copy_of_standard(arounds, befores, primaries, afters):
    """Arounds outermost; then all befores, the most specific primary, and all afters."""
    main = forms.progn(*befores, forms.prog1(forms.chain(primaries), *afters))
    return forms.chain([*arounds, main])


def pytest_configure(config):
    if config.getoption("copy_of_standard"):
        copy = combination(
            "standard",
            register=False,
            arounds=Group(("around",), description="around"),
            befores=Group(("before",), description="before"),
            primaries=Group((), required=True, description="primary"),
            afters=Group(("after",), order="most-specific-last", description="after"),
        )(copy_of_standard)
        sys.modules["mcombo._combine.generic"].standard = copy
        sys.modules["mcombo._combine.combination"]._by_name["standard"] = copy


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


@pytest.fixture
def logged(root, log):
    """A mixin whose pattern logs the name of each method but `health`."""

    class Logged(root):
        @before("*", exclude="health")
        def __note(self, *, this_call):
            log.append(this_call.name)

    return Logged


@pytest.fixture
def sized(root, hook):
    """A base with a hook on `__len__`, a child that adds nothing, and a leaf that overrides it."""

    class Base(root):
        def __len__(self):
            return 2

    class Child(Base): ...

    class Leaf(Child):
        def __len__(self):
            return super().__len__() + Child.__len__(self)

    hook(Base, "__len__")
    return Base, Child, Leaf
