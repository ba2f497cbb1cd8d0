import functools
import re
from unittest import mock

import pytest

from mcombo import (
    CombinationError,
    add_method,
    after,
    around,
    before,
    explain,
    muted,
    primary,
    trace,
)


@pytest.fixture
def classes(root, log):
    class View(root):
        def get(self, size=1):
            log.append("view")
            return size

    class Login:
        def get(self, size=1):
            log.append("login")
            return super().get(size + 1) if size else "refused"

    class Owned(root):
        @before("get", in_place=True)
        def must_own(self, size):
            log.append(f"own {size}")

        @before("get")
        def ordinary(self):
            log.append("ordinary")

    class Page(Login, Owned, View): ...

    class Slip(View, Owned): ...

    return View, Owned, Page, Slip


def shown(cls, name="get"):
    text = re.sub(r"\S*test_in_place\.py:\d+", "", str(explain(cls, name)))
    return [re.sub(r"(?<=[\w)]) {2,}", " ", line).rstrip() for line in text.splitlines()[1:]]


def test_it_runs_where_its_class_stands(classes, log):
    _, _, page, slip = classes
    assert (page().get(), page().get(0), slip().get()) == (2, "refused", 1)
    assert log == [
        *("ordinary", "login", "own 2", "view"),
        "ordinary",
        "login",
        "own 1",
        "ordinary",
        "view",
    ]


def test_explain_draws_it_there(classes):
    _, _, page, slip = classes

    class Own(page):
        def get(self): ...

    assert shown(page) == [
        "├─ before Owned.ordinary",
        "└─ primary Login.get",
        "   ├─ before Owned.must_own in place",
        "   └─ via super() View.get",
    ]
    assert (
        shown(slip)[0]
        == "├─ before Owned.must_own View.get cuts it off, so it runs as an ordinary hook"
    )
    assert "├─ skipped Owned.must_own Own.get overrides it without super(), in place" in shown(Own)


def test_super_from_any_method_and_a_call_by_class_reach_it(classes, log):
    view, owned, _, _ = classes

    class Child(owned, view):
        def get(self):
            return "own"

        def other(self):
            return super().get(5), owned.get(self, 6)

    assert (Child().get(), Child().other()) == ("own", (5, 6))
    assert log == ["ordinary", "own 5", "view", "own 6", "view"]


def test_one_classs_hooks_run_in_the_standard_order(root, log):
    class Job(root):
        def run(self):
            raise KeyError

        @after("run", in_place=True, on="error")
        def undo(self):
            log.append("undo")

        @around("run", in_place=True)
        def outer(self, call_next):
            log.append("around")
            call_next()

    class Child(Job):
        fails = False

        @before("run", in_place=True)
        def start(self):
            log.append("start")
            if self.fails:
                raise KeyError

    for Child.fails in False, True:
        with pytest.raises(KeyError):
            Child().run()
    assert log == ["start", "around", "undo", "start"]


def test_overriding_muting_tracing_and_patching(classes, log):
    view, owned, page, _ = classes

    class Child(page):
        def must_own(self, size=9):
            log.append("override")

    Child().get()
    with muted(owned.must_own):
        page().get()
    with mock.patch.object(owned, "must_own", lambda self: log.append("patch")):
        page().get()
    with mock.patch.object(view, "get", lambda self, size: log.append("mock")):
        page().get()
    with trace(page, "get") as recorded:
        page().get()
    assert [each for each in log if each not in ("ordinary", "login")] == [
        *("override", "view", "view", "patch", "view", "own 2", "mock", "own 2", "view")
    ]
    assert [call.method.name for call in recorded] == ["ordinary", "get", "must_own", "get"]


def test_a_wrapper_assigned_to_its_class_stays_outside_it(classes, log):
    view, owned, _, _ = classes

    class Mid(owned, view):
        @after("get", in_place=True)
        def done(self):
            log.append("done")

    class Leaf(Mid): ...

    inner = Mid.get
    Mid.get = functools.wraps(inner)(lambda self: log.append("wrapper") or inner(self))
    Leaf().get()
    assert log == ["ordinary", "wrapper", "own 1", "view", "done"]


@pytest.mark.parametrize("dress", [property, classmethod])
def test_getters_and_classmethods(root, log, dress):
    class Base(root):
        size = dress(lambda self: 1)

    class Doubled(root):
        @around("size", in_place=True)
        def double(self, call_next):
            return 2 * call_next()

    class Child(Doubled, Base):
        @dress
        def size(self):
            return 1 + (super().size if dress is property else super().size())

    assert (Child().size if dress is property else Child.size()) == 3


def test_an_override_may_move_a_hook_into_place(classes, log):
    _, _, page, _ = classes

    class Child(page):
        @before("get", in_place=True)
        def ordinary(self):
            log.append("moved")

    class Leaf(Child):
        def get(self):
            log.append("leaf")
            super().get(0)

    Leaf().get()
    assert log == ["leaf", "moved", "login"]


def test_a_plain_def_in_a_chain_sees_the_combined_value(root):
    class Base(root):
        def context(self, **more):
            return {"title": "base", **more}

    class Mid(Base):
        @primary("merge", plain="chain")
        def context(self):
            return {"title": "mid"}

    class Menu(root):
        @primary("merge", plain="chain")
        def context(self):
            return {"menu": 1}

    class Leaf(Mid, Menu):
        def context(self):
            return {key: str(value).upper() for key, value in super().context(pk=1).items()}

    assert Leaf().context() == {"title": "MID", "pk": "1", "menu": 1}


def test_mistakes_are_refused_when_the_class_is_defined(classes):
    view, _, page, _ = classes

    async def waits(self): ...

    with pytest.raises(CombinationError, match="it is async"):
        add_method(page.__mro__[2], "get", waits, "before", in_place=True)
    with pytest.raises(CombinationError, match="only a before, after or around"):
        add_method(view, "get", lambda self: 1, in_place=True)
    add_method(view, "tags", lambda self: 1, "list")
    with pytest.raises(CombinationError, match='plain="chain"'):
        add_method(view, "tags", lambda self, call_next: 1, "around", in_place=True)


def test_an_operand_in_a_chain_cannot_take_the_place_of_a_hook(root):
    class Base(root):
        def tags(self):
            return ["base"]

        @before("tags")
        def extra(self): ...

    with pytest.raises(CombinationError, match=r"hook Base\.extra .* Give it another name"):

        class Child(Base):
            @primary("append", of="tags", plain="chain")
            def extra(self):
                return ["extra"]
