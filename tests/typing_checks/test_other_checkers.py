"""pylint, and the checkers that work at run time."""

import re
import sys
import textwrap

import pytest

from tests.wheels import run

HOOKS = """
    from mcombo import Next, after, around, before, generic, primary, qualified
    {imports}

    {decorator}
    class Order:
        def __init__(self) -> None:
            self.log: list[str] = []

        def save(self, size: int) -> int:
            return size

        @before("save")
        def note(self) -> None:
            self.log.append("before")

        @after("save", on="always")
        def close(self) -> None:
            self.log.append("after")

        @around("save")
        def doubled(self, call_next: Next[[int], int], size: int) -> int:
            return call_next(2 * size)

        @primary
        def alone(self, *, call_next: Next[[], int]) -> bool:
            return bool(self.log and call_next)

        @generic("and")
        def is_valid(self) -> bool:
            return bool(self.log)

        @qualified("and", of="is_valid")
        def has_log(self) -> bool:
            return bool(self.log)

    order = Order()
    print(order.save(1), order.log, order.is_valid())
"""


def test_pylint_finds_no_error(python_in):
    hooks = HOOKS.format(imports="", decorator="")
    assert python_in("-m", "pylint", "--errors-only", "hooks.py", hooks=hooks) == ""


@pytest.mark.parametrize("name", ["beartype.beartype", "typeguard.typechecked"])
def test_a_run_time_checker_accepts_next_and_still_checks(python_in, name):
    hooks = HOOKS.format(imports=f"import {name.partition('.')[0]}", decorator=f"@{name}")
    wrong = """
    try:
        order.doubled(1, 1)
    except Exception as error:
        print("call_next" in str(error))
    """
    assert python_in("hooks.py", hooks=hooks + wrong) == "2 ['before', 'after'] True\nTrue\n"


def test_what_the_manual_says_of_pylint_and_same_name_methods(tmp_path):
    text = """
        from mcombo import Combined, before
        class Base(Combined):
            def save(self, size): ...
            @before("save")
            def note(self): ...
        class Hooked(Base):
            note = None
            @before
            def save(self): ...
        class Twice(Base):
            def load(self): ...
            @before
            def load(self): ...
        Hooked().save(1)
    """
    (tmp_path / "forms.py").write_text(textwrap.dedent(text))
    output = run(sys.executable, "-m", "pylint", "--errors-only", "forms.py", cwd=tmp_path).stdout
    assert re.findall(r"\((\S+)\)$", output, re.M) == [
        "function-redefined",
        "too-many-function-args",
    ]
