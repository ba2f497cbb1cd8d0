"""A user's combination gets all that the built-in ones get."""

import abc
import asyncio
import contextlib
import inspect

import pytest

from mcombo import (
    ANY,
    CombinationError,
    Combined,
    Group,
    NoPrimaryMethodError,
    Option,
    combination,
    define_combination,
    explain,
    forms,
    generic,
    generics_of,
    primary,
    qualified,
)


def made(body, **groups):
    return combination("made", register=False, **groups or {"methods": Group(())})(body)


def guarded(**options):
    return made(
        lambda checks, main: forms.progn(*checks, forms.chain(main)),
        checks=Group(("require",)),
        main=Group((), **options),
    )


def running(form, function=lambda self, a=1, b=2, *more: (a, b)):
    """A bound method whose combination is `form(methods)`."""
    chosen = made(lambda methods: form(methods))
    return type("Subject", (Combined,), {"f": primary(chosen)(function)})().f


def test_the_real_primary_gives_kind_signature_docstring_and_abstractness(root, log):
    chosen = guarded(required=True)

    class Box(abc.ABC if root is object else root):
        @qualified("require", of="size", combination=chosen)
        def is_open(self):
            log.append("checked")

        @qualified("require", of="fill", combination=chosen)
        def is_positive(self, amount):
            """Not this."""

        @property
        def size(self):
            return 3

        @abc.abstractmethod
        def fill(self, liquid, amount=1):
            """Pour."""

    class Cup(Box):
        def fill(self, liquid, amount=1): ...

    assert (Cup().size, log, Box.__abstractmethods__) == (3, ["checked"], {"fill"})
    assert Box.fill.__doc__ == "Pour."
    assert str(inspect.signature(Box.fill)) == "(self, liquid, amount=1)"


def test_a_group_can_say_that_it_is_primary():
    chosen = made(
        lambda notes, work: forms.progn(*notes, *work),
        notes=Group(()),
        work=Group(("work",), primary=True),
    )

    class Job:
        def run(self):
            """A note."""

        @qualified("work", of="run", combination=chosen)
        def work(self):
            """The work."""

    assert Job.run.__doc__ == "The work."


@pytest.mark.parametrize("is_async", [False, True])
def test_a_manager_is_held_until_generators_end(root, log, is_async):
    @contextlib.contextmanager
    def lock():
        log.append("lock")
        yield
        log.append("unlock")

    def body(checks, main):
        return forms.with_(forms.apply(lock), forms.progn(*main, *checks))

    def items(self):
        yield "item"

    async def items_later(self):
        yield "item"

    chosen = made(body, checks=Group(("ensure",)), main=Group(()))

    class Base(root):
        rows = items_later if is_async else items

        @qualified("ensure", of="rows", combination=chosen)
        def check(self):
            log.append("ensure")
            return True

    class Child(Base):
        rows = items_later if is_async else items

    async def consume():
        async for item in Child().rows():
            log.append(item)

    asyncio.run(consume()) if is_async else log.extend(Child().rows())
    assert log == ["lock", "item", "item", "ensure", "unlock"]


def test_placeholders_run_only_as_a_next_method(root, log):
    each = made(lambda methods: forms.progn(*methods))

    class Base(root):
        @generic(each)
        def __init__(self, size): ...

        @generic(each)
        def f(self): ...

    class Abstract(Base):
        @abc.abstractmethod
        def f(self):
            log.append("abstract")

    class Child(Abstract):
        def __init__(self, size):
            self.size = size

        def f(self):
            log.append("child")

    Child(1).f()
    assert log == ["child"]


def test_super_that_would_run_a_primary_twice_is_refused():
    class Base(Combined):
        @primary(made(lambda methods: forms.progn(*methods)))
        def f(self): ...

    with pytest.raises(CombinationError, match="run one twice"):

        class Child(Base):
            def f(self):
                super().f()


def test_a_call_is_checked_although_the_form_passes_its_own_arguments():
    f = running(lambda ms: forms.call(ms[0], args=[forms.arg(0)]), lambda self, text: text)
    assert f(text="a") == "a"
    for call in (f, lambda: f(txt="a"), lambda: f("a", "b")):
        with pytest.raises(TypeError):
            call()


def test_redefinition_reaches_every_class(root):
    def define(word):
        return define_combination("redefined", lambda *values: word)

    class Base(root):
        @primary(define("old"))
        def f(self): ...

    class Child(Base): ...

    held = Child().f
    assert held() == "old"
    define("new")
    assert [Base().f(), Child().f(), held()] == ["new"] * 3


def test_a_redefinition_that_refuses_a_class_says_so_at_the_call():
    combination("narrowed", methods=Group((...,)))(lambda methods: forms.progn(*methods))

    class Job:
        @qualified(1, combination="narrowed")
        def f(self): ...

    combination("narrowed", methods=Group((2,)))(lambda methods: forms.progn(*methods))
    with pytest.raises(CombinationError, match="in no group"):
        Job().f()


@pytest.mark.parametrize("wrap", [lambda q: q, lambda q: ("nested", q)])
def test_numbers_of_different_types_are_different_qualifiers(wrap):
    values = {"true": True, "real": 1.0, "whole": 1}
    chosen = made(lambda **_: None, **{key: Group((wrap(q),)) for key, q in values.items()})
    assert [chosen.group_for((wrap(q),)) for q in values.values()] == list(values)


def test_a_predicate_sees_only_real_qualifiers(log):
    steps = made(lambda steps: forms.progn(*steps), steps=Group(lambda q: not log.append(q)))

    class Job:
        @qualified("step", 1, combination=steps)
        def __init__(self): ...

    assert set(log) == {("step", 1)}


@pytest.mark.parametrize("strict", [False, True])
def test_required_may_be_an_option_and_names_its_group(strict):
    chosen = made(
        lambda checks, main, *, strict: forms.progn(*checks, *main),
        checks=Group(("require",), required=Option("strict")),
        main=Group(()),
    )

    class Job:
        @primary(chosen, strict=strict)
        def f(self):
            return "ran"

    error = pytest.raises(NoPrimaryMethodError, match=r"'checks' needs .*\('require',\)\.$")
    with error if strict else contextlib.nullcontext():
        assert Job().f() == "ran"


@pytest.mark.parametrize("description", ["{number}", "{1}", "{", 3])
def test_a_bad_description_is_refused(description):
    with pytest.raises(CombinationError, match="no description"):
        Group((ANY,), description=description)


def test_explain_names_groups_and_follows_the_order_of_running():
    chosen = made(
        lambda inner, outer: forms.call(outer[0], args=inner), inner=Group((1,)), outer=Group(())
    )

    class Job:
        def f(self, value=None): ...

        @qualified(1, of="f", combination=chosen)
        def first(self): ...

    lines = str(explain(Job, "f")).splitlines()[1:]
    assert [line[3:].split("  ")[0] for line in lines] == ["inner 1", "outer"]


def test_a_form_stands_where_a_method_does():
    def form(methods):
        return forms.call(forms.apply(list, methods[0]), args=[forms.const(7)])

    assert running(form)() == [7, 2]


def test_rest_and_supplied():
    f = running(lambda ms: forms.apply(lambda *v: v, forms.rest(1), forms.supplied("b")))
    assert [f(1), f(1, b=2), f(1, 2, 3)] == [((), False), ((), True), ((2, 3), True)]


def test_a_name_that_no_method_has_is_refused_unless_it_has_a_default():
    assert running(lambda ms: forms.arg("c", 3))() == 3
    with pytest.raises(CombinationError, match="no method has the argument 'c'"):
        running(lambda ms: forms.arg("c"))


def test_let_runs_each_stage_once(log):
    def stages(method, value, left):
        if not left:
            return value
        called = forms.with_arg(0, value, method)
        return forms.let(called, lambda v: forms.and_(v, stages(method, v, left - 1)))

    f = running(lambda ms: stages(ms[0], forms.arg(0), 30), lambda self, n: log.append(n) or n - 1)
    assert (f(40), len(log), f(3), len(log)) == (10, 30, 0, 33)


@pytest.mark.parametrize("is_async", [False, True])
def test_try_except_and_with_as(made_async, is_async):
    def form(methods):
        body = forms.with_as(
            forms.apply(contextlib.nullcontext, forms.const("entered")),
            lambda entered: forms.call(methods[0], args=[entered]),
        )
        return forms.try_except(body, KeyError, lambda error: forms.apply(repr, error))

    def fail(self, key=None):
        raise KeyError(key)

    value = running(form, made_async(fail) if is_async else fail)()
    assert (asyncio.run(value) if is_async else value) == "KeyError('entered')"


def test_a_value_used_outside_its_form_is_refused(log):
    def form(methods):
        return forms.progn(forms.let(methods[0], lambda v: log.append(v) or v), log[0])

    with pytest.raises(CombinationError, match="outside the form"):
        running(form)


def test_a_combination_does_not_change_with_use():
    lone = combination("lone", register=False, main=Group(lambda qualifiers: not qualifiers))(
        lambda main: forms.chain(main)
    )
    for _ in range(2):

        class Job:
            @primary(lone)
            def run(self):
                return 1

        class Other:
            @qualified(combination=lone)
            def run(self):
                return 2

        assert (Job().run(), Other().run(), lone.primary_qualifiers) == (1, 2, ("lone",))


@pytest.mark.parametrize("header", ["self, call_next, amount", "self, amount, *, call_next"])
def test_the_signature_lacks_call_next_wherever_it_stands(header):
    cls = type("Account", (), {"pay": primary(eval(f"lambda {header}: None"))})
    assert list(generics_of(cls)["pay"].signature.parameters) == ["self", "amount"]


def test_two_modules_combinations_of_one_name_disagree():
    def from_module(module):
        def steps(main):
            return forms.progn(*main)

        steps.__module__ = module
        return combination(register=False, main=Group(("steps",)))(steps)

    class Base(Combined):
        @primary(from_module("shop"))
        def run(self): ...

    class Reloaded(Base):
        @primary(from_module("shop"))
        def run(self): ...

    with pytest.raises(CombinationError, match="disagrees"):

        class Other(Base):
            @primary(from_module("bank"))
            def run(self): ...
