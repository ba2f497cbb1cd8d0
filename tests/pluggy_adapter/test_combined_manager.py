import asyncio
import gc
import types
import weakref

import pluggy
import pytest

from mcombo import (
    ANY,
    Group,
    NoPrimaryMethodError,
    after,
    around,
    before,
    combination,
    explain,
    forms,
    generic,
    muted,
    primary,
    qualified,
)
from mcombo_pluggy import CombinedPluginManager
from tests.pluggy_adapter.conftest import giving, hookimpl, hookspec, manager_with


def spec_with(name, **options):
    class Spec:
        @hookspec
        @generic(name, **options)
        def f(self, a, b): ...

    return Spec


def module_from(source, **names):
    module = types.ModuleType("plugin")
    vars(module).update(hookimpl=hookimpl, hookspec=hookspec, **names)
    exec(f"from mcombo import *\n{source}", vars(module))
    return module


def test_and_stops_at_the_first_no():
    class Never:
        @hookimpl
        def f(self):
            raise AssertionError

    assert manager_with(spec_with("and"), Never(), giving(0), giving(1)).hook.f(a=1, b=2) == 0


def test_precedence_is_call_order_then_mro(root):
    class Base(root):
        @hookimpl
        @primary("list", of="f")
        def named(self, b):
            return b

    class Child(Base):
        @primary("list")
        def f(self, b):
            return -b

    plugins = giving("first", tryfirst=True), giving("old"), Child(), giving("last", trylast=True)
    manager = manager_with(spec_with("list")(), *plugins)
    manager.check_pending()
    assert manager.hook.f(a=1, b=2) == ["first", -2, 2, "old", "last"]


@pytest.mark.parametrize(
    ("name", "empty"),
    {"and": True, "or": None, "+": 0, "list": [], "append": [], "merge": {}, "first": None}.items(),
)
def test_no_primaries_give_the_empty_value_and_hooks_still_run(log, name, empty):
    class Hook:
        @hookimpl
        @after
        def f(self, b):
            log.append(b)

    result = manager_with(spec_with(name), Hook()).hook.f(a=1, b=2)
    assert (result, type(result), log) == (empty, type(empty), [2])


@pytest.mark.parametrize("name", ["max", "min", "standard"])
def test_some_have_no_empty_value(name):
    with pytest.raises(NoPrimaryMethodError):
        manager_with(spec_with(name)).hook.f(a=1, b=2)


def test_marked_hooks_cover_the_whole_call_and_unmarked_ones_their_own_plugin(
    root, plain_spec, log
):
    class Base(root):
        @hookimpl
        def f(self, a):
            log.append("primary")
            return a

        @hookimpl
        @before("f")
        def shared(self): ...

    class Plugin(Base):
        def f(self, a):
            return super().f(a)

        def shared(self, b):
            log.append("shared")

        @before("f")
        def private(self):
            log.append("private")

    class Wrapper:
        @hookimpl(wrapper=True, trylast=True)
        def f(self):
            log.append("wrapper")
            return (yield)

    module = module_from(
        """
@hookimpl
def f(): log.append("module")
@after("f", when=lambda b: b == 2)
@hookimpl
def done(a): log.append("after")
""",
        log=log,
    )
    manager = manager_with(plain_spec, Wrapper(), Plugin(), module)
    manager.check_pending()
    assert manager.hook.f(a=1, b=2) == [1]
    assert log == ["wrapper", "shared", "module", "private", "primary", "after"]
    log.clear()
    with muted(Base.shared, module.done):
        manager.hook.f(a=1, b=2)
    assert log == ["wrapper", "module", "private", "primary"]


def test_afters_run_in_reverse_across_plugins(plain_spec, log):
    class Hooks:
        @hookimpl
        @before("f")
        @after("f")
        def note(self):
            log.append(self)

    old, new = Hooks(), Hooks()
    manager_with(plain_spec, old, new).hook.f(a=1, b=2)
    assert log == [new, old, old, new]


def test_an_around_may_skip_retry_and_change_arguments(plain_spec):
    class Pair:
        @hookimpl
        def f(self, a, b):
            return a, b

    class Around:
        @hookimpl
        @around("f")
        def vary(self, call_next, b):
            return [*call_next(), *call_next(b + 1), *call_next(a=0)] if b else "skipped"

    hook = manager_with(plain_spec, Around(), Pair()).hook.f
    assert (hook(a=1, b=2), hook(a=1, b=0)) == ([(1, 2), (1, 3), (0, 2)], "skipped")


def test_standard_chains_plugins_by_call_next():
    class Plus:
        @hookimpl
        @primary
        def f(self, call_next, a):
            return a + (call_next() if call_next else 100)

    manager = manager_with(spec_with("standard"), Plus(), Plus())
    assert manager.hook.f(a=1, b=2) == 102


def test_a_users_own_combination():
    @combination(steps=Group(("step", ANY)), plain=Group(()))
    def by_step(steps, plain):
        ordered = sorted(steps, key=lambda method: method.qualifiers[1])
        return forms.apply(lambda *values: values, forms.arg("b"), *ordered, *plain)

    def step(number):
        class Step:
            @hookimpl
            @qualified("step", number, of="f")
            def run(self, a):
                return a * number

        return Step()

    manager = manager_with(spec_with(by_step), step(1), giving("plain"), step(2))
    assert manager.hook.f(a=5, b=0) == (0, 5, 10, "plain")


def test_async_specs_mix_sync_and_async_plugins(log):
    spec = module_from("@hookspec\n@generic('append')\nasync def f(a): ...")

    class Slow:
        @hookimpl
        async def f(self, a):
            await asyncio.sleep(0)
            return [a]

        @hookimpl
        @around("f")
        async def shout(self, call_next):
            return [*await call_next(), "!"]

    manager = manager_with(spec, giving(["old"]), Slow(), giving(["new"]))
    assert asyncio.run(manager.hook.f(a=1)) == ["new", 1, "old", "!"]


def test_a_sync_spec_hands_back_coroutines_as_pluggy_does(plain_spec):
    class Slow:
        @hookimpl
        async def f(self, a):
            return a

    [coroutine] = manager_with(plain_spec, Slow()).hook.f(a=1, b=2)
    assert asyncio.run(coroutine) == 1


def test_changes_reach_a_held_hook_and_free_the_plugin():
    manager = manager_with(spec_with("+"))
    hook, plugin = manager.hook.f, giving(1)
    totals = [hook(a=1, b=2)]
    for change in (
        lambda: manager.register(plugin, "one"),
        lambda: manager.register(giving(2), "two"),
        lambda: manager.unregister(name="one"),
        lambda: manager.set_blocked("two"),
    ):
        change()
        totals.append(hook(a=1, b=2))
    assert totals == [0, 1, 3, 2, 0]
    reference, plugin = weakref.ref(plugin), None
    gc.collect()
    assert reference() is None


def test_a_spec_that_comes_after_its_plugins():
    manager = CombinedPluginManager("test")
    manager.register(giving(1))
    manager.register(giving(2))
    assert manager.hook.f() == [2, 1]
    manager.add_hookspecs(spec_with("+"))
    assert manager.hook.f(a=1, b=2) == 3


def test_subsets_extras_and_monitoring_of_a_combined_hook(log):
    one = giving(1)
    manager = manager_with(spec_with("+"), one, giving(2))
    manager.add_hookcall_monitoring(
        lambda *_: None, lambda outcome, *_: log.append(outcome.get_result())
    )
    manager.subset_hook_caller("f", [one])(a=1, b=2)
    manager.hook.f.call_extra([lambda b: b], {"a": 1, "b": 10})
    assert log == [2, 13]


def test_historic_hooks(log):
    spec = module_from("@hookspec(historic=True)\ndef f(a): ...")
    manager = manager_with(spec, giving(1))
    manager.hook.f.call_historic(log.append, {"a": 1})
    manager.register(giving(2))
    assert log == [1, 2]
    with pytest.raises(ValueError, match="historic"):
        manager_with(module_from("@hookspec(historic=True)\nasync def f(): ..."))


@pytest.mark.parametrize(
    ("source", "problem"),
    [
        ("@hookimpl\ndef f(c): ...", "can not be found in the hookspec"),
        ("@hookimpl\n@before('f')\ndef g(c): ...", "can not be found in the hookspec"),
        ("@hookimpl\nasync def f(): ...", "it is async"),
        ("@hookimpl\n@around('f')\ndef g(a): ...", "needs call_next"),
        ("@hookimpl\n@before('f')\ndef g(call_next): ...", "Remove the call_next"),
        ("@hookimpl\n@before('f')\ndef g(): yield", "Remove the yield"),
        ("@hookimpl\n@before('f', when=lambda c: c)\ndef g(): ...", "its `when` takes 'c'"),
        ("@hookimpl\n@qualified('odd', of='f')\ndef g(): ...", "in no group"),
    ],
)
def test_a_bad_plugin_is_refused_and_changes_nothing(source, problem):
    manager = manager_with(spec_with("+"), giving(1))
    state = manager.list_name_plugin(), list(vars(manager.hook))
    with pytest.raises(pluggy.PluginValidationError, match=f"(?s)'culprit'.*{problem}"):
        manager.register(module_from(f"@hookimpl\ndef another(): ...\n{source}"), "culprit")
    assert (manager.list_name_plugin(), list(vars(manager.hook))) == state
    assert manager.hook.f(a=1, b=2) == 1


def test_an_implementation_that_a_decorator_made_async_is_refused_at_register(made_async):
    class Slow:
        @hookimpl
        @made_async
        def f(self): ...

    with pytest.raises(pluggy.PluginValidationError, match="it is async"):
        manager_with(spec_with("and"), Slow())


def test_explain():
    class Wrapper:
        @hookimpl(wrapper=True)
        def f(self):
            return (yield)

    manager = manager_with(spec_with("and"), giving(1), Wrapper())
    lines = str(explain(manager.hook.f)).splitlines()
    assert [line.split()[:3] for line in lines[1:]] == [
        ["└─", "wrapper", "Wrapper.f"],
        ["└─", "and", "Giving.f"],
    ]
    assert lines[0].startswith("Spec.f(a, b): combined by and")
    assert "conftest.py:" in lines[2]
    assert str(explain(manager, "f")) == str(explain(manager.hook, "f")) == "\n".join(lines)
