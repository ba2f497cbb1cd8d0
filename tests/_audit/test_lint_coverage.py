"""Where `lint` looks for bases, and how it says what it didn't see."""

import json
import shutil
import sys
import venv

import pytest

from tests._audit.projects import BASES, USE, commit, found, lint, write
from tests.wheels import ROOT, run


def environment(folder):
    venv.create(folder, symlinks=True)
    return next(folder.glob("lib/*/site-packages"))


@pytest.mark.parametrize("start", [".", "app"])
def test_a_venv_here_or_above(tmp_path, start):
    write(environment(tmp_path / ".venv"), {"vendor.py": BASES})
    write(tmp_path, {"app/shop.py": USE})
    assert len(found(tmp_path / start)) == 1


@pytest.mark.parametrize("variable", ["VIRTUAL_ENV", "CONDA_PREFIX"])
def test_the_active_environment(tmp_path, variable):
    write(environment(tmp_path / "env"), {"vendor.py": BASES})
    write(tmp_path, {"app/shop.py": USE})
    assert len(found(tmp_path / "app", **{variable: str(tmp_path / "env")})) == 1


def test_the_first_environment_that_has_the_package_wins(tmp_path):
    write(environment(tmp_path / ".venv"), {"vendor.py": BASES})
    write(environment(tmp_path / "env"), {"vendor.py": "class Record: ...\nclass Checked: ..."})
    write(tmp_path, {"shop.py": USE})
    assert found(tmp_path, VIRTUAL_ENV=str(tmp_path / "env")) == []


def test_an_environment_by_its_folder_runs_none_of_its_code(tmp_path):
    trap = f"open({str(tmp_path / 'ran')!r}, 'w')"
    packages = environment(tmp_path / "env")
    write(packages, {"a.pth": f"{tmp_path / 'lib'}\nimport os; {trap}\n", "sitecustomize.py": trap})
    write(tmp_path, {"lib/vendor.py": BASES, "app/shop.py": USE})
    assert found(tmp_path / "app") == []
    for python in "../env", "../env/bin/python":
        assert len(found(tmp_path / "app", "--python", python)) == 1
    write(tmp_path, {"pyproject.toml": "[tool.mcombo]\npython = 'env'"})
    assert len(found(tmp_path / "app")) == 1
    assert not (tmp_path / "ran").exists()


def test_an_editable_install_by_an_import_hook(tmp_path):
    mapping = {"vendor": str(tmp_path / "checkout/vendor")}
    files = {"v.pth": "import __editable___v_finder; __editable___v_finder.install()"}
    files["__editable___v_finder.py"] = f"MAPPING: dict[str, str] = {mapping}"
    write(environment(tmp_path / ".venv"), files)
    write(tmp_path, {"checkout/vendor/__init__.py": BASES, "app/shop.py": USE})
    assert len(found(tmp_path / "app")) == 1


def test_the_last_line_counts_what_was_not_seen(tmp_path):
    write(tmp_path, {"shop.py": f"{USE}class Plain: ..."})
    done = lint(tmp_path)
    assert done.returncode == 0
    assert done.stderr == "0 findings. 1 of 2 classes have a base that wasn't found.\n"
    assert "went unchecked: vendor" in done.stdout


def test_a_base_in_a_file_that_does_not_parse(tmp_path):
    write(environment(tmp_path / ".venv"), {"vendor.py": f"{BASES}new syntax here"})
    write(tmp_path, {"shop.py": USE})
    assert "vendor.py went unchecked" in lint(tmp_path).stdout
    [entry] = json.loads(lint(tmp_path, "--format", "json").stdout)["not_parsed"]
    assert entry["file"].endswith("vendor.py")


@pytest.mark.parametrize(
    "odd", ["#" * 6_000_000, "x = " + "-" * 100_000 + "1"], ids=["large", "deep"]
)
def test_an_odd_file_is_named_and_stops_nothing(tmp_path, odd):
    write(tmp_path, {"odd.py": f"class A: ...\n{odd}", "vendor.py": BASES, "shop.py": USE})
    report = json.loads(lint(tmp_path, "--format", "json").stdout)
    assert len(report["findings"]) == 1
    assert [each["file"] for each in report["not_read"]] == ["odd.py"]


def test_ignored_folders_and_conda_environments_are_read_only_if_named(tmp_path):
    broken = BASES + USE.partition("\n")[2]
    files = {"out/a.py": broken, "conda/a.py": broken, "conda/conda-meta/history": ""}
    write(tmp_path, {**files, ".gitignore": "out/", "shop.py": ""})
    commit(tmp_path)
    assert found(tmp_path) == []
    assert len(found(tmp_path, "out", "conda")) == 2


def test_linked_folders_are_read_once(tmp_path):
    write(tmp_path, {"vendor.py": BASES, "app/shop.py": USE})
    (tmp_path / "app/up").symlink_to("..")
    (tmp_path / "again").symlink_to("app")
    assert len(found(tmp_path)) == 1


@pytest.mark.packaging
def test_the_project_hook_installs_itself_and_finds_the_venv(tmp_path):
    hooks, shop = tmp_path / "hooks", tmp_path / "shop"
    shutil.copytree(ROOT, hooks, ignore=shutil.ignore_patterns(".*", "__pycache__", "site"))
    shutil.copy(ROOT / ".pre-commit-hooks.yaml", hooks)
    entry = {"repo": str(hooks), "rev": commit(hooks), "hooks": [{"id": "mcombo-lint-project"}]}
    write(shop, {".pre-commit-config.yaml": json.dumps({"repos": [entry]}), "shop.py": USE})
    commit(shop)
    variables = {"VIRTUAL_ENV": "", "PRE_COMMIT_HOME": str(tmp_path / "cache")}
    command = sys.executable, "-m", "pre_commit", "run", "--all-files"
    blind = run(*command, cwd=shop, **variables)
    assert blind.returncode == 0, blind.stdout
    assert "1 of 1 classes have a base that wasn't found" in blind.stdout
    write(environment(shop / ".venv"), {"vendor.py": BASES})
    assert "shop.py:2: cut-off" in run(*command, cwd=shop, **variables).stdout
