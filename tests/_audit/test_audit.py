import json
import os
import pty
import subprocess
import sys
import textwrap

import pytest

from mcombo import CombinationError, CombinationWarning, audit
from tests import wheels

VIEWS = """\
class View:
    def dispatch(self): ...
    def context(self): ...

class Login:
    def dispatch(self):
        return super().dispatch()
    def context(self):
        return super().context()

class Page(View, Login): ...
class Child(Page): ...
class Other(Page, int): ...
class Right(Login, View): ...
"""


@pytest.fixture
def found(tmp_path, monkeypatch):
    """Audit a module that has this text. Gives each finding's code, and the text of its line."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)

    def run(text, **options):
        text = textwrap.dedent(text)
        (tmp_path / "audited.py").write_text(text)
        run.findings = audit(__import__("audited"), **options)
        return [(each.code, text.splitlines()[each.line - 1].strip()) for each in run.findings]

    yield run
    sys.modules.pop("audited", None)


def test_one_wrong_order_of_bases_is_one_finding(found):
    assert found(VIEWS) == [("cut-off", "class Page(View, Login): ...")]
    assert str(found.findings[0]) == (
        "audited.py:11: cut-off: Login.dispatch (audited.py:6) never runs in Page, because "
        "View.dispatch (audited.py:2) comes first and doesn't call super(). "
        "The same goes for Login.context. Write class Page(Login, View)."
    )


@pytest.mark.parametrize(
    ("old", "new", "count"),
    [
        ("Login): ...", "Login): ...  # mcombo: ignore[cut-off]", 0),
        ("Login): ...", "Login): ...  # noqa  # mcombo: ignore[skips-hooks, cut-off]", 0),
        ("Login): ...", "Login): ...  # mcombo: ignore[skips-hooks]", 1),
        (
            "class Page(View, Login): ...",
            "class Page(\n  View,  # mcombo: ignore\n  Login\n): ...",
            0,
        ),
    ],
)
def test_a_comment_silences_it(found, old, new, count):
    assert len(found(VIEWS.replace(old, new))) == count


def test_what_is_no_cut_off(found):
    assert not found("""
        class View:
            def get(self): ...
        class Login:
            def get(self): return super().get()
        class Overrides(Login, View):
            def get(self): ...
        class CallsBoth(View, Login):
            def get(self): return View.get(self), Login.get(self)
        def unmarked(function):
            def wrapper(self): return function(self)
            return wrapper
        class Decorated:
            @unmarked
            def get(self): return super(Decorated, self).get()
        class Page(Decorated, Login, View): ...
    """)


@pytest.mark.parametrize("everything", [False, True])
def test_everything_drops_the_filter(found, everything):
    text = """
        class Base:
            def save(self): ...
        class Ends(Base):
            def save(self): ...
        class Logs(Base):
            def save(self): super().save()
        class Order(Ends, Logs): ...
    """
    assert len(found(text, everything=everything)) == everything


def test_faults_in_hooked_code(found):
    text = """
        import functools
        from mcombo import after, before, muted

        class Record:
            def __init__(self, name): ...
            def save(self): ...
            store = save
            forced = functools.partialmethod(save)
            actions = {"save": [save]}

            @before("save")
            def refuse(self):
                if self:
                    return 403

            @after("save")
            def fine(self):
                if self:
                    return
                with self:
                    return None

            @after("__init__")
            def note(self, name): ...

        class Order(Record):
            def __init__(self, number): Record.__init__(self, "order")
            def save(self): super().save()
            def pay(self): super().save()
            def ship(self): Record.save(self)
            def fine_too(self): self.save(); Record.save.__doc__

        class Gift(Order): ...

        def save_all(orders): return list(map(Record.save, orders))
        def quietly(): return muted(Record.save)
        TABLE = [Order.save]
    """
    assert found(text) == [
        ("skips-hooks", "store = save"),
        ("skips-hooks", "forced = functools.partialmethod(save)"),
        ("skips-hooks", 'actions = {"save": [save]}'),
        ("ignored-value", "return 403"),
        ("wrong-argument", "def note(self, name): ..."),
        ("skips-hooks", "def pay(self): super().save()"),
        ("skips-hooks", "def ship(self): Record.save(self)"),
        ("skips-hooks", "def save_all(orders): return list(map(Record.save, orders))"),
        ("skips-hooks", "TABLE = [Order.save]"),
    ]


def test_classes_and_bad_input():
    class Ends:
        def run(self): ...

    class Passes:
        def run(self):
            super().run()

    class Job(Ends, Passes): ...

    assert [(each.code, each.file) for each in audit(Job)] == [("cut-off", __file__)]
    with pytest.raises(CombinationError, match="modules and classes"):
        audit("shop")


@pytest.fixture
def project(tmp_path):
    files = {
        "shop/__init__.py": "",
        "shop/jobs/views.py": VIEWS,
        "shop/exits.py": "import sys; print('noise'); sys.exit(0)",
        "shop/skips.py": "import pytest; pytest.skip('no', allow_module_level=True)",
        "scripts/fine.py": "from . import neighbour",
        "scripts/neighbour.py": "",
        "src/lib/__init__.py": "import lib",
        "src/lib/json.py": VIEWS,
        "types.py.d/README": "",
        ".venv/hidden.py": "1 / 0",
        "settings.py": "INSTALLED_APPS = ['django.contrib.contenttypes', 'rest_framework', 'shop']",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)

    def run(line, **variables):
        variables["PYTHONPATH"] = os.environ.get("PYTHONPATH", "")
        return wheels.run(sys.executable, "-m", "mcombo", *line.split(), cwd=tmp_path, **variables)

    return run


QUIET = "--exclude shop.exits --exclude shop/skips.py"


@pytest.mark.parametrize(
    ("line", "files"),
    [
        (f"shop {QUIET}", ["shop/jobs/views.py"]),
        ("shop.jobs", ["shop/jobs/views.py"]),
        ("shop/jobs/views.py shop/jobs", ["shop/jobs/views.py"]),
        (f". {QUIET}", ["shop/jobs/views.py", "src/lib/json.py"]),
        ("src", ["src/lib/json.py"]),
        (". --exclude shop --exclude */json.py", []),
    ],
)
def test_names_files_and_folders(project, line, files):
    done = project(f"audit --format json {line}")
    report = json.loads(done.stdout)
    assert ([each["file"] for each in report["findings"]], report["not_imported"]) == (files, [])
    assert done.returncode == bool(files)


@pytest.mark.parametrize("command", ["audit", "check"])
def test_a_module_that_exits_or_skips_is_listed_apart(project, command):
    done = project(f"{command} shop --exclude shop.jobs")
    assert done.returncode == 1
    assert done.stdout.splitlines() == [
        "Not examined:",
        "  shop.exits can't be imported: SystemExit: 0 (leave it out with --exclude shop.exits)",
        "  shop.skips can't be imported: Skipped: no (leave it out with --exclude shop.skips)",
    ]
    assert "imports the code" in project(f"{command} --help").stdout


def test_the_function_warns_of_such_a_module(project, tmp_path, monkeypatch):
    (tmp_path / "shop").rename(tmp_path / "audited_shop")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.warns(CombinationWarning, match="was not audited"):
        assert len(audit(__import__("audited_shop"))) == 1


def test_a_django_projects_own_apps_and_githubs_format(project):
    done = project(f"audit --format github {QUIET}", DJANGO_SETTINGS_MODULE="settings")
    [line] = done.stdout.splitlines()
    assert line.startswith("::error file=shop/jobs/views.py,line=11,title=mcombo cut-off::Login.")
    assert project("audit").returncode == project("audit nothing").returncode == 2


def test_progress_shows_only_on_a_terminal(project, tmp_path):
    ours, theirs = pty.openpty()
    subprocess.run(
        [sys.executable, "-m", "mcombo", "audit", "scripts"], cwd=tmp_path, stderr=theirs
    )
    os.close(theirs)
    assert b"Importing module 1: scripts.fine" in os.read(ours, 1000)
    os.close(ours)
    assert project("audit scripts").stderr == ""


LIBRARIES = """
argparse asyncio collections concurrent configparser contextlib ctypes dataclasses decimal email
enum http importlib io ipaddress json logging multiprocessing pathlib socketserver sqlite3 tarfile
typing unittest urllib wsgiref xml xmlrpc zipfile django rest_framework
"""


def test_django_rest_framework_and_the_standard_library_have_few_findings(project, tmp_path):
    (tmp_path / "every_app.py").write_text(
        "SECRET_KEY = 'x'\nINSTALLED_APPS = ['rest_framework', 'rest_framework.authtoken'] + "
        "[f'django.contrib.{n}' for n in 'admin auth contenttypes flatpages redirects sessions "
        "sites'.split()]"
    )
    done = project(f"audit --format json {LIBRARIES}", DJANGO_SETTINGS_MODULE="every_app")
    report = json.loads(done.stdout)
    assert len(report["findings"]) < 25  # in over 3,000 classes
    assert {"skips-hooks", "ignored-value", "wrong-argument"}.isdisjoint(
        each["code"] for each in report["findings"]
    )
    assert not [
        each for each in report["not_imported"] if each["module"].startswith("django.views")
    ]


@pytest.mark.parametrize(("stop", "codes"), [(None, []), (lambda self: None, ["cut-off"])])
def test_a_chain_that_is_ended_by_none_is_ended_on_purpose(stop, codes):
    class Closed:
        save = stop

    class Logged:
        def save(self):
            super().save()

    class Archive(Closed, Logged):
        pass

    assert [finding.code for finding in audit(Archive)] == codes
