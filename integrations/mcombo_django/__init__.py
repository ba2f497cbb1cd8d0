"""Django signal receivers as inherited, combined methods."""

from importlib.util import find_spec as _find_spec
from typing import TYPE_CHECKING, Any

if _find_spec("django") is None:
    raise ModuleNotFoundError(
        "mcombo_django needs Django. Install the extra mcombo[django], or run: pip install django",
        name="django",
    )

from mcombo_django import _bulk, _checks, _wiring, _writes
from mcombo_django._changes import also_save, changes, previous
from mcombo_django._conditions import changed, created
from mcombo_django._subscribe import add_receiver, on_signal
from mcombo_django._wiring import track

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

_writes.follow_writes()
_bulk.follow_bulk_writes()
_wiring.watch_for_models()
_checks.register()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        # A model can't be defined before Django is set up, but a mixin may be.
        if name == "CombinedModel":
            from mcombo_django._model import CombinedModel

            return CombinedModel
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
