"""Each row of the manual's table of conversions, against the override that it replaces."""

import re

import pytest

import mcombo
from tests.wheels import ROOT

PAGE = (ROOT / "docs/migrating.md").read_text(encoding="utf-8")
ROWS = re.findall(r"^\| `(.*super\(\)\.(\w+).*)` \| `(@.*)` \| `(.*)` \|$", PAGE, re.M)
PROGRAM = """
class Base:
    def {name}(self): return step("base")
class Middle(Base):
    {decorator}
    def {own}(self{call_next}): {body}
class Top(Middle):
    def {name}(self):
        step("top")
        return super().{name}()
"""


def outcome(name, decorator, body, *, cls, failing, cached=False, values=None):
    """What ran, in order, and what the caller got."""
    ran = []

    def step(word):
        ran.append(word)
        if word == failing:
            raise LookupError(word)
        return (values or {}).get(word, {word: word})

    text = PROGRAM.format(
        name=name,
        decorator=decorator,
        own="hook" if "in_place" in decorator else name,
        call_next=", call_next" if "call_next" in body else "",
        body=body,
    )
    names = {word: getattr(mcombo, word) for word in ("before", "after", "around", "primary")}
    names |= {"step": step, "mine": lambda: step("mine"), "cached": cached}
    exec(text, names)
    try:
        return ran, getattr(names[cls](), name)()
    except LookupError as error:
        return ran, repr(error)


def test_every_row_is_read():
    assert len(ROWS) == PAGE.count("` | `@") == 7


@pytest.mark.parametrize("cls", ["Middle", "Top"])
@pytest.mark.parametrize("failing", [None, "base", "mine"])
@pytest.mark.parametrize("options", [{}, {"cached": True, "values": {"mine": {}}}])
@pytest.mark.parametrize(("override", "name", "decorator", "body"), ROWS)
def test_a_row_does_what_its_override_did(override, name, decorator, body, options, failing, cls):
    case = {"cls": cls, "failing": failing, **options}
    assert outcome(name, decorator, body, **case) == outcome(name, "", override, **case)


def test_on_a_clash_of_keys_the_method_that_runs_first_wins():
    _, name, decorator, body = ROWS[-1]
    case = {"cls": "Middle", "failing": None, "values": {"base": {"k": 1}, "mine": {"k": 2}}}
    assert outcome(name, decorator, body, **case) == (["base", "mine"], {"k": 1})
    without_order = decorator.replace(', order="most-specific-last"', "")
    assert outcome(name, without_order, body, **case) == (["mine", "base"], {"k": 2})
