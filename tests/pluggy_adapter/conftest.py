import pluggy
import pytest

from mcombo_pluggy import CombinedPluginManager, _private

hookspec = pluggy.HookspecMarker("test")
hookimpl = pluggy.HookimplMarker("test")


def manager_with(spec, *plugins, kind=CombinedPluginManager):
    manager = kind("test")
    manager.add_hookspecs(spec)
    for plugin in plugins:
        manager.register(plugin)
    return manager


def giving(value, **options):
    class Giving:
        @hookimpl(**options)
        def f(self):
            return value

    return Giving()


@pytest.fixture(autouse=True, scope="module", params=[0, 2], ids=["compiled", "warming-up"])
def calls_before_compiling(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_private, "CALLS_BEFORE_COMPILING", request.param)
        yield


@pytest.fixture
def plain_spec():
    class Spec:
        @hookspec
        def f(self, a, b): ...

    return Spec
