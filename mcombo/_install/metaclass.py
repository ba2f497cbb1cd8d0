"""The metaclass, which sees every `def` of a class body and every later assignment."""

from __future__ import annotations

import abc
from collections.abc import Callable, MutableMapping
from typing import Any

from mcombo._declare.declaration import refuse
from mcombo._declare.marks import RecordingNamespace, marks_in
from mcombo._declare.records import RECORD, record_of, slot_behind
from mcombo._errors import CombinationError
from mcombo._install.adoption import adopt, adopt_in_set_name
from mcombo._install.changes import follow_change
from mcombo._install.recombining import combine, follow_new_bases
from mcombo._reflect.classes import lookup, write


class CombinedMeta(abc.ABCMeta):
    """Lets one class body define a name several times, and gives the fastest calls."""

    # It has no `__new__`: another frame above pydantic's would break its forward references.

    _allows_redefinition = True

    @classmethod
    def __prepare__(
        metacls, name: str, bases: tuple[type, ...], /, **kwargs: object
    ) -> MutableMapping[str, object]:
        namespace = super().__prepare__(name, bases, **kwargs)
        # Another metaclass's namespace stays; the decorators then keep the record.
        is_ours = type(namespace) is dict and not namespace
        return RecordingNamespace(adopt_in_set_name) if is_ours else namespace

    def __init__(cls, /, *args: object, **kwargs: object) -> None:
        record = record_of(cls)
        if record is None or record.failure is not None:  # nothing earlier adopted it
            adopt(cls)
            if record_of(cls) is not None:
                abc.update_abstractmethods(cls)  # type: ignore[arg-type]
        super().__init__(*args, **kwargs)

    def __setattr__(cls, name: str, value: Any) -> None:
        if name in ("_abc_impl", "__abstractmethods__"):  # ABCMeta sets these on every class
            return super().__setattr__(name, value)
        if not all(declared.is_claimed for declared in marks_in(value)):
            refuse(
                value,
                f"it can't join a method by being assigned to {cls.__name__}.{name}. "
                "Define it in the class body, or use add_method().",
            )
        if name == "__bases__":
            return _move(cls, value, super().__setattr__)
        was_method = _could_be_method(lookup(cls, name))
        super().__setattr__(name, value)
        if name == RECORD:  # cloudpickle restores a class one attribute at a time
            for target, slot in list(value.slots.items()):
                if target not in cls.__dict__ or slot_behind(cls.__dict__[target], cls, target):
                    write(cls, target, slot.current.attribute)
                follow_change(cls, target)
        elif was_method or _could_be_method(value):
            follow_change(cls, name)

    __setattr__.reports_to_mcombo = True  # type: ignore[attr-defined]

    def __delattr__(cls, name: str) -> None:
        super().__delattr__(name)
        follow_change(cls, name)


def _move(cls: type, bases: object, assign: Callable[[str, object], None]) -> None:
    """Assign a class's `__bases__`. If its methods don't combine there, put the old ones back."""
    old = cls.__bases__
    assign("__bases__", bases)
    try:
        follow_new_bases(cls)
    except CombinationError:
        assign("__bases__", old)
        raise


def _could_be_method(value: object) -> bool:
    return value is None or callable(value) or hasattr(type(value), "__get__")


@combine
class Combined(metaclass=CombinedMeta):
    """A base class that has the metaclass, and adds nothing to instances."""

    __slots__ = ()


# These names land in users' pickles and migrations, so they must outlast our private layout.
Combined.__module__ = CombinedMeta.__module__ = "mcombo"
