"""Wrappers and mocks of primaries, hooks and operands, and their undoing."""

import asyncio
import contextlib
import functools
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pytest
import wrapt

from mcombo import (
    Combined,
    Group,
    NoPrimaryMethodError,
    after,
    before,
    combination,
    forms,
    generic,
    primary,
)
from tests.surroundings import DILL


@pytest.fixture
def classes(root, log):
    class Foreign:
        def save(self, force=False):
            log.append("foreign")
            return force

    class Parent(Foreign, *{root} - {object}):
        @before("save")
        def check(self):
            log.append("check")

    class Child(Parent):
        @after("save")
        def done(self):
            log.append("done")

    return Foreign, Parent, Child


def snapshot(*classes):
    return [dict(vars(cls)) for cls in classes]


def wrapping(log):
    def with_wraps(cls, name):
        original = vars(cls)[name]

        @functools.wraps(original)
        def wrapper(self, *args, **kwargs):
            log.append("patch")
            return original(self, *args, **kwargs)

        return wrapper

    def with_wrapt(cls, name):
        def wrapper(wrapped, instance, args, kwargs):
            log.append("patch")
            return wrapped(*args, **kwargs)

        return wrapt.FunctionWrapper(vars(cls)[name], wrapper)

    def with_closure(cls, name):
        original = vars(cls)[name]
        return lambda self, *args, **kwargs: log.append("patch") or original(self, *args, **kwargs)

    return with_wraps, with_wrapt, with_closure


@pytest.fixture(params=range(3), ids=["wraps", "wrapt", "closure"])
def wrap(request, log):
    return lambda cls, name: mock.patch.object(cls, name, wrapping(log)[request.param](cls, name))


@pytest.mark.parametrize("level", range(3), ids=["foreign", "parent", "own"])
def test_wrappers_run_once_and_undo(classes, log, wrap, level):
    child = classes[-1]
    before_patch = snapshot(*classes)
    with wrap(classes[level], "save"):

        class Later(child):
            pass

        assert child().save(force=1) == Later().save(1) == 1
    inside = ["check", "patch", "foreign", "done"]
    assert log == (["patch", "check", "foreign", "done"] if level == 2 else inside) + inside
    log.clear()
    assert child().save() is Later().save() is False
    assert log == ["check", "foreign", "done"] * 2
    assert snapshot(*classes) == before_patch


@pytest.mark.parametrize("autospec", [None, True])
@pytest.mark.parametrize("level", range(3), ids=["foreign", "parent", "own"])
def test_mocks(classes, log, level, autospec):
    child = classes[-1]()
    with mock.patch.object(classes[level], "save", autospec=autospec, return_value="mock") as save:
        assert child.save() == child.save(force=True) == "mock"
    receiver = (child,) if autospec else ()
    assert save.call_args_list == [mock.call(*receiver), mock.call(*receiver, force=True)]
    assert log == ([] if level == 2 else ["check", "done"] * 2)
    assert child.save() is False


def test_a_method_given_later_to_a_base_is_found(root, log):
    class Foreign:
        pass

    class Child(Foreign, *{root} - {object}):
        @before("save")
        def check(self):
            log.append("check")

    with mock.patch.object(Foreign, "save", lambda self: 1, create=True):
        assert (Child().save(), log) == (1, ["check"])
    with pytest.raises(NoPrimaryMethodError):
        Child().save()


def test_patching_a_named_method(classes, log):
    _, parent, child = classes
    with mock.patch.object(parent, "check") as check, mock.patch.object(child, "done", None):
        child().save(True)
    check.assert_called_once_with()
    child().save()
    assert log == ["foreign", "check", "foreign", "done"]


@pytest.mark.parametrize("level", range(3), ids=["owner", "between", "own"])
@pytest.mark.parametrize("sort", ["classmethod", "wrapt", "shadowed"])
def test_a_hook_of_any_sort_is_patched_from_any_class_that_inherits_it(root, log, sort, level):
    dress = {
        "classmethod": classmethod,
        "wrapt": wrapt.decorator(lambda wrapped, instance, args, kwargs: wrapped(*args, **kwargs)),
        "shadowed": lambda function: function,
    }[sort]

    class Owner(root):
        def save(self): ...

        @before("save")
        @dress
        def check(self):
            log.append("check")

    class Between(Owner):
        pass

    class Unrelated:
        def check(self): ...

    class Child(*[Unrelated] * (sort == "shadowed"), Between):
        pass

    Child().save()
    with mock.patch.object([Owner, Between, Child][level], "check", lambda _: log.append("patch")):
        Child().save()
    Child().save()
    assert log == ["check", "patch", "check"]


def test_none_is_told_from_an_unrelated_classs_none(root, log):
    class Owner(root):
        def save(self): ...

        @before("save")
        def check(self):
            log.append("check")

    class Unrelated:
        check = None

    class Child(Unrelated, Owner):
        pass

    with mock.patch.object(Child, "check", None):
        Child().save()
    assert log == []
    Child().save()
    assert log == ["check"]


def test_a_patch_of_none_undoes_too(classes, log):
    foreign, _, child = classes
    with mock.patch.object(foreign, "save", None), pytest.raises(TypeError):
        child().save()
    child().save()
    assert log == ["check", "foreign", "done"]


def test_deleting_the_method_leaves_the_hooks(classes, log):
    del classes[-1].save
    classes[-1]().save()
    assert log == ["check", "foreign", "done"]


def test_wrapt_decorators_above_and_below(root, log):
    @wrapt.decorator
    def logged(wrapped, instance, args, kwargs):
        log.append(type(instance).__name__)
        return wrapped(*args, **kwargs)

    class Job(root):
        @logged
        def run(self): ...

        @logged
        @before("run")
        def above(self): ...

        @after("run")
        @logged
        def below(self): ...

    Job().run()
    assert log == ["Job"] * 3


@pytest.fixture
def operands(root):
    class Base(root):
        @primary("list")
        def tags(self):
            return "base"

    class Bare(Base):
        pass

    class Middle(Bare):
        @primary("list")
        def tags(self):
            return "middle"

    class Leaf(Middle):
        @primary("list")
        def tags(self):
            return "leaf"

    return Bare, Middle, Leaf


def test_under_an_operator_a_mock_takes_its_classes_place(operands):
    bare, middle, leaf = operands
    with mock.patch.object(middle, "tags", return_value="mock"):
        assert (middle().tags(), leaf().tags()) == ("mock", ["leaf", "mock", "base"])
    with mock.patch.object(bare, "tags", return_value="mock"):
        assert leaf().tags() == ["leaf", "middle", "mock", "base"]
    assert leaf().tags() == ["leaf", "middle", "base"]


def test_under_an_operator_wrappers_run_nothing_twice(operands, wrap, log):
    bare, middle, leaf = operands
    with wrap(bare, "tags"), wrap(middle, "tags"):
        assert (leaf().tags(), log) == (["leaf", "middle", "base"], ["patch"] * 2)
        assert middle().tags() == ["middle", "base"]


def test_a_patch_that_a_joined_super_chain_passes_through_runs_once(root, wrap, log):
    class Base(root):
        def tags(self):
            return "base"

    class Middle(Base):
        @primary("list", plain="join")
        def tags(self):
            return "middle"

    class Leaf(Middle):
        def tags(self):
            return "leaf+" + super().tags()

    with wrap(Middle, "tags"):
        assert (Leaf().tags(), log) == (["leaf+base", "middle"], ["patch"])


def test_async_methods_stay_async_under_a_sync_wrapper(root, wrap, log):
    class Foreign:
        async def run(self):
            log.append("run")

    class Job(Foreign, *{root} - {object}):
        @after("run")
        async def done(self):
            log.append("done")

    with wrap(Foreign, "run"):
        asyncio.run(Job().run())
    with mock.patch.object(Foreign, "run", return_value=1):
        assert asyncio.run(Job().run()) == 1
    assert log == ["patch", "run", "done", "done"]


def test_mocks_of_properties_and_classmethods(root, log):
    class Foreign:
        size = property(lambda self: 1)
        create = classmethod(lambda cls: 1)

    class Box(Foreign, *{root} - {object}):
        @before("size")
        @before("create")
        def note(self):
            log.append("note")

    with (
        mock.patch.object(Foreign, "size", new_callable=mock.PropertyMock, return_value=2),
        mock.patch.object(Foreign, "create", return_value=2),
    ):
        assert (Box().size, Box.create(), Box().size, Box.create()) == (2, 2, 2, 2)
    assert (Box().size, Box.create(), log) == (1, 1, ["note"] * 6)


@pytest.mark.parametrize("name", ["save", "check"])
def test_many_subclasses_follow_a_patch_exactly_though_rebuilt_late(name, log):
    class Base(Combined):
        def save(self, size=1):
            return "saved"

        @before("save")
        def check(self): ...

    *idle, Child = [type("Child", (Base,), {}) for _ in range(30)]
    function, held = Child.save, idle[0]().save
    with mock.patch.object(Base, name, lambda self, *args: log.append(args)):
        arguments = (1, 2) if name == "save" else ()
        Child().save(*arguments)
        held()
        with mock.patch.object(idle[1], "save", lambda self: "own"):
            assert idle[1]().save() == "own"
        assert log == ([arguments] if name == "save" else [(), ()])  # `held` keeps its primary
    assert (Child.save, [each().save() for each in idle]) == (function, ["saved"] * 29)


@pytest.fixture
def in_place(root, log):
    class Base(root):
        def save(self):
            log.append("base")

    class Owner(Base):
        @before("save", in_place=True)
        def check(self):
            log.append("check")

    class Child(Owner):
        def save(self):
            super().save()

    return Owner, Child


def test_an_in_place_hook_comes_back_to_subclasses_after_a_patch_of_none(in_place, log):
    owner, child = in_place
    with mock.patch.object(owner, "check", None):
        owner().save()
        child().save()
    child().save()
    assert log == ["base", "base", "check", "base"]


def test_an_override_of_an_in_place_hook_runs_though_the_original_is_off(in_place, log):
    owner, child = in_place
    child.check = lambda self: log.append("override")
    with mock.patch.object(owner, "check", None):
        owner().save()
        child().save()
    assert log == ["base", "override", "base"]


@pytest.mark.parametrize("during", ["definition", "rebuilding"])
@pytest.mark.parametrize("name", ["check", "save"])
def test_a_patch_from_another_thread_while_the_method_is_being_made(log, name, during):
    pending = []

    @combination(register=False, hooks=Group(("before",)), primaries=Group(()))
    def interrupted(hooks, primaries):
        while pending:
            pool.submit(setattr, *pending.pop()).result()
        return forms.progn(*hooks, forms.chain(primaries))

    class Base:
        def save(self):
            log.append("save")

    class Checked:
        @before("save")
        def check(self):
            log.append("check")

    patch = {"check": Checked, "save": Base}[name], name, lambda self: log.append("patch")
    with ThreadPoolExecutor() as pool:
        pending += [patch] * (during == "definition")

        class Child(Checked, Base):
            @generic(interrupted)
            def save(self): ...

            @before("save")
            def other(self): ...

        pending += [patch] * (during == "rebuilding")
        if pending:
            Child.other = None
            Child().save()
    log.clear()
    Child().save()
    assert log == ["patch" if each == name else each for each in ("check", "save")]


def test_a_class_that_only_super_reaches_notices_a_patch(root):
    class Base(root):
        def price(self, rate=1):
            return rate

        @before("price")
        def check(self): ...

    class Middle(Base):
        pass

    class Leaf(Middle):
        def price(self, **options):
            return super().price(**options)

    with mock.patch.object(Base, "price", lambda self, rate=5: rate):
        assert [Leaf().price(), Leaf().price(), Leaf().price(rate=2)] == [5, 5, 2]
    assert Leaf().price() == 1


@pytest.mark.parametrize("is_inherited", [False, True])
@pytest.mark.parametrize("depth", [1, 2])
@pytest.mark.parametrize("kind", [lambda f: f, classmethod, property], ids=["def", "cls", "get"])
def test_a_hook_added_during_a_patch_outlasts_it(root, log, hook, kind, depth, is_inherited):
    class Record(root):
        @kind
        def save(self):
            return "saved"

    class Order(Record):
        pass

    class Leaf(Order):
        pass

    patched = Order if is_inherited else Record
    with contextlib.ExitStack() as stack:
        for _ in range(depth):
            stack.enter_context(mock.patch.object(patched, "save", kind(lambda self: "patched")))
        handle = hook(patched, "save")
    results = [cls().save if kind is property else cls().save() for cls in (patched, Leaf)]
    assert (results, log) == (["saved"] * 2, ["hook"] * 2)
    handle.remove()
    assert "save" not in vars(Order)


def test_a_wrapper_of_an_assigned_method_that_was_hooked_later_runs_the_hook_once(root, log, hook):
    class Order(root):
        pass

    Order.save = lambda self: log.append("save")
    hook(Order, "save")
    names = {"original": Order.save}
    Order.save = eval("lambda self: original(self)", names)
    Order().save()
    assert log == ["hook", "save"]


@pytest.mark.parametrize("library", ["cloudpickle", DILL])
def test_a_class_that_awaits_an_undo_can_be_pickled_by_value(python_in, library):
    script = f"""
        import sys, {library} as library
        from mcombo import add_method
        if sys.argv[1] == "read":
            print(library.load(open("class", "rb"))().save([]))
        else:
            Order = type("Order", (), {{"save": lambda self, log: [*log, "save"]}})
            for tag in "ab":
                add_method(Order, "save", lambda self, log, tag=tag: log.append(tag), "before")
            library.dump(Order, open("class", "wb"))
    """
    python_in("job.py", "write", job=script)
    assert python_in("job.py", "read") == "['a', 'b', 'save']\n"


@pytest.mark.parametrize("how", ["wraps", "side_effect"])
def test_a_spy_on_a_base_may_call_a_subclasss_method(classes, log, how):
    foreign, _, child = classes
    instance = child()
    with mock.patch.object(foreign, "save", **{how: instance.save}) as spy:
        instance.save()
    assert (spy.call_count, log.count("foreign")) == (1, 1)


def test_a_method_taken_during_a_patch_runs_it_every_time(classes, log):
    foreign, _, child = classes
    with mock.patch.object(foreign, "save") as patch:
        save = child().save
        save(), save()
    assert (patch.call_count, "foreign" in log) == (2, False)


def test_undoing_a_deletion_brings_the_primary_back(root, log, hook, monkeypatch):
    class Order(root):
        def save(self):
            log.append("save")

    hook(Order, "save")
    monkeypatch.delattr(Order, "save")
    type("Late", (Order,), {})
    monkeypatch.undo()
    Order().save()
    assert log == ["hook", "save"]
