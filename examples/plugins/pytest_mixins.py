"""A pytest plugin made of mixins. Use it with `pytest -p pytest_mixins`."""

import pytest

from mcombo import after, primary


class Team:
    @primary("list")
    @pytest.hookimpl(trylast=True)
    def pytest_report_header(self):
        return "team: shipping"


class Root:
    @primary("list")
    def pytest_report_header(self, config):
        return f"root: {config.rootpath.name}"


class Counting:
    passed = 0

    @after("pytest_runtest_logreport")
    def count(self, report):
        self.passed += report.when == "call" and report.passed


class Summary:
    def pytest_runtest_logreport(self, report):
        self.last = report.nodeid

    def pytest_terminal_summary(self, terminalreporter):
        terminalreporter.write_line(f"counted {self.passed}, ending with {self.last}")


class Plugin(Team, Root, Summary, Counting):
    pass


def pytest_configure(config):
    config.pluginmanager.register(Plugin())
