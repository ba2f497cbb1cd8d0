import re
import shutil
import sysconfig
from pathlib import Path

import pytest

from tests import wheels


@pytest.fixture(scope="session")
def python(tmp_path_factory):
    """A Python that has the built wheel, and borrows every other package from this one."""
    wheel, _ = wheels.build(tmp_path_factory.mktemp("dist"))
    directory = tmp_path_factory.mktemp("environment")
    python = wheels.install(directory, "--no-deps", "--no-index", wheel)
    [packages] = directory.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return python


@pytest.fixture
def cases(tmp_path):
    return shutil.copytree(Path(__file__).parent / "cases", tmp_path / "cases")


def marked(directory, *names):
    """The places that say they are errors."""
    return {
        (name, number)
        for name in names
        for number, line in enumerate((directory / name).read_text().splitlines(), 1)
        if line.endswith("# error")
    }


def reported(done):
    """The places of the errors in any of the checkers' output."""
    lines = [line for line in done.stdout.splitlines() if re.search(r"\berror\b|^ERROR", line)]
    places = filter(None, (re.search(r"([\w/]+\.pyi?):(\d+)", line) for line in lines))
    return {("/".join(place[1].rpartition("cases/")[2:]), int(place[2])) for place in places}
