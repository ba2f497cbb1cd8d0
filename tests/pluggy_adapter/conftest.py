import pluggy
import pytest

from mcombo_pluggy import CombinedPluginManager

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


@pytest.fixture
def plain_spec():
    class Spec:
        @hookspec
        def f(self, a, b): ...

    return Spec
