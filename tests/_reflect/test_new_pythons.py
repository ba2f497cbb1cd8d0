"""What has changed from one Python to the next, and the next may change again."""

import dataclasses
import functools
import gc
import sys
import textwrap
import typing

import attrs
import pytest

import mcombo
from mcombo import before
from mcombo._reflect.bytecode import self_test


def since(minor):
    return pytest.mark.skipif(sys.version_info < (3, minor), reason=f"needs Python 3.{minor}")


def test_the_reader_knows_this_python():
    assert self_test.misread() == []


@pytest.mark.parametrize(
    ("newest_tested", "is_renamed", "count"),
    [((3, 0), True, 1), ((3, 0), False, 0), ((4,), True, 0)],
)
def test_a_newer_python_that_is_misread_gets_one_warning(
    python_in, newest_tested, is_renamed, count
):
    script = f"""
        import dis, warnings, mcombo
        from mcombo._reflect.bytecode import self_test
        self_test.NEWEST_TESTED = {newest_tested}
        if {is_renamed}:  # as a new Python might
            read = dis.get_instructions
            dis.get_instructions = lambda code: [
                step._replace(opname=step.opname.replace("LOAD_GLOBAL", "FETCH_GLOBAL"))
                for step in read(code)
            ]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for _ in range(2):
                class Job:
                    def run(self): ...
                    @mcombo.around("run")
                    def timed(self): return (yield)
        print(sum("misreads super() calls" in str(each.message) for each in caught))
    """
    assert python_in("job.py", job=script) == f"{count}\n"


@pytest.mark.parametrize("mark", ["", "@mcombo.primary"])
@pytest.mark.parametrize("hook", ["self", "self, *args, **kwargs"])
def test_a_combined_method_has_all_that_wraps_would_copy(root, mark, hook):
    parameters = "[T]" if sys.version_info >= (3, 12) else ""
    source = f"""
        from __future__ import annotations

        class Shelf(root):
            {mark}
            def first{parameters}(self, {"call_next, " * bool(mark)}items: list[T]) -> T:
                "The first item."

            @mcombo.before("first")
            def note({hook}): ...
    """
    names = {"mcombo": mcombo, "root": root, "__name__": "shelves"}
    if not parameters:
        names["T"] = typing.TypeVar("T")
    exec(textwrap.dedent(source), names)
    combined = names["Shelf"].first
    written = mcombo.explain(combined).methods[-1].function
    for name in {*functools.WRAPPER_ASSIGNMENTS, "__annotations__"} - {"__annotate__"}:
        assert getattr(combined, name) == getattr(written, name), name
    if "__annotate__" in functools.WRAPPER_ASSIGNMENTS and written.__annotate__:
        assert combined.__annotate__(1) == written.__annotate__(1)
    # The first releases of 3.12 can't resolve a type parameter in any function's string hints.
    if not (3, 12) <= sys.version_info < (3, 12, 4):
        assert typing.get_type_hints(combined)["return"].__name__ == "T"


@pytest.mark.parametrize("decorate", [dataclasses.dataclass(slots=True), attrs.define])
@pytest.mark.parametrize("has_own_hook", [False, True])
def test_a_class_that_is_made_twice_is_one_subclass(root, decorate, has_own_hook, log):
    class Handler(root):
        def run(self): ...

        @before("*")
        def note(self):
            log.append("note")

    @decorate
    class Email(Handler):
        Address = str
        address: Address = ""

        def send(self, to: Address) -> None: ...

        if has_own_hook:

            @before("send")
            def check(self, to: Address) -> None: ...

    gc.collect()
    assert Handler.__subclasses__() == [Email]
    Email().send("ann")
    assert (typing.get_type_hints(Email.send)["to"], log) == (str, ["note"])


@since(15)
@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("lazy from bases import Record as Root", "Root"),
        ("lazy import bases as known", "known.Alias"),
        ("lazy import bases", "bases.Alias"),
    ],
)
def test_a_lazily_imported_base_is_seen_and_nothing_is_imported_early(python_in, line, name):
    script = f"""
        import sys, warnings, mcombo
        from bases import Child
        {line}
        lazy from unused import Other
        with warnings.catch_warnings(record=True) as caught:
            class Order(Child):
                @mcombo.before("save")
                def check(self):
                    Other.save(self)
                    {name}.save(self)
        print("runs twice" in str(caught[0].message), "unused" in sys.modules)
    """
    bases = "class Record:\n def save(self): ...\nclass Child(Record): ...\nAlias = Record"
    assert python_in("shop.py", shop=script, bases=bases, unused="") == "True False\n"
