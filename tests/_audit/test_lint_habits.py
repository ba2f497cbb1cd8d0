"""What people expect of a linter: `--since`, settings, comments, and readable output."""

import os
import subprocess
import sys

import pytest

from tests._audit.projects import BASES, USE, commit, found, lint, write
from tests.wheels import succeed

ANOTHER = "class Refund(Record, Checked): ...\n"


@pytest.fixture
def shop(tmp_path):
    write(tmp_path, {"vendor.py": BASES, "shop.py": USE})
    return tmp_path


def test_since_reports_only_what_is_new(shop):
    commit(shop)
    assert lint(shop, "--since", "HEAD").returncode == 0
    (shop / "shop.py").unlink()
    write(shop, {"orders.py": f"\n\n{USE}{ANOTHER}", "vendor.py": f"\n{BASES}"})
    before = succeed("git", "status", "--porcelain", cwd=shop)
    assert found(shop, "--since", "HEAD") == ["orders.py:5"]
    assert succeed("git", "status", "--porcelain", cwd=shop) == before


def test_since_sees_a_fault_that_a_change_in_another_file_brings(shop):
    write(shop, {"vendor.py": BASES.replace("def store(self): super().store()", "...")})
    commit(shop)
    write(shop, {"vendor.py": BASES})
    assert found(shop, "shop.py", "--since", "HEAD") == ["shop.py:2"]


def test_since_needs_a_repository_and_a_commit(shop):
    assert lint(shop, "--since", "HEAD").returncode == 2
    commit(shop)
    done = lint(shop, "--since", "nowhere")
    assert (done.returncode, "nowhere" in done.stderr) == (2, True)


def test_settings_belong_to_the_folder_that_is_linted(tmp_path):
    broken = BASES + ANOTHER
    files = {"a/x.py": broken, "b/pkg/old/x.py": broken, "b/pkg/y.py": broken}
    files["a/pyproject.toml"] = "[tool.mcombo]\nignore = ['cut-off']"
    files["b/pyproject.toml"] = "[tool.mcombo]\nexclude = ['pkg/old']"
    write(tmp_path, {**files, "b/pkg/pyproject.toml": "[project]\nname = 'pkg'"})
    assert found(tmp_path, "a", "b/pkg") == ["b/pkg/y.py:5"]
    assert found(tmp_path / "b/pkg") == ["y.py:5"]


@pytest.mark.parametrize("line", range(4))
def test_a_comment_works_anywhere_in_its_statement(shop, line):
    lines = ["class Refund(", "    Record,", "    Checked,", "):", "    ..."]
    lines[line] += "  # mcombo: ignore[cut-off]"
    write(shop, {"shop.py": BASES + "\n".join(lines)})
    assert found(shop) == []


@pytest.mark.parametrize(
    "comment", ["ignore [cut-off]", "ignore[cutoff]", "ignore(cut-off)", "ignore cut-off", "ignor"]
)
def test_a_mistyped_comment_silences_nothing_and_says_so(shop, comment):
    write(shop, {"shop.py": f"{USE.rstrip()}  # mcombo: {comment}\n"})
    output = lint(shop).stdout
    assert "shop.py:2: cut-off" in output
    assert "silences nothing" in output


def test_a_terminal_gets_the_source_line_and_a_pipe_gets_one_line(shop):
    assert lint(shop).stdout.count("\n") == 1
    reader, writer = os.openpty()
    subprocess.run([sys.executable, "-m", "mcombo", "lint"], cwd=shop, stdout=writer)
    lines = os.read(reader, 10_000).decode().splitlines()
    os.close(reader)
    os.close(writer)
    assert lines[1:] == [
        "    2 | class Order(Record, Checked): ...",
        "    Write class Order(Checked, Record).",
    ]


@pytest.mark.parametrize("form", ["text", "github"])
def test_control_characters_in_a_name_are_escaped(shop, form):
    (shop / "shop.py").rename(shop / "two\nlines\x1b[1m.py")
    [line] = lint(shop, "--format", form).stdout.splitlines()
    assert line.isprintable()
