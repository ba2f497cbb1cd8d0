"""Write small projects, and run `mcombo lint` on them with no environment active."""

import json
import sys

from tests.wheels import run, succeed

BASES = """\
class Record:
    def store(self): print("stored")
class Checked:
    def store(self): super().store()
"""
USE = "from vendor import Checked, Record\nclass Order(Record, Checked): ...\n"


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def commit(folder):
    """Commit all that is there, and return the commit's hash."""
    identity = "-c user.name=test -c user.email=test@example.invalid".split()
    for arguments in ["init"], ["add", "."], [*identity, "commit", "-m", "Start"]:
        succeed("git", *arguments, cwd=folder)
    return succeed("git", "rev-parse", "HEAD", cwd=folder).strip()


def lint(folder, *arguments, **variables):
    variables = {"VIRTUAL_ENV": "", "CONDA_PREFIX": ""} | variables
    return run(sys.executable, "-m", "mcombo", "lint", *arguments, cwd=folder, **variables)


def found(folder, *arguments, **variables):
    done = lint(folder, "--format", "json", *arguments, **variables)
    assert done.stdout, done.stderr
    return [f"{each['file']}:{each['line']}" for each in json.loads(done.stdout)["findings"]]
