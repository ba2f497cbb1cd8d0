"""Learn of new subclasses without a metaclass."""

from __future__ import annotations

from collections.abc import Callable
from types import MethodType

from mcombo._declare.marks import OnClass
from mcombo._reflect.attributes import looked_up
from mcombo._reflect.classes import ABSENT, lookup, write

_NAME = "__init_subclass__"


class _SubclassListener:
    """An `__init_subclass__` that reports the subclass, then does what the class did before."""

    def __init__(self, on_class: OnClass, displaced: object, is_permanent: bool) -> None:
        self.on_class = on_class
        self.displaced = displaced
        self.is_permanent = is_permanent  # asked for, rather than needed by some method

    def __get__(self, instance: object, subclass: type) -> Callable[..., None]:
        return MethodType(self._notify, subclass)

    def _notify(self, subclass: type, /, **kwargs: object) -> None:
        # With no holder, another thread removed this listener during the lookup.
        holder = next((b for b in subclass.__mro__ if b.__dict__.get(_NAME) is self), subclass)
        self.on_class(subclass)
        if self.displaced is ABSENT:
            super(holder, subclass).__init_subclass__(**kwargs)  # type: ignore[arg-type]
        else:
            looked_up(self.displaced, None, subclass)(**kwargs)


def listen(cls: type, on_class: OnClass, *, is_permanent: bool = False) -> None:
    """Have `on_class` called for each new subclass, unless a listener is already in front."""
    if type(lookup(cls, _NAME)) is not _SubclassListener:
        write(cls, _NAME, _SubclassListener(on_class, vars(cls).get(_NAME, ABSENT), is_permanent))


def stop_listening(cls: type) -> None:
    listener = cls.__dict__.get(_NAME)
    if type(listener) is _SubclassListener and not listener.is_permanent:
        write(cls, _NAME, listener.displaced)


def has_listening_base(cls: type) -> bool:
    return type(lookup(cls, _NAME, 1)) is _SubclassListener
