"""What a pattern covers, and how it shows what it leaves out."""

import asyncio
import dataclasses
import functools
import uuid
from collections.abc import Callable
from typing import ClassVar
from unittest import mock

import attrs
import cloudpickle
import pytest
import wrapt

from mcombo import (
    CombinationError,
    CombinationWarning,
    add_method,
    after,
    around,
    before,
    check,
    combine,
    explain,
    muted,
    primary,
)
from tests._collect.test_patterns import refused


def public(method):
    method.is_public = True
    return method


def test_only_sees_each_method_as_its_class_has_it(root, log):
    class Base(root):
        @public
        def read(self): ...

        def write(self): ...

        @before("*", only=lambda method: not hasattr(method, "is_public"))
        def __note(self, *, this_call):
            log.append((type(self).__name__, this_call.name))

    class Child(Base):
        def read(self):
            super().read()

        @public
        def write(self):
            super().write()

    for each in Base(), Child():
        each.read(), each.write()
    assert log == [("Base", "write"), ("Child", "read")]


@pytest.mark.parametrize(
    ("targets", "only", "words"),
    [
        (["save"], callable, "narrows a pattern"),
        (["*"], "save", "plain function"),
        (["*"], asyncio.sleep, "plain function"),
        (["*"], lambda method: method.is_public, "raised AttributeError"),
    ],
)
def test_a_bad_only_is_refused(targets, only, words):
    with pytest.raises((CombinationError, RuntimeError)) as caught:

        class Job:
            def save(self): ...

            @before(*targets, only=only)
            def note(self): ...

    assert words in f"{caught.value} {caught.value.__cause__}"


@pytest.mark.parametrize("target", ["run", "*"])
def test_stacked_patterns_act_as_stacked_names(root, log, target):
    class Job(root):
        def run(self, fails):
            if fails:
                raise KeyError

        @before(target)
        @after(target)
        @after(target, on="error")
        @after(target, when=lambda self, fails: not fails)
        def note(self):
            log.append("note")

    Job().run(False)
    with pytest.raises(KeyError):
        Job().run(True)
    assert len(log) == 3 + 2


def test_an_excluded_class_covers_the_names_that_it_inherits(log):
    class Framework:
        def dispatch(self): ...

    class View(Framework):
        pass

    class Page(View):
        def dispatch(self): ...

        def get(self): ...

        @before("*", exclude=View)
        def note(self, *, this_call):
            log.append(this_call.name)

    Page().dispatch(), Page().get()
    assert log == ["get"]


def test_an_override_of_a_patterns_hook_is_refused_a_default(root):
    class Base(root):
        def save(self, user): ...

        @before("*")
        def note(self, user): ...

    with refused("default of its own"):
        type("Child", (Base,), {"note": lambda self, user=None: None})


@pytest.mark.parametrize(
    "decorate",
    [dataclasses.dataclass, dataclasses.dataclass(slots=True), attrs.define, attrs.frozen],
)
def test_a_field_is_never_a_method(logged, log, decorate):
    @decorate
    class Tickets(logged):
        new_id: Callable = uuid.uuid4
        key: "Callable" = lambda text: text.upper()
        close: ClassVar[Callable] = lambda self: None

    child = combine(type("Child", (Tickets,), {}))
    for each in Tickets(), child():
        assert (type(each.new_id()), each.key("a"), each.close()) == (uuid.UUID, "A", None)
    assert (log, check(Tickets, child)) == (["close"] * 2, [])


def test_check_reports_an_annotated_method_where_there_are_no_fields(logged):
    class Api(logged):
        delete: Callable = lambda self: None

    assert "Annotate it as a ClassVar" in check(Api)[0]


def test_check_reports_a_field_that_has_a_hooks_name(root):
    class Audited(root):
        @before("*")
        def audit(self): ...

    @dataclasses.dataclass
    class Billing(Audited):
        audit: list | None = None

        def charge(self): ...

    class Quiet(Audited):
        audit = None

        def charge(self): ...

    assert "The field Billing.audit" in check(Billing)[0]
    assert (check(Quiet), explain(Quiet).unhooked) == (
        [],
        {"charge": "Quiet.audit = None turns the hook off"},
    )


def test_a_sibling_may_replace_a_method(root, log):
    class Base(root):
        def size(self): ...

        def weight(self): ...

        def name(self): ...

    class Logged(Base):
        @before("*", only=lambda method: not hasattr(method, "is_public"))
        def __note(self):
            log.append("hook")

    class Sized(Base):
        size = property(lambda self: 2, lambda self, value: log.append(value))
        weight = None

        @public
        def name(self, suffix):
            return f"box{suffix}"

    class Both(Logged, Sized):
        pass

    for cls in Both, type("Child", (Both,), {}):
        cls().size = 3
        assert (cls().size, cls().weight, cls().name("!")) == (2, None, "box!")
    with mock.patch.object(Sized, "weight", 5):
        assert Both().weight == 5
    assert (log, cloudpickle.loads(cloudpickle.dumps(Both))().size) == ([3, 3], 2)


class Handler:
    __slots__ = ("parts",)

    def __init__(self, function):
        self.parts = [function]


def test_a_def_that_a_decorator_made_unhookable_warns_in_its_own_class(logged):
    with pytest.warns(CombinationWarning, match="made it a Handler") as caught:

        class Reports(logged):
            @Handler
            def report(self): ...

            @Handler
            def health(self): ...

            @Handler
            @classmethod
            def create(cls): ...

            table = Handler(len)

    child = type("Child", (Reports,), {})
    assert ["Reports.report" in str(each.message) for each in caught] == [True]
    assert set(explain(child).unhooked) == {"report", "health", "create"}


def test_explain_shows_a_whole_class(logged):
    class Bank(logged):
        limit, Error, hash_of = 3, KeyError, len

        def pay(self): ...

        def health(self): ...

        def rate(self): ...

        def _helper(self): ...

        @classmethod
        def open(cls): ...

        @staticmethod
        def parse(): ...

        @functools.cached_property
        def balance(self): ...

        @before("__init__")
        def prepare(self): ...

    original = Bank.rate
    Bank.rate, Bank.export = lambda self: original(self), lambda self: None
    shown = explain(Bank)
    assert set(shown.hooked) == {"pay", "__init__"}
    assert str(shown.hooked["pay"]) == str(explain(Bank, "pay")) in str(shown)
    words = {"health": "exclude", "rate": "wrapped", "export": "@combine", "open": "class method"}
    words |= {"parse": "static", "balance": "getter", "hash_of": "callable"}
    assert shown.unhooked.keys() == words.keys()
    assert all(word in shown.unhooked[name] in str(shown) for name, word in words.items())
    assert ["@combine" in each for each in check(Bank)] == [True, True]


def test_explain_shows_a_class_without_patterns():
    cls = type("Job", (), {"run": lambda self: None})
    assert (explain(cls).hooked, list(explain(cls).unhooked)) == ({}, ["run"])
    assert "Job has no hooks on" in str(explain(cls))


def test_the_command_explains_a_class(python_in):
    shop = """
        import mcombo
        class Bank:
            def pay(self): ...
            def health(self): ...
            @mcombo.before("*", exclude="health")
            def __check(self): ...
    """
    command = "-m", "mcombo", "explain", "shop:Bank"
    assert "health  exclude names it" in python_in(*command, shop=shop)
    assert "def pay(" in python_in(*command, "--source")
    assert "Bank.pay" in python_in(*command, "--mermaid")


def by_table(function, table={}):  # noqa: B006
    table[key := object()] = function
    return lambda self, item: table[key](self, item)


@wrapt.decorator
def by_wrapt(wrapped, instance, args, kwargs):
    return wrapped(*args, **kwargs)


@pytest.mark.parametrize("is_inherited", [False, True])
@pytest.mark.parametrize("wrap", [functools.cache, by_table, by_wrapt])
def test_combine_moves_hooks_outside_a_wrapper(logged, log, wrap, is_inherited):
    class Base(logged):
        def price(self, item):
            log.append("price ran")
            return item

    cls = type("Shop", (Base,), {}) if is_inherited else Base
    old_child = type("Old", (cls,), {})
    for _ in range(2):
        cls.price = wrap(cls.price)
        combine(combine(cls))

    class NewChild(cls):
        def price(self, item):
            return super().price(item)

    for each in cls(), old_child(), NewChild():
        log.clear()
        assert [each.price(1), each.price(1)] == [1, 1]
        assert log == ["price", "price ran", "price"] + ["price ran"] * (
            wrap is not functools.cache
        )
    assert (check(cls), explain(cls).unhooked) == ([], {})
    with muted(logged):
        cls().price(2)
    assert log.count("price") == 2


def test_check_goes_on_reporting_a_wrapper_that_hooks_cannot_leave(logged, log):
    class Shop(logged):
        @primary("+", before_after=True)
        def price(self):
            return 1

    Shop.price = by_wrapt(Shop.price)
    assert (combine(Shop)().price(), log) == (1, ["price"])
    assert "Decorate the def" in check(Shop)[0]


def test_a_combine_that_is_refused_changes_nothing(root, log):
    class Shop(root):
        def price(self, user): ...

        @before("*")
        def __note(self, user):
            log.append(user)

    Shop.price, Shop.export = by_wrapt(Shop.price), lambda self: None
    with pytest.raises(CombinationError, match="export"):
        combine(Shop)
    Shop().price("ann")
    assert log == ["ann"]


def test_a_primary_that_add_method_adds_is_matched(logged, log):
    child = type("Child", (logged,), {})
    with add_method(logged, "export", lambda self: "all"):
        assert (child().export(), log) == ("all", ["export"])
    assert not hasattr(child, "export")


def test_muting_a_pattern_that_has_matched_nothing_yet(logged, log):
    with muted(logged), muted(logged._Logged__note):
        cls = type("Job", (logged,), {"run": lambda self: None})
        cls().run()
    cls().run()
    assert log == ["run"]


async def is_async(self): ...


@pytest.mark.parametrize(
    ("hook", "body", "cause", "offers_exclude"),
    [
        (lambda self, request: None, {"get": lambda self, req: None}, "rename it to", True),
        (lambda self, user: None, {"get": lambda self: None}, "arguments.get('user')", True),
        (is_async, {"get": lambda self: None}, "only=inspect.iscoroutinefunction", True),
        (lambda self: None, {"get": int.bit_count, "hook": lambda self, year: 1}, "name of", False),
    ],
)
def test_a_refusal_names_the_cause_and_offers_exclude_last(hook, body, cause, offers_exclude):
    mixin = type("Guarded", (), {"hook": before("*")(hook)})
    with pytest.raises(CombinationError) as caught:
        type("View", (mixin,), body)
    assert cause in str(caught.value).partition("exclude=")[0]
    assert str(caught.value).endswith("exclude='get'.") is offers_exclude


def test_a_sync_around_on_an_async_method_is_told_to_yield():
    mixin = type("Timed", (), {"hook": around("*")(lambda self, call_next: call_next())})
    with pytest.raises(CombinationError, match=r"return \(yield\)"):
        type("View", (mixin,), {"get": is_async})


def test_a_name_that_has_only_hooks_is_no_method_for_a_pattern(root):
    asked = []

    class Draft(root):
        @before("*", only=asked.append)
        def __note(self): ...

        @before("publish", "save")
        def review(self): ...

        def save(self): ...

    assert [method.__name__ for method in asked] == ["save"]


def test_an_excluded_method_stays_a_plain_function_when_it_is_assigned(logged):
    shop = type("Shop", (logged,), {"health": lambda self: "ok"})
    shop.health = replacement = lambda self: "down"
    assert vars(shop)["health"] is replacement
    assert str(explain(shop, "health")).startswith("Shop.health(): a plain method")


def test_an_only_that_raises_leaves_the_class_as_it_was(root):
    class Shop(root):
        def price(self): ...

    attributes = dict(vars(Shop))
    with pytest.raises(CombinationError, match="its `only` raised ZeroDivisionError"):
        add_method(Shop, "*", lambda self: None, "before", only=lambda method: 1 / 0)
    assert vars(Shop) == attributes
