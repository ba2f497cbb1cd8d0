"""Install the distribution as a stranger would, outside the checkout."""

import shutil
import sys
import zipfile

import pytest

import mcombo
from tests.wheels import ROOT, build, install, run, succeed

pytestmark = pytest.mark.packaging
EXTRAS = ("django", "pluggy", "mypy")


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    wheel, sdist = build(tmp_path_factory.mktemp("dist"))
    git = ROOT.as_uri().replace("file://", "git+file://localhost")  # older pips want a host
    return {"wheel": wheel.as_uri(), "sdist": sdist.as_uri(), "git": git}


def test_what_the_wheel_holds(tmp_path):
    with zipfile.ZipFile(build(tmp_path)[0]) as wheel:
        tops = {name.split("/")[0] for name in wheel.namelist() if ".dist-info" not in name}
    assert tops == {"mcombo", "mcombo-stubs", *(f"mcombo_{extra}" for extra in EXTRAS)}


@pytest.mark.parametrize("extra", [None, *EXTRAS])
@pytest.mark.parametrize("source", ["wheel", "sdist", "git"])
def test_it_runs_once_installed(sources, tmp_path, source, extra):
    python = install(tmp_path / "env", f"mcombo{f'[{extra}]' if extra else ''} @ {sources[source]}")
    assert "ran an example" in succeed(
        python, ROOT / "tests/pages.py", ROOT / "README.md", cwd=tmp_path
    )
    (tmp_path / "orders.py").write_bytes((ROOT / "examples/orders.py").read_bytes())
    script = python.with_name("mcombo")
    assert "Retried.retry" in succeed(script, "explain", "orders:Order.save", cwd=tmp_path)
    assert "No problems" in succeed(python, "-m", "mcombo", "check", "orders", cwd=tmp_path)
    for adapter in EXTRAS:
        done = run(python, "-c", f"import mcombo_{adapter}", cwd=tmp_path)
        assert done.returncode == 0 if adapter == extra else f"[{adapter}]" in done.stderr


def test_an_upgrade_from_an_older_wheel_replaces_its_code(sources, tmp_path):
    ignored = shutil.ignore_patterns(".*", "site", "__pycache__")
    older = shutil.copytree(ROOT, tmp_path / "older", ignore=ignored)
    start = older / "mcombo/__init__.py"
    start.write_text(start.read_text().replace(f'"{mcombo.__version__}"', '"0.1.0"'))
    (older / "mcombo/_since_removed.py").touch()
    python = install(tmp_path / "env", build(tmp_path / "dist", older)[0])
    state = "import importlib.util as u, mcombo as m; "
    state += "print(m.__version__, bool(u.find_spec('mcombo._since_removed')))"
    assert succeed(python, "-c", state, cwd=tmp_path) == "0.1.0 True\n"
    pip = sys.executable, "-m", "pip", "--python", python
    succeed(*pip, "install", "--upgrade", sources["git"], cwd=tmp_path)
    assert succeed(python, "-c", state, cwd=tmp_path) == f"{mcombo.__version__} False\n"


def test_an_editable_install_exposes_only_our_packages(tmp_path):
    python = install(tmp_path / "env", "--editable", ROOT)
    names = "mcombo-stubs", "mcombo_django", "tests", "benchmarks", "tools", "examples"
    script = f"import importlib.util as u; print(*(bool(u.find_spec(n)) for n in {names}))"
    assert succeed(python, "-c", script, cwd=tmp_path) == "True True False False False False\n"
    where = succeed(python, "-c", "import mcombo; print(mcombo.__file__)", cwd=tmp_path)
    assert (ROOT / "mcombo/__init__.py").samefile(where.strip())
    assert mcombo.__version__ in succeed(python, "-m", "mcombo", "--version", cwd=tmp_path)
