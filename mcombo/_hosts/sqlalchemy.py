"""Keep SQLAlchemy's instrumented `__init__` and its `@validates` working under hooks."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable, Container
from types import FunctionType
from typing import Any

from mcombo._declare.records import slot_of
from mcombo._hosts.host import Host
from mcombo._reflect.classes import family, write
from mcombo._reflect.wrappers import UserFunction


class SQLAlchemy(Host):
    def before_adoption(self, cls: Any, targets: Container[str]) -> Callable[[], None] | None:
        """Take SQLAlchemy's wrapper off `__init__`, and put it back outside the combined method.

        The wrapper sets up the instance's state, which hooks may use.
        """
        original = "__init__" in targets and getattr(
            cls.__dict__.get("__init__"), "_sa_original_init", None
        )
        if not original:
            return None
        write(cls, "__init__", original)

        def instrument() -> None:
            cls._sa_class_manager.original_init = cls.__dict__["__init__"]
            cls._sa_class_manager._instrument_init()

        return instrument

    def on_install(self, function: FunctionType) -> None:
        if "__sa_validators__" in function.__dict__ and "sqlalchemy.orm" in sys.modules:
            event, mapper = sys.modules["sqlalchemy.event"], sys.modules["sqlalchemy.orm"].Mapper
            if not event.contains(mapper, "before_mapper_configured", _bind_validators_late):
                event.listen(mapper, "before_mapper_configured", _bind_validators_late)


def _bind_validators_late(mapper: Any, cls: type) -> None:
    """Have each validator looked up on the instance, so that its hooks run.

    SQLAlchemy would call the function that it saw first, even for a subclass that adds hooks.
    """
    validators = dict(mapper.validators)
    for key, (function, options) in validators.items():
        if any(slot_of(member, function.__name__) for member in family(cls)):
            validators[key] = _by_name(function), options
    mapper.validators = type(mapper.validators)(validators)


def _by_name(function: UserFunction) -> UserFunction:
    @functools.wraps(function)
    def validate(instance: object, /, *args: object, **kwargs: object) -> object:
        return getattr(instance, function.__name__)(*args, **kwargs)

    return validate
