"""The core's own tests of arguments, results and errors, with a manager running the hooks.

A test added to those files runs here too. It is skipped if pluggy couldn't declare its primary.
"""

import inspect
import re

import pytest

import mcombo
from mcombo_pluggy import CombinedPluginManager
from tests._compile.test_outcomes import *  # noqa: F403
from tests._reflect.test_arguments import *  # noqa: F403
from tests._reflect.test_this_call import *  # noqa: F403
from tests.pluggy_adapter.conftest import hookimpl, hookspec

HOOKS = ("before",), ("after",), ("around",)
# By a pattern for the test's name.
DIFFERENT = {
    "an_argument_of_its_own": "a spec names every argument",
    "equal_but_not_the_same|subsets_in_any_order.*seen[145]": "pluggy fills in the defaults",
    "what_call_next_passes_on.*result[47]": "across plugins, call_next drops nothing",
    "trace_and_explain_show": "it traces the class, and not the hook",
}


class ThroughManager:
    """An instance is a plugin. Its primary is another, and also gives the spec."""

    calls = 0

    def __getattribute__(self, name):
        generic = mcombo.generics_of(type(self)).get(name)
        if generic is None:
            return super().__getattribute__(name)
        return lambda *args, **kwargs: call_hook(self, generic, args, kwargs)


def call_hook(instance, generic, args, kwargs):
    methods = [method for row in generic.methods for method in row]
    hooks = [method for method in methods if method.qualifiers in HOOKS]
    primaries = [method for method in methods if method not in hooks]
    if not all(m.is_plain and inspect.isfunction(m.attribute) for m in primaries):
        pytest.skip("a plugin's implementation is a plain function")
    primary = primaries[0].bound_to(instance)
    signature = inspect.signature(primary)
    kinds = {each.kind for each in signature.parameters.values()}
    if kinds - {inspect.Parameter.POSITIONAL_OR_KEYWORD} or hasattr(primary, "__wrapped__"):
        pytest.skip("a spec has only ordinary parameters")
    if inspect.isgeneratorfunction(primary) or inspect.isasyncgenfunction(primary):
        pytest.skip("a hook is no generator")
    names, is_async = ", ".join(signature.parameters), inspect.iscoroutinefunction(primary)
    define, wait = ("async def", "await") if is_async else ("def", "")
    made = {"primary": primary}
    body = f"{define} {generic.name}(self, {names}): return {wait} primary({names})"
    exec(f"class Primary:\n {body}", made)
    holder = made["Primary"]
    hookimpl(hookspec(firstresult=True)(getattr(holder, generic.name)))
    manager = CombinedPluginManager("test")
    manager.add_hookspecs(holder)
    manager.register(holder())
    for method in hooks:
        hookimpl(method.function)
    manager.register(instance)
    call = signature.bind(*args, **kwargs)
    call.apply_defaults()
    ThroughManager.calls += 1
    return getattr(manager.hook, generic.name)(**call.arguments)


@pytest.fixture
def root(request):
    for pattern, reason in DIFFERENT.items():
        if re.search(pattern, request.node.name):
            pytest.skip(reason)
    return ThroughManager


def test_a_call_does_go_through_the_manager(root, log):
    class Job(root):
        def run(self, size):
            return size

        @mcombo.after("run")
        def note(self, *, result):
            log.append(result)

    before = ThroughManager.calls
    assert (Job().run(2), log, ThroughManager.calls - before) == (2, [2], 1)
