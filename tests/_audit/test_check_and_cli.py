import subprocess
import sys

import pytest

from mcombo import CombinationError, before, check

HOOKS = """
from mcombo import around, before
class Audited:
    @before("save")
    def audit(self): ...
    @around("save")
    def retry(self, call_next): ...
"""


@pytest.fixture
def cli(tmp_path):
    for package, more in ("good", "class Order(Audited):\n    def save(self): ..."), ("bad", ""):
        (tmp_path / package).mkdir()
        (tmp_path / package / "__init__.py").touch()
        (tmp_path / package / "hooks.py").write_text(HOOKS)
        (tmp_path / package / "models.py").write_text(f"from .hooks import Audited\n{more}")
    (tmp_path / "broken.py").write_text(HOOKS.replace(", call_next", ""))

    def run(line):
        command = [sys.executable, "-Xutf8", "-m", "mcombo", *line.split()]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")

    return run


@pytest.mark.parametrize(
    ("line", "code", "output"),
    [
        ("--help", 0, "explain"),
        ("explain good.models:Order.save", 0, "├─ before   Audited.audit  good/hooks.py:4"),
        ("explain good.models:Order.save --source", 0, "    _before_1(self)\n"),
        ("explain good.models:Order.save --mermaid", 0, 'm1 -->|2| m2["before Audited.audit<br>'),
        ("check good", 0, "No problems"),
        ("check bad", 1, "hooks.py:4) never runs"),
        ("check broken", 1, "needs call_next"),
    ],
)
def test_commands(cli, line, code, output):
    done = cli(line)
    assert (done.returncode, done.stderr) == (code, "")
    assert output in done.stdout


@pytest.mark.parametrize(
    "line",
    [
        "explain good",
        "explain none:A.b",
        "explain good.models:A.b",
        "explain good.models:Order.x",
        "check none",
    ],
)
def test_a_bad_target_gets_one_line(cli, line):
    done = cli(line)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert line in done.stderr


def test_what_definition_cannot_show():
    class Rude:
        def __init_subclass__(cls): ...

    class Base:
        def save(self): ...

        @before("save")
        def audit(self): ...

    class Missed(Rude, Base):
        def save(self): ...

    class Late(Base):
        pass

    assert check(Base, Late) == []
    Late.hook = before("save")(lambda self: None)
    Late.save = lambda self: None
    problems = check(Missed, Late)
    assert len(problems) == 3
    for problem, words in zip(problems, ["@combine", "added after", "assigned over"], strict=True):
        assert words in problem
    with pytest.raises(CombinationError, match="modules and classes"):
        check("shop")
