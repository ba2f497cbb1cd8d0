import asyncio
import contextlib

import pytest

from mcombo import (
    ANY,
    CombinationError,
    Combined,
    Group,
    InvalidMethodError,
    combination,
    forms,
    generic,
    qualified,
)
from mcombo.forms import ARGS, KWARGS, SELF, apply, arg, call, const


@pytest.fixture(params=[False, True], ids=["sync", "async"])
def run(request, log):
    """Call a method whose form is `build(one, two, onward)`, over three methods."""

    def run(build, *args, **kwargs):
        @combination(methods=Group((ANY,)))
        def built(methods):
            return build(*methods)

        prefix, wait = ("async ", "await ") if request.param else ("", "")
        names = {"built": built, "log": log, "qualified": qualified, "generic": generic}
        source = f"""class Job:
            @generic(built)
            {prefix}def f(self, x=10, *, y=20): ...
            @qualified(1, of="f")
            {prefix}def one(self, x=10, *, y=20): log.append(1); return x + y
            @qualified(2, of="f")
            def two(self): log.append(2); return 0
            @qualified(3, of="f")
            {prefix}def onward(self, call_next): return ["onward", {wait}call_next()]
        """
        exec(source, names)
        result = names["Job"]().f(*args, **kwargs)
        return asyncio.run(result) if request.param else result

    return run


def pack(*values):
    return values


@pytest.mark.parametrize(
    ("build", "result", "ran"),
    [
        (lambda a, b, _: forms.progn(a, b), 0, [1, 2]),
        (lambda a, b, _: forms.progn(), None, []),
        (lambda a, b, _: forms.prog1(a, b), 30, [1, 2]),
        (lambda a, b, _: forms.and_(b, a), 0, [2]),
        (lambda a, b, _: forms.or_(b, forms.progn(b, a), a), 30, [2, 2, 1]),
        (lambda a, b, _: forms.if_(b, a), None, [2]),
        (lambda a, b, _: forms.if_(a, const("yes"), b), "yes", [1]),
        (lambda a, b, _: apply(pack, a, forms.progn(b, b), a), (30, 0, 30), [1, 2, 2, 1]),
        (lambda a, b, _: forms.try_finally(a, b), 30, [1, 2]),
        (lambda a, b, _: call(a, args=[const(1)], kwargs={"y": b}), 1, [2, 1]),
        (lambda a, b, _: call(a, args=const([1]), kwargs=const({"y": 2})), 3, [1]),
        (lambda a, b, c: call(c, [a], args=[const(1)]), ["onward", 21], [1]),
        (lambda a, b, c: call(c, [forms.progn(b, a)]), ["onward", 30], [2, 1]),
        (lambda a, b, c: forms.chain([c, c, a, b]), ["onward", ["onward", 30]], [1]),
        (lambda a, b, _: lambda self, *args, **kwargs: a(self, b(self, "dropped")), 20, [2, 1]),
    ],
)
def test_values_and_order(run, log, build, result, ran):
    assert (run(build), log) == (result, ran)


def test_the_arguments(run):
    def by_name(*methods):
        return apply(pack, arg(0), arg("x"), arg("y"), arg("z", "none"), arg(3))

    assert run(by_name, x=1) == (1, 1, 20, "none", None)
    assert run(lambda *_: apply(pack, by_name(), ARGS, KWARGS), 1, y=2) == (
        (1, 1, 2, "none", None),
        (1,),
        {"y": 2},
    )
    assert type(run(lambda *_: SELF)).__name__ == "Job"


def test_a_manager_may_swallow_an_exception(run, log):
    def build(one, two, _):
        failing = forms.with_(
            const(contextlib.suppress(ZeroDivisionError)), apply(divmod, one, two)
        )
        return apply(pack, failing, two)

    assert (run(build), log) == ((None, 0), [1, 2, 2])


def test_blocks_may_nest_deeper_than_python_allows(run):
    def build(form, *_):
        for _ in range(60):
            form = apply(abs, forms.with_(const(contextlib.nullcontext()), form))
        return form

    assert run(build) == 30


def test_a_form_too_deep_to_compile_names_the_limit():
    @combination(methods=Group(()))
    def deep(methods):
        form = call(methods[0])
        for _ in range(5000):
            form = apply(abs, form)
        return form

    with pytest.raises(CombinationError, match="recursion limit"):

        class Job(Combined):
            @generic(deep)
            def f(self): ...

            def f(self): ...


def test_the_body_sees_methods_generic_and_options(log):
    @combination("seen", steps=Group(("step", ...), unique=True))
    def body(steps, generic, *, flag=False):
        """Look."""
        log.append((generic.name, generic.owner.__name__, str(generic.signature), flag))
        log.extend((m.qualifiers, m.owner.__name__, m.name, m.priority) for m in steps)
        return forms.progn(*steps)

    class Job(Combined):
        @generic("seen", flag=True)
        def f(self, x): ...

        @qualified("step", 1, 2, of="f", priority=3)
        def one(self): ...

    assert (body.name, body.__doc__) == ("seen", "Look.")
    assert log == [("f", "Job", "(self, x)", True), (("step", 1, 2), "Job", "one", 3)]
    with pytest.raises(InvalidMethodError, match=r"Twice\.f, combined by 'seen'.*one method"):

        class Twice(Job):
            @qualified("step")
            def f(self): ...

            @qualified("step")
            def f(self): ...


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Group("around"), r"Write \('around',\)"),
        (lambda: Group((..., "a")), "only come last"),
        (lambda: Group((), order="last"), "most-specific-last"),
        (lambda: Group(), "needs a pattern"),
        (lambda: combination(steps=Group(()))(lambda: None), "no parameter for the group"),
        (lambda: forms.progn(1, 2), r"forms\.const"),
        (lambda: forms.arg(-1), "index from 0"),
    ],
)
def test_bad_definitions(mistake, message):
    with pytest.raises(CombinationError, match=message):
        mistake()
