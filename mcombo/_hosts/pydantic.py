"""Keep the hooks of `model_post_init`, which pydantic overwrites for private attributes' sake."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable, Container
from typing import Any

from mcombo._hosts.host import Host
from mcombo._reflect.attributes import looked_up
from mcombo._reflect.classes import ABSENT, write

_ON_COMPLETE = "__pydantic_on_complete__"


class Pydantic(Host):
    # pydantic doesn't call a `model_post_init` or `__init__` that carries this mark.
    never_copied = frozenset({"__pydantic_base_init__"})

    def before_adoption(self, cls: type, targets: Container[str]) -> Callable[[], None] | None:
        if "model_post_init" in targets and "__private_attributes__" in cls.__dict__:
            return functools.partial(_keep_post_init, cls)
        return None


def _keep_post_init(cls: Any) -> None:
    """Arrange to put our `model_post_init` back, once pydantic has finished the class."""
    ours, own_callback = cls.__dict__["model_post_init"], cls.__dict__.get(_ON_COMPLETE, ABSENT)
    construction = sys.modules["pydantic._internal._model_construction"]

    @functools.wraps(ours)
    def model_post_init(self: object, context: object, /) -> None:
        construction.init_private_attributes(self, context)
        ours(self, context)

    def on_complete(completed: Any) -> None:
        if completed is cls and cls.__private_attributes__:
            cls.model_post_init = model_post_init
        if own_callback is ABSENT:
            getattr(super(cls, completed), _ON_COMPLETE)()
        else:
            looked_up(own_callback, None, completed)()

    write(cls, _ON_COMPLETE, classmethod(on_complete))
