"""The cost of `mcombo audit`, beside that of importing what it reads."""

import json
import subprocess
import sys
import types

import mcombo
from benchmarks.measure import compare, print_table, timed

ON_DJANGO = """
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
assert not findings_in(loader.modules.values(), (), False)
print([imported - start, time.perf_counter() - start])
"""
VIEW = """
class View{0}:
    def get(self): ...
class Login{0}:
    def get(self): return super().get({0})
class Page{0}(View{0}, Login{0}): ...
"""


def auditing(count):
    module = types.ModuleType("views")
    exec("".join(map(VIEW.format, range(count))), vars(module))
    assert len(mcombo.audit(module)) == count
    return timed(mcombo.audit, module)


def main():
    runs = [
        json.loads(subprocess.check_output([sys.executable, "-c", ON_DJANGO])) for _ in range(5)
    ]
    ratio = sorted(total / imported for imported, total in runs)[2]
    small, large = compare({count: auditing(count) for count in (200, 2000)}, 5).values()
    rows = [
        ["Import and audit all of Django", "importing it", f"{ratio:.2f}"],
        ["Audit 6,000 classes", "600 classes", f"{large / small:.1f}"],
    ]
    print_table("Audit", ["what", "beside", "ratio"], rows)
