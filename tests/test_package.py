"""Install the distribution as a stranger would, outside the checkout."""

import zipfile

import pytest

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
