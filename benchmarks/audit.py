"""The cost of `mcombo lint` and `mcombo audit`, beside that of parsing or importing the code."""

import functools
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import django

import mcombo
from benchmarks.measure import compare, in_a_process, print_table, timed

DJANGO = Path(django.__file__).parent
PARSE = f"""
import ast, pathlib
for file in pathlib.Path({str(DJANGO)!r}).rglob("*.py"):
    ast.parse(file.read_bytes())
"""
AUDIT = """
import time, warnings
warnings.simplefilter("ignore")
start = time.perf_counter()
import django, django.conf, mcombo
from mcombo._audit.loading import Loader
apps = "admin auth contenttypes flatpages redirects sessions sites".split()
django.conf.settings.configure(INSTALLED_APPS=[f"django.contrib.{name}" for name in apps])
django.setup()
loader = Loader()
loader.add_module(django)
imported = time.perf_counter()
from mcombo._audit.audit import findings_in
findings_in(loader, (), False)
print([imported - start, time.perf_counter() - start])
"""
DIAMOND = """
class View{0}:
    def get(self): return {0}
class Cached{0}(View{0}):
    def get(self): return super().get()
class Logged{0}(View{0}):
    def get(self): return super().get()
class Login{0}:
    def get(self): return super().get()
class Page{0}(Cached{0}, Logged{0}, Login{0}): ...
"""


def process(*arguments):
    run = functools.partial(subprocess.run, stdout=subprocess.DEVNULL)
    return timed(run, [sys.executable, *arguments])


def linting(folder, count):
    file = Path(folder, f"views{count}.py")
    file.write_text("".join(map(DIAMOND.format, range(count))))
    assert len(mcombo.lint(file)) == count
    return timed(mcombo.lint, file)


def main():
    rivals = {"parse": process("-c", PARSE), "lint": process("-m", "mcombo", "lint", DJANGO)}
    parse, lint = compare(rivals, 7).values()
    ours = in_a_process(f"import mcombo; mcombo.lint({str(DJANGO)!r})").peak
    theirs = in_a_process(PARSE).peak
    runs = [json.loads(subprocess.check_output([sys.executable, "-c", AUDIT])) for _ in range(3)]
    audit = sorted(total / imported for imported, total in runs)[1]
    with tempfile.TemporaryDirectory() as folder:
        small, large = compare({n: linting(folder, n) for n in (200, 2000)}, 3).values()
    rows = [
        ["Lint Django", "`ast.parse` of its files", f"{lint / parse:.2f}"],
        [f"Its memory, {ours:.0f} MB", "the same, file by file", f"{ours / theirs:.1f}"],
        ["Lint 10,000 classes in diamonds", "1,000 classes", f"{large / small:.1f}"],
        ["Import and audit Django", "importing it", f"{audit:.2f}"],
    ]
    print_table("Lint and audit", ["what", "beside", "ratio"], rows)
