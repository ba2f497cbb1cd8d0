import pytest

from tests.typing_checks.conftest import marked, reported
from tests.wheels import run


def mypy(python, cases, *files):
    return run(python, "-m", "mypy", "--strict", "--verbose", *files, cwd=cases, PYTHONPATH=".")


def test_cold_and_warm(python, cases):
    (cases / "mypy.ini").write_text("[mypy]\nplugins = mcombo_mypy")
    files = "accepted.py", "plugin_base.py", "plugin_user.py", "plugin_rules.py"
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


@pytest.mark.parametrize("bases", ["Base", "Base, Mixin"])
def test_the_daemon_notices_a_changed_target(python, tmp_path, bases):
    hook = "    @before('save')\n    def check(self, size: int) -> None: ...\n"
    body = "    pass\n" if "Mixin" in bases else hook
    imports = "from mcombo import before\nfrom base import Base\n"
    (tmp_path / "user.py").write_text(f"{imports}class Mixin:\n{hook}class User({bases}):\n{body}")
    (tmp_path / "mypy.ini").write_text("[mypy]\nplugins = mcombo_mypy")

    def errors(kind):
        text = f"class Base:\n    def save(self, size: {kind}) -> None: ...\n"
        (tmp_path / "base.py").write_text(text)
        command = "run", "--timeout", "60", "--", "base.py", "user.py"
        return run(python, "-m", "mypy.dmypy", *command, cwd=tmp_path).stdout.count("[mcombo]")

    try:
        assert [errors("int"), errors("bytes"), errors("bool")] == [0, 1, 0]
    finally:
        run(python, "-m", "mypy.dmypy", "kill", cwd=tmp_path)


@pytest.mark.parametrize(("version", "is_told"), [("1.20.2", True), ("2.10.0+dev", False)])
def test_an_older_mypy_is_told_so(capsys, version, is_told):
    from mcombo_mypy import plugin

    plugin(version)
    assert ("Upgrade mypy" in capsys.readouterr().err) == is_told
