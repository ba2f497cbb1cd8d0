import pytest

from tests.typing_checks.conftest import marked, reported
from tests.wheels import run


def mypy(python, cases, *files):
    return run(python, "-m", "mypy", "--strict", "--verbose", *files, cwd=cases, PYTHONPATH=".")


def test_cold_and_warm(python, cases):
    (cases / "mypy.ini").write_text("[mypy]\nplugins = mcombo_mypy")
    files = "accepted.py", "plugin_base.py", "plugin_user.py"
    cold = mypy(python, cases, *files)
    assert reported(cold) == marked(cases, *files), cold.stdout
    with (cases / "plugin_user.py").open("a") as file:
        file.write("# touched\n")
    warm = mypy(python, cases, *files)
    assert "Metadata fresh for plugin_base" in warm.stderr
    assert sorted(warm.stdout.splitlines()) == sorted(cold.stdout.splitlines())


@pytest.mark.parametrize("step", [1, -1], ids=["ours-first", "ours-last"])
def test_beside_django_stubs(python, cases, step):
    plugins = ", ".join(["mcombo_mypy", "mypy_django_plugin.main"][::step])
    django = "[mypy.plugins.django-stubs]\ndjango_settings_module = options"
    (cases / "mypy.ini").write_text(f"[mypy]\nplugins = {plugins}\n{django}")
    (cases / "options.py").write_text("INSTALLED_APPS = ['app']")
    (cases / "app").mkdir()
    (cases / "app/__init__.py").touch()
    (cases / "plugin_django.py").rename(cases / "app/models.py")
    done = mypy(python, cases, "app/models.py")
    assert reported(done) == marked(cases, "app/models.py"), done.stdout
