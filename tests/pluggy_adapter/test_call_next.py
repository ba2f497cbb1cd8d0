"""A plugin's `call_next` refuses what the hook has no argument for, as nothing later would."""

import pluggy
import pytest

from mcombo import around
from mcombo_pluggy import CombinedPluginManager

hookspec, hookimpl = pluggy.HookspecMarker("shop"), pluggy.HookimplMarker("shop")


@pytest.mark.parametrize(
    ("args", "kwargs", "culprit"), [((), {"kilo": 1}, "'kilo'"), ((1, "extra"), {}, "'extra'")]
)
def test_an_unknown_argument_is_named(args, kwargs, culprit):
    class Spec:
        @hookspec
        def ship(self, kilos): ...

    class Packing:
        @hookimpl
        @around("ship")
        def add_box(self, call_next, **others):
            return call_next(*args, **kwargs)

    manager = CombinedPluginManager("shop")
    manager.add_hookspecs(Spec)
    manager.register(Packing())
    with pytest.raises(TypeError, match=f"has no place for {culprit}"):
        manager.hook.ship(kilos=1)
