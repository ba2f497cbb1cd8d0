"""Combines pytest's own hooks. Turn it on with `-p mcombo_pluggy.pytest_plugin`.

PYTEST_DONT_REWRITE
"""

from __future__ import annotations

import pytest

from mcombo import NoPrimaryMethodError, explain
from mcombo_pluggy import combine_hooks

__all__: list[str] = []


def pytest_addoption(parser: pytest.Parser, pluginmanager: pytest.PytestPluginManager) -> None:
    combine_hooks(pluginmanager)  # here, as no hook that has the manager is called sooner
    parser.getgroup("debugconfig").addoption(
        "--explain-hook", metavar="NAME", help="show what a hook runs, in order, and run no tests"
    )


@pytest.hookimpl(tryfirst=True)
def pytest_runtestloop(session: pytest.Session) -> bool | None:
    """Print the hook that `--explain-hook` names, in place of running the tests.

    This comes after collection, so that every conftest.py has been loaded.
    """
    name = session.config.getoption("explain_hook")
    if name is None:
        return None
    try:
        text = str(explain(session.config.pluginmanager, name))
    except NoPrimaryMethodError as error:
        raise pytest.UsageError(str(error)) from None
    print(f"\n{text}")
    return True


def pytest_sessionfinish(session: pytest.Session, exitstatus: int) -> None:
    if (
        session.config.getoption("explain_hook")
        and exitstatus == pytest.ExitCode.NO_TESTS_COLLECTED
    ):
        session.exitstatus = pytest.ExitCode.OK
