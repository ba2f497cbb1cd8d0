import re
from unittest import mock

import pytest

from mcombo import CombinationError, after, around, before, explain, primary


def shown(*args):
    """The tree without file positions or padding."""
    text = re.sub(r"\S*test_explain\.py:\d+", "@", str(explain(*args)))
    return [re.sub(r"(?<=[\w@)]) {2,}", " ", line) for line in text.splitlines()]


class Root:
    def save(self, force=False): ...


class Base(Root):
    def save(self, force=False): ...

    @before("save")
    def check(self): ...

    @after("save")
    def mail(self): ...

    @around("save", priority=2, when=callable)
    def retry(self, call_next): ...


class Order(Base):
    mail = None

    def save(self, force=False):
        super().save(force)

    def check(self): ...


def test_order_nesting_and_what_does_not_run():
    assert shown(Order(), "save") == [
        "Order.save(force=False): combined by standard",
        "└─ around Base.retry @ when callable, priority 2",
        "   ├─ before Order.check @",
        "   └─ primary Order.save @",
        "      └─ via super() Base.save @",
        "Doesn't run:",
        "├─ replaced Base.check @ by Order.check",
        "├─ shadowed Root.save @ cut off: Base.save never calls super()",
        "└─ turned off Base.mail @ by Order.mail = None",
    ]


def test_methods_source_and_places():
    explanation = explain(Order, "retry")
    assert [method.name for method in explanation.methods] == ["retry", "check", "save", "save"]
    assert explanation.source.startswith("def save(self, force=...):")
    assert f"test_explain.py:{Order.check.__code__.co_firstlineno}" in str(explanation)


def test_a_plain_override_that_cuts_off_the_rest():
    class Guard:
        def get(self): ...

    class View:
        def get(self): ...

    class Page(View, Guard):
        def get(self):
            return View.get(self)

    assert shown(Page, "get") == [
        "Page.get(): a plain method",
        "└─ primary Page.get @",
        "   └─ via super() View.get @",
        "Doesn't run:",
        "└─ shadowed Guard.get @ cut off: View.get never calls super()",
    ]
    assert explain(Page, "get").source == ""


def test_operators_and_missing_primaries():
    class Rules:
        @primary("and", plain="ignore")
        def ok(self): ...

        @before("load")
        def hook(self): ...

    class Child(Rules):
        def ok(self): ...

    assert shown(Child, "ok") == [
        "Child.ok(): combined by and, plain='ignore'",
        "└─ and Rules.ok @",
        "Doesn't run:",
        '└─ ignored Child.ok @ as plain="ignore" asks',
    ]
    assert shown(Child, "load")[-1] == "└─ waiting Rules.hook @ for a primary method"


def test_a_patch_is_shown():
    with mock.patch.object(Base, "save", lambda self: None):
        assert shown(Base, "save")[1] == "└─ patch Base.save @ assigned over the combined method"
        assert shown(Order, "save")[4] == "      └─ via super() Base.save @ patched"


@pytest.mark.parametrize("name", ["nothing", "__module__"])
def test_a_name_that_is_no_method(name):
    with pytest.raises(CombinationError, match=name):
        explain(Order, name)
