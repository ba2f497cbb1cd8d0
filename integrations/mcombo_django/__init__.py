"""Django signal receivers as inherited, combined methods.

The modules beside this one hold the public names. Below them are `_state`, `_delivery`, `_wrappers`
and `_wiring`, each of which uses only those before it.
"""

from importlib.util import find_spec as _find_spec
from typing import TYPE_CHECKING, Any

if _find_spec("django") is None:
    raise ModuleNotFoundError(
        "mcombo_django needs Django. Install the extra mcombo[django], or run: pip install django",
        name="django",
    )

from mcombo_django._conditions import changed, created
from mcombo_django._previous import also_save, changes, previous
from mcombo_django._subscribe import add_receiver, on_signal
from mcombo_django._track import track
from mcombo_django._wiring.checks import register as _register_checks
from mcombo_django._wiring.connect import watch_for_models as _watch_for_models
from mcombo_django._wrappers.save import follow_writes as _follow_writes

if TYPE_CHECKING:
    from mcombo_django._model import CombinedModel

__all__ = [
    "CombinedModel",
    "add_receiver",
    "also_save",
    "changed",
    "changes",
    "created",
    "on_signal",
    "previous",
    "track",
]

_follow_writes()
_watch_for_models()
_register_checks()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        # A model can't be defined before Django is set up, but a mixin may be.
        if name == "CombinedModel":
            from mcombo_django._model import CombinedModel

            return CombinedModel
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
