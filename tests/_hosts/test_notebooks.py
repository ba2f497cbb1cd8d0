import pytest

from tests.surroundings import needs_dill

SHOP = """
from mcombo import before, primary

class Guarded:
    @before("save")
    def guard(self, log):
        log.append("guard1")

class Record:
    def save(self, log, note="note1"):
        return [*log, "record1"]

    @primary("list")
    def tags(self):
        return "tag1"

class Order(Guarded, Record):
    def save(self, log, note="note1"):
        return [*super().save(log), "order1"]
"""
SESSION = """
import os, pathlib, sys, time
from IPython.core.interactiveshell import InteractiveShell
mode, *edits = sys.argv[1:]
cell = InteractiveShell.instance().run_cell
for line in "from shop import *", "%load_ext autoreload", f"%autoreload {mode}", "old = Order()":
    cell(line)
cell("class Mine(Order): pass")
file = pathlib.Path("shop.py")
for number, edit in enumerate(edits, 1):
    file.write_text(file.read_text().replace(*edit.split(">")))
    os.utime(file, (time.time() + 5 * number,) * 2)
    cell("print({' '.join(each.save([]) + each.tags()) for each in (old, Order(), Mine())})")
"""


@pytest.mark.parametrize("mode", ["2", "2 --full"])
def test_hooks_keep_running_after_autoreload(python_in, mode):
    edits = ["order1>order2", "record1>record2", "guard1>guard2", "tag1>tag2", "order2>order3"]
    edits.append('log):\n        log.append("guard2")>note, log):\n        log.append(note)')
    assert python_in("session.py", mode, *edits, shop=SHOP, session=SESSION).splitlines() == [
        "{'guard1 record1 order2 tag1'}",
        "{'guard1 record2 order2 tag1'}",
        "{'guard2 record2 order2 tag1'}",
        "{'guard2 record2 order2 tag2'}",
        "{'guard2 record2 order3 tag2'}",
        "{'note1 record2 order3 tag2'}",
    ]


@pytest.mark.parametrize("base", ["object", "Combined"])
@needs_dill
def test_dill_carries_classes_from_main(python_in, base):
    dump = SHOP.replace("class Record:", f"from mcombo import *\nclass Record({base}):")
    python_in(
        "dump.py", dump=f"{dump}\nimport dill\nwith open('kept', 'wb') as f: dill.dump(Order(), f)"
    )
    load = """
        import dill, mcombo
        order = dill.load(open("kept", "rb"))
        class Child(type(order)): ...
        print(*order.save([]), *Child().save([]), *Child().tags())
        with mcombo.muted(type(order).guard):
            print(*order.save([]))
    """
    expected = "guard1 record1 order1 " * 2 + "tag1\nrecord1 order1\n"
    assert python_in("load.py", load=load) == expected


def test_autoreload_survives_a_decorated_method_that_was_hooked_later(python_in):
    shop = SHOP.replace("class Order(Guarded, Record):\n", "class Order(Record):\n    @same\n")
    shop = "import functools\nsame = lambda f: functools.wraps(f)(lambda *a: f(*a))" + shop
    shop += "import mcombo\nmcombo.add_method(Order, 'save', Guarded.guard, 'before')"
    lines = python_in("session.py", "2", "order1>order2", shop=shop, session=SESSION).splitlines()
    assert lines == ["{'guard1 record1 order2 tag1'}"]
