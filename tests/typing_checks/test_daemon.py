"""After each edit, `dmypy` must report what a fresh run would."""

import os

from tests.wheels import run

HEAD = "from mcombo import after, before, primary\n"
MIXIN = HEAD + "class Root:\n{root}\nclass Audited(Root):\n{mixin}\n"
BASE = HEAD + "class Base:\n{base}\n"
SHOP = (
    HEAD + "from base import Base\nfrom mixin import Audited\nclass Order(Audited, Base):\n{own}\n"
)
SAVE, LOAD = "def save(self, size: str) -> None: ...", "def load(self, size: int) -> None: ..."
START = {"root": "pass", "mixin": "pass", "base": f"{SAVE}\n{LOAD}", "own": "pass"}


def hook(targets, kind="int"):
    return f"@before({targets})\ndef audit(self, size: {kind}) -> None: ..."


def operand(decorator):
    return f"{decorator}\ndef allows(self) -> bool: return True"


# Each changes some class bodies, and leaves this many errors.
EDITS = [
    ({}, 0),
    ({"mixin": hook("'save'")}, 1),
    ({"mixin": hook("'load'")}, 0),
    ({"mixin": hook("'load'", "bytes")}, 1),
    ({"mixin": "pass"}, 0),
    ({"root": hook("'save'")}, 1),
    ({"root": hook("'*', exclude='save'")}, 0),
    ({"root": hook("'*', exclude='load'")}, 1),
    ({"base": LOAD}, 0),
    ({"base": f"{LOAD}\ndef send(self) -> None: ..."}, 1),
    ({"root": "pass", "base": LOAD, "own": hook("'save'")}, 0),
    ({"base": SAVE}, 1),
    ({"base": operand(""), "own": operand("")}, 0),
    ({"base": operand("@primary('and')")}, 1),
    ({"base": operand("@primary('and', plain='ignore')")}, 0),
    ({"base": operand("@primary('and')")}, 1),
    ({"base": operand("")}, 0),
]


def test_the_daemon_follows_edits(python, tmp_path):
    (tmp_path / "mypy.ini").write_text("[mypy]\nplugins = mcombo_mypy")
    bodies, found = dict(START), []
    try:
        for edit, _ in EDITS:
            bodies |= edit
            indented = {key: "    " + text.replace("\n", "\n    ") for key, text in bodies.items()}
            for name, template in {"mixin": MIXIN, "base": BASE, "shop": SHOP}.items():
                file, text = tmp_path / f"{name}.py", template.format(**indented)
                if not file.exists() or file.read_text() != text:
                    file.write_text(text)
                    # It takes a file of the same size and second for unchanged.
                    os.utime(file, (len(found), len(found)))
            command = "run", "--timeout", "60", "--", "base.py", "mixin.py", "shop.py"
            output = run(python, "-m", "mypy.dmypy", *command, cwd=tmp_path).stdout
            assert output.count(": error:") == output.count("[mcombo]"), output
            found.append(output.count("[mcombo]"))
    finally:
        run(python, "-m", "mypy.dmypy", "kill", cwd=tmp_path)
    assert found == [count for _, count in EDITS]
