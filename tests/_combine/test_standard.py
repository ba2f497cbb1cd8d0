import inspect
import threading
import traceback
import typing

import pytest

from mcombo import (
    Combined,
    Next,
    NoNextMethodError,
    NoPrimaryMethodError,
    after,
    around,
    before,
    generic,
    primary,
)


def test_one_body_may_define_a_name_several_times(log):
    class Document(Combined):
        @after
        def save(self):
            log.append("after")

        def save(self):
            log.append("primary")
            return 1

        @before
        def save(self):
            log.append("before")

        @around
        def save(self, call_next):
            return call_next() + 1

    assert Document().save() == 2
    assert log == ["before", "primary", "after"]


def test_a_method_with_no_hooks_stays_the_users_function(root):
    def load(self): ...

    class Base(root):
        def save(self): ...

    Base.load = load
    written = vars(Base)["save"]

    class Child(Base):
        @before("save")
        def check(self): ...

    assert Child.load is load
    assert Base.save is written
    assert type(Child.check) is type(Child.save) is type(load)


def test_a_mixin_listed_last_still_runs(root, log):
    class Foreign:
        def save(self):
            log.append("save")

    class Guard(root):
        @before("save")
        def check(self):
            log.append("check")

    class Order(Foreign, Guard):
        pass

    Order().save()
    assert log == ["check", "save"]


def test_super_and_explicit_base_calls_run_no_hook_twice(root, log):
    class Base(root):
        def save(self, depth):
            log.append(f"base {depth}")

        @before("save")
        def check(self):
            log.append("check")

    class Middle(Base):
        def save(self, depth):
            Base.save(self, depth)

    class Leaf(Middle):
        def save(self, depth):
            super().save(depth)
            if depth:
                self.save(depth - 1)

    Leaf().save(1)
    assert log == ["check", "base 1", "check", "base 0"]


def test_super_passes_through_a_class_whose_own_primary_differs(root):
    class Base(root):
        def save(self, force=False):
            return force

    class Hooked(Base):
        @before("save")
        def check(self): ...

    class Other(Base):
        def save(self, force=True, extra=0):
            return force, extra

    class Leaf(Hooked, Other):
        def save(self):
            return super().save(extra=2)

    assert Leaf().save() == (True, 2)
    assert Hooked().save() is False
    assert str(inspect.signature(Hooked.save)) == "(self, force=False)"


def test_an_exception_skips_the_rest_and_arrives_unchanged(root, log):
    error = KeyError("no")

    class Job(root):
        def run(self):
            raise error

        @after("run")
        def done(self):
            log.append("after")

    with pytest.raises(KeyError) as caught:
        Job().run()
    assert caught.value is error
    assert (log, error.__context__) == ([], None)


def test_priority_then_class_then_source_order(root, log):
    class Base(root):
        def run(self): ...

        @before("run", priority=1)
        def _(self):
            log.append("urgent")

        @after("run")
        def _(self):
            log.append("base 1")

        @after("run")
        def _(self):
            log.append("base 2")

    class Child(Base):
        @before("run")
        def _(self):
            log.append("child")

        @after("run", priority=1)
        def _(self):
            log.append("early")

    Child().run()
    assert log == ["urgent", "child", "early", "base 1", "base 2"]


def test_when_skips_a_method_for_one_call(root, log):
    class Job(root):
        def run(self, size=0):
            return size

        @before("run", when=lambda self, size=0: size > 1)
        def announce(self):
            log.append("big")

        @around("run", when=lambda self, **named: "size" in named)
        def double(self, call_next, size):
            return call_next(size * 2)

        @around("run", when=lambda self: False)
        def never(self, call_next):
            raise AssertionError

    assert (Job().run(), Job().run(size=1), log) == (0, 2, ["big"])


def test_each_method_gets_what_was_passed_and_its_own_defaults(root, log):
    class Job(root):
        def run(self, size=1):
            return size

        @before("run")
        def own_default(self, size=2):
            log.append(size)

        @before("run")
        def verbatim(self, *args, **kwargs):
            log.append((args, kwargs))

    assert (Job().run(), Job().run(size=5)) == (1, 5)
    assert log == [2, ((), {}), 5, ((), {"size": 5})]


def test_call_next_works_twice_later_and_from_another_thread(root, log):
    class Job(root):
        def run(self, size):
            log.append(size)

        @around("run")
        def postpone(self, call_next: Next[[int], None]):
            return call_next

    later = Job().run(1)
    thread = threading.Thread(target=later)
    thread.start()
    thread.join()
    later(2)
    assert log == [1, 2]


def test_call_next_is_falsy_at_the_end(root):
    class Base(root):
        @primary
        def run(self, call_next, insist):
            return call_next(insist) if insist else bool(call_next)

    assert Base().run(False) is False
    with pytest.raises(NoNextMethodError, match=r"Base\.run .*test_standard\.py:\d+"):
        Base().run(True)


def test_hooks_alone_do_not_make_a_method_exist(root):
    class Mixin(root):
        @before("save")
        def check(self, force=False): ...

        @generic("list")
        def tags(self, limit): ...

    assert not hasattr(Mixin(), "save")
    assert not hasattr(Mixin(), "tags")
    assert str(inspect.signature(Mixin.tags)) == "(self, limit)"
    with pytest.raises(NoPrimaryMethodError):
        Mixin.save(Mixin())


def test_the_combined_method_looks_like_its_inherited_primary(root):
    class Base:
        def save(self, a: "typing.Any", /, b: "int" = 1, *, c=2) -> "str":
            """Store it."""

        save.alters_data = True

    class Child(Base, *{root} - {object}):
        @before("save")
        def check(self): ...

    save = Child.save
    assert (save.__name__, save.__doc__, save.alters_data) == ("save", "Store it.", True)
    assert save.__qualname__.endswith("Child.save")
    assert save.__code__.co_varnames[:4] == ("self", "a", "b", "c")
    assert inspect.signature(save) == inspect.signature(Base.save)
    assert typing.get_type_hints(save) == {"a": typing.Any, "b": int, "return": str}


def test_a_generic_gives_the_signature_and_call_next_stays_hidden(root):
    class Base(root):
        @primary
        def run(self, call_next, size: "Undefined" = 1): ...  # noqa: F821

        @generic("list")
        def tags(self, limit=3):
            """All tags."""
            raise AssertionError

        @primary("list", of="tags")
        def own(self):
            return "x"

    assert str(inspect.signature(Base.run)) == "(self, size: 'Undefined' = 1)"
    assert (Base().tags(limit=1), Base.tags.__doc__) == (["x"], "All tags.")


def test_tracebacks_show_the_generated_line(root):
    class Fragile(root):
        def save(self): ...

        @before("save")
        def check(self):
            raise ValueError

    with pytest.raises(ValueError) as caught:
        Fragile().save()
    frame = traceback.extract_tb(caught.tb)[-2]
    assert "Fragile.save" in frame.filename
    assert (frame.name, frame.line) == ("save", "_before_1(self)")


def test_hostile_names_and_defaults_stay_out_of_the_source(log):
    class Evil:
        def __repr__(self):
            return "1); raise SystemExit #"

    name, default = "x(): pass\nraise SystemExit #", Evil()
    base = type("Base", (), {name: lambda self, _type=default: _type})
    child = type("C\nimport os", (base,), {"hook": before(name)(lambda self: log.append(1))})
    assert getattr(child(), name)() is default
    assert log == [1]
