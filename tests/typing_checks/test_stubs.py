import shutil
import sys

import pytest

from tests.typing_checks.conftest import marked, reported
from tests.wheels import run, succeed

CHECKERS = {
    "mypy": "--strict --python-executable",
    "basedpyright": "--level error --pythonpath",
    "ty": "check --output-format concise --python",
    "pyrefly": "check --output-format min-text --python-interpreter-path",
}


@pytest.mark.parametrize("checker", CHECKERS)
def test_the_stubs_alone(python, cases, checker):
    (cases / "pyrightconfig.json").write_text('{"typeCheckingMode": "strict"}')
    (cases / "pyrefly.toml").touch()
    files = "accepted.py", "refused.py"
    done = run(sys.executable, "-m", checker, *CHECKERS[checker].split(), python, *files, cwd=cases)
    assert reported(done) == marked(cases, *files), done.stdout + done.stderr


def test_ruff_accepts_the_named_form(cases):
    ruff = sys.executable, "-m", "ruff", "check", "--isolated", "--select", "E4,E7,F,B"
    succeed(*ruff, "accepted.py", cwd=cases)
    assert "F811" in run(*ruff, "plugin_base.py", cwd=cases).stdout


def test_the_stubs_match_the_code(python, tmp_path):
    # Attributes that the stubs leave out are private; `__all__` is compared in full.
    # So are these constructors.
    private = r"mcombo\.(Combination|CombinedMeta|GenericFunction|forms\.Form)\.__init__"
    (tmp_path / "private").write_text(private)
    options = "--ignore-missing-stub", "--ignore-disjoint-bases", "--allowlist", "private"
    assert "Success" in succeed(python, "-m", "mypy.stubtest", *options, "mcombo", cwd=tmp_path)


def test_the_adapters_need_only_what_the_stubs_offer(python, tmp_path):
    [packages] = python.parents[1].glob("lib/*/site-packages")
    for adapter in "mcombo_django", "mcombo_pluggy":
        # Copied out, since mypy keeps quiet about installed packages.
        shutil.copytree(packages / adapter, tmp_path / adapter)
    assert "Success" in succeed(python, "-m", "mypy", "--strict", ".", cwd=tmp_path)
