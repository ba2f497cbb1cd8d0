"""Each kind of evidence: a file that must be flagged, and its near twins that must not be.

In a sample, `<this|that>` stands for two programs. The first is flagged, with a message that has
the given words, and the others are not.
"""

import re

import pytest

import mcombo
from tests._audit.test_rules import by_audit, by_lint


def overrides(count, statement, start=0):
    return "".join(
        f"class Page{n}(Base):\n def draw(self): {statement}; self.ink{n}()\n"
        for n in range(start, start + count)
    )


DRAWS = "class Base:\n def draw(self): self.frame()\n"
ODD = "class Odd(Base):\n def draw(self): self.blot()\n"
CALLING = overrides(10, "super().draw()")
SAMPLES = {
    "most other overrides call it": (
        "3 of the 3 other overrides of Base.draw call it",
        f"{DRAWS}{ODD}<{overrides(3, 'super().draw()')}|{overrides(2, 'super().draw()')}"
        f"|{CALLING}{overrides(5, 'print()', start=10)}>",
    ),
    "and it gives no value of its own": (
        "10 of the 10 other overrides",
        f"{DRAWS}{CALLING}class Odd(Base):\n def draw(self): <self.blot()|return self.blot()"
        "|self.frame(); self.blot()|pass|raise TypeError>",
    ),
    "and it is no new version of the same work": (
        "10 of the 10 other overrides",
        f"class Base:\n def draw(self): self.frame(); self.fill()\n{CALLING}"
        "class Odd(Base):\n def draw(self): self.<blot|fill>()",
    ),
    "the docstring asks": (
        "The docstring of Base.draw asks",
        "class Base:\n def draw(self):\n  '<Subclasses should call the base class method."
        "|Subclasses may call super().|You must not call super().|Call this to draw.>'\n"
        f"  self.frame()\n{ODD}",
    ),
    "another method reads what is unset": (
        "Cart.total reads self.lines",
        "class Cart:\n def __init__(self): self.lines = []\n"
        " def total(self): return sum(self.lines)\n"
        "class Gift(Cart):\n def reset(self): <pass|self.lines = []>\n"
        " def __init__(self): self.reset()",
    ),
    "other code reads what is unset": (
        "Other code reads .tariff",
        "class Plan:\n def __init__(self): self.tariff = 1\n"
        "class Trial(Plan):\n def __init__(self): self.days = 7\n"
        "def bill(plan): return plan.<tariff|days>",
    ),
    "no inherited helper makes the call": (
        "Each class's tearDown",
        "class Case:\n def tearDown(self): self.db.drop()\n"
        "class Helps(Case):\n def finish(self): <print()|super().tearDown()>\n"
        "class Mine(Helps):\n def tearDown(self): self.finish()",
    ),
    "the maker doesn't set it": (
        "Seat.show reads self.row",
        "class Seat:\n def __init__(self): self.row = 1\n def show(self): return self.row\n"
        "class Stool(Seat):\n def __init__(self): self.legs = 3\n"
        "def make():\n made = Stool()\n made.<legs|row> = 2",
    ),
    "a shared exception is not the same work": (
        "Each class's __post_init__",
        "class Span:\n def __post_init__(self):\n  if self.days.start: raise ValueError\n"
        "class Stay(Span):\n def __post_init__(self):\n"
        "  if self.days.<stop|start or self.guests>: raise ValueError",
    ),
    "a close records something under any name": (
        "sets self._done as it closes",
        "class Feed:\n def close(self): self._done = True\n"
        "class Tail(Feed):\n def close(self): self.<fd|_done> = None",
    ),
    "an empty hook comes first": (
        "Mailing.changed",
        "class Box:\n def changed(self): pass\n def put(self): self.changed()\n"
        "class Mailing:\n def changed(self): print()\nclass C(<Box, Mailing|Mailing, Box>): ...",
    ),
    "an empty method that switches a step off is no hook": (
        "Audit.log",
        "class Silent:\n def log(self): pass\n <def run(self): self.log()|...>\n"
        "class Audit:\n def log(self): print()\nclass C(Silent, Audit): ...",
    ),
    "a sibling ends the chain": (
        "Limit.check",
        "class Rule:\n def check(self): return True\n"
        "class Cached(Rule):\n def check(self): return self.last\n"
        "class Limit(Rule):\n def check(self): self.count(); return super().check()\n"
        "class C(<Cached, Limit|Limit, Cached>): ...",
    ),
    "a mixin that ends the chain is no getter": (
        "Counted.rows",
        "class Own:\n def rows(self): <self.load()|return self.mine>\n"
        "class Counted:\n def rows(self): self.count(); return super().rows()\n"
        "class Table:\n def rows(self): return []\nclass C(Own, Counted, Table): ...",
    ),
    "one star for two": (
        "Write **options",
        "class Tag:\n def __init__(self, *a, **k): self.k = k\n"
        "class Link(Tag):\n def __init__(self, **options): super().__init__(<*|**>options)",
    ),
    "a parameter's name says that it is unwanted": (
        "takes **rest",
        "class Tag:\n def __init__(self, bold=0): self.bold = bold\n"
        "class Rule(Tag):\n def __init__(self, **<rest|_|_rest|ignored>): super().__init__()",
    ),
    "a pasted body": (
        "copied from Loud.start",
        "class Motor:\n def start(self): self.on = 1\n def stop(self): self.on = 0\n"
        "class Loud(Motor):\n def start(self): print(1); super().start()\n"
        " def stop(self): <print(0); super().start()|print(0); super().stop()"
        "|print(self.gear); super().start()>",
    ),
    "the override makes no use of the result": (
        "drops what Stock.take",
        "class Stock:\n def take(self): return 1\n"
        "class Shown(Stock):\n def take(self): <super().take()|print(super().take())>",
    ),
    "super of another instance of the same class": (
        "drops what Rows.purge",
        "class Rows:\n def purge(self): return 1\nclass Tree(Rows): ...\n"
        "class Nodes(Rows):\n def purge(self): super(<Nodes|Tree>, self.below()).purge()",
    ),
    "an attribute that has no def": (
        "no later class has state",
        "class Job:\n def dump(self): return super().<state|__dict__>\nJob()",
    ),
}


def programs(sample):
    before, choices, after = re.split("[<>]", sample)
    return [before + each + after for each in choices.split("|")]


@pytest.mark.parametrize("find", [by_lint, by_audit])
@pytest.mark.parametrize(("words", "sample"), SAMPLES.values(), ids=SAMPLES)
def test_evidence(tmp_path, find, words, sample):
    messages = []
    for number, program in enumerate(programs(sample)):
        file = tmp_path / str(number) / "program.py"
        file.parent.mkdir()
        file.write_text(program)
        messages.append([each.message for each in find(file)])
    [flagged], *others = messages
    assert words in flagged
    assert not any(others)


DJANGO = """
from django import forms
from django.contrib import admin
from django.db import models
from django.views import generic
"""
NOTE = "class Note(models.Model):\n title = models.TextField({})\n"
FORM = "class F(forms.ModelForm):\n class Meta: model = Note\n def clean(self): return {}"
SAVES = "class A(admin.ModelAdmin):\n def save_model(self, request, obj, form, change): {}"


@pytest.mark.parametrize(
    ("text", "by_default", "with_everything"),
    [
        (NOTE.format("unique=True") + FORM, 1, 1),
        (NOTE.format("") + FORM, 0, 1),
        ("class F(forms.Form):\n def clean(self): super().clean(); self.verify()", 0, 0),
        ("class M(models.Model):\n def delete(self, *a, **k): super().delete(*a, **k)", 0, 1),
        (
            "class V(generic.TemplateView):\n"
            " def get_context_data(self, **kwargs): return super().get_context_data()",
            0,
            1,
        ),
        (SAVES.format("obj.author = request.user"), 1, 1),
        (SAVES.format("publish(obj)"), 0, 1),
    ],
)
def test_what_django_makes_harmless_or_idle(tmp_path, text, by_default, with_everything):
    (tmp_path / "app.py").write_text(DJANGO + text)
    counts = [len(mcombo.lint(tmp_path, everything=each)) for each in (False, True)]
    assert counts == [by_default, with_everything]


@pytest.mark.parametrize("find", [by_lint, by_audit])
@pytest.mark.parametrize(("forwarded", "is_advised"), [("*args", True), ("", False)])
def test_an_order_is_advised_only_if_the_arguments_get_through(
    tmp_path, find, forwarded, is_advised
):
    text = (
        "class Client:\n def __init__(self, host): self.host = host\n"
        f"class Retry:\n def __init__(self, {forwarded}): super().__init__({forwarded})\n"
        "class Api(Client, Retry): ...\nApi('here')"
    )
    (tmp_path / "api.py").write_text(text)
    [finding] = [each for each in find(tmp_path / "api.py") if each.code == "cut-off"]
    assert ("class Api(Retry, Client)" in finding.message) == is_advised
