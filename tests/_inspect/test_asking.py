"""The ways to name what `explain` and `trace` look at, and what they may print."""

import json
import re

import pytest

import mcombo
from mcombo import CombinationError, Group, before, combination, explain, forms, qualified, trace
from mcombo._inspect.explain import mermaid


@pytest.fixture
def Account(root):
    class Account(root):
        def log_in(self, user, password): ...

        def flush(self, rows):
            rows.clear()

        @before("log_in", "flush")
        def guard(self, *args, **kwargs): ...

    return Account


def test_a_method_itself_will_do(Account):
    expected = str(explain(Account, "flush"))
    assert str(explain(Account.flush)) == str(explain(Account().flush)) == expected
    assert str(explain(json.JSONEncoder.encode)).startswith("JSONEncoder.encode(o)")
    with pytest.raises(CombinationError, match="Pass the class and the method's name"):
        explain(Account())


def test_a_hook_stands_for_all_its_targets(Account):
    assert {method.name for method in explain(Account.guard).methods} == {
        "guard",
        "log_in",
        "flush",
    }
    with trace(Account, "guard") as recorded:
        Account().flush([])
        Account().log_in("ann", "x")
    assert [call.method.name for call in recorded] == ["guard", "flush", "guard", "log_in"]


def test_trace_shows_arguments_as_they_were(Account):
    with trace(Account.flush) as recorded:
        Account().flush([1, 2])
    assert str(recorded).count("([1, 2])") == 3


def test_a_repr_that_calls_the_method_is_not_recorded(Account):
    class Rows(list):
        def __repr__(self):
            Account().flush([])
            return "rows"

    with trace(Account.flush) as recorded:
        Account().flush(Rows())
    assert len(recorded.calls) == 2


def test_trace_keeps_only_the_latest_calls(Account):
    with trace(Account.log_in, limit=2) as recorded:
        for user in range(100):
            Account().log_in(user, "")
    assert [call.args[0] for call in recorded] == [98, 98, 99, 99]
    assert "98 earlier calls" in str(recorded)


@pytest.mark.parametrize("hide", [True, "password", ["password"]])
def test_trace_hides_an_argument_under_any_name(Account, hide):
    with trace(Account.log_in, hide=hide) as recorded:
        Account().log_in("ann", "swordfish")
        Account().log_in("ann", password="swordfish")
    assert "swordfish" not in f"{recorded} {recorded.calls}"
    assert ("ann" in str(recorded)) == (hide is not True)


def test_a_narrow_console_gets_ascii(python_in):
    program = """
        import sys, mcombo
        sys.stdout.reconfigure(encoding="cp1252")
        print(mcombo.explain(type("\\u0416", (), {"f": lambda self: 0}), "f"))
    """
    assert python_in("show.py", show=program).startswith("\\u0416.f(): a plain method\n`- primary")


def test_mermaid_labels_stay_text():
    anything = combination(register=False, all=Group((...,)))(lambda all: forms.progn(*all))

    class Odd:
        @qualified('"]\n`x` <b> %%{init}%% $$x$$ fa:fa-car', combination=anything)
        def f(self): ...

    *_, label = re.findall(r'\["(.*)"\]$', mermaid(explain(Odd, "f")), re.M)
    assert not re.search(r'["`<%$\]]|fa:fa', label.replace("<br>", ""))


def test_the_command_line_tells_its_version(python_in):
    assert python_in("-m", "mcombo", "--version") == f"mcombo {mcombo.__version__}\n"
