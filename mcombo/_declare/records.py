"""What mcombo remembers about a class, and about each of its combined methods.

The record is an attribute of its class, so it is collected, copied and pickled with it.
"""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterable, Mapping
from types import FunctionType
from typing import Any, ClassVar, NamedTuple, TypeGuard

from mcombo._declare.marks import GENERATED, OnClass
from mcombo._declare.method import Method
from mcombo._declare.pickling import PartOfClass
from mcombo._reflect.attributes import function_in
from mcombo._reflect.classes import ABSENT, write
from mcombo._reflect.descriptors import function_in_descriptor
from mcombo._reflect.proxy import FunctionProxy

# `typing.Protocol` counts every other attribute as a member that implementers must have.
RECORD = "_abc_mcombo"


# The methods that patterns may match, each with what every `only` has said about it.
Joinable = dict[str, list[tuple[object, bool]]]


class BaseStandIn:
    """The part of `StandIn` that lower folders need: the attribute that it has displaced."""

    original: object


class BaseUndoDetector(FunctionProxy):
    """The part of `UndoDetector` that lower folders need: the slot that it stands for."""

    __slots__ = ("slot",)
    slot: Slot


def is_undo_detector(attribute: object) -> TypeGuard[BaseUndoDetector]:
    return issubclass(type(attribute), BaseUndoDetector)


class Generated(PartOfClass):
    """One version of a combined method: a function that mcombo wrote, and its attribute.

    `Compiled` and `Installed`, in `_install`, add what it was made from.
    """

    while_loading: ClassVar[Mapping[str, object]] = {"function": None}
    is_in_descriptor = False  # its attribute is a copy of someone else's
    stale_attribute: object = object()  # what the class stores while it waits to be rebuilt

    def __init__(self, function: FunctionType, slot: Slot | None) -> None:
        self.function = function
        self.attribute: object = function  # the function as its class stores it
        self.slot = slot
        function.__dict__[GENERATED] = self

    def is_stored_as(self, attribute: object) -> bool:
        """Whether this attribute stands for this version, even one that awaits rebuilding."""
        return self.is_given_by(attribute) or attribute is self.stale_attribute

    def is_given_by(self, attribute: object) -> bool:
        """Whether looking this attribute up gives this version's function."""
        if is_undo_detector(attribute):
            return attribute.slot.current is self
        # A host may take the function back out of its descriptor, as pydantic does for validators.
        return attribute is self.attribute or (attribute is self.function and self.is_in_descriptor)


class Slot:
    """What a class has for one combined name: the displaced attribute, and the versions."""

    def __init__(self, owner: type, name: str, original: object, awaits_host: bool) -> None:
        self.owner = owner
        self.name = name
        self.original = original  # the undecorated attribute that the combined method displaced
        self.awaits_host = awaits_host  # a class decorator may have wanted to write this name
        self.current: Generated | None = None
        # Replaced versions that someone still refers to come back when their methods do.
        self.retired: list[weakref.ref[Generated]] = []
        self.is_crossed = False  # a subclass's `super()` passes through it to an unrelated class
        self.awaits_undo = False  # its original may be a patch, so it has an `UndoDetector`
        self.is_inside_wrapper = False  # `combine` has moved the hooks outside a wrapper of it
        self.detector: weakref.ref[BaseUndoDetector] | None = None

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "retired": [], "awaits_undo": False, "detector": None}

    def versions(self) -> list[Generated]:
        """Return the current version, and the retired ones that are still alive."""
        if self.current is None:
            return []
        return [self.current, *filter(None, [reference() for reference in self.retired])]

    def patch(self) -> object:
        """Return what someone assigned over the combined method, or ABSENT."""
        stored = self.owner.__dict__.get(self.name, ABSENT)
        if self.current is None or stored is self.current.attribute:
            return ABSENT
        return ABSENT if slot_behind(stored, self.owner, self.name) else stored


class Callbacks(NamedTuple):
    """The functions by which a class gets itself brought up to date.

    They are at the top of `_install`, and the code that needs them is further down. So each record
    is handed them, and passes them on to its subclasses' records.
    """

    adopt: OnClass
    adopt_in_set_name: OnClass
    follow_undo: Callable[[Slot], None]


class ClassRecord(PartOfClass):
    """One class's declared methods and slots."""

    while_loading: ClassVar[Mapping[str, object]] = {
        "methods": {},
        "slots": {},
        "failure": None,
        "joinable": None,
    }

    def __init__(self, owner: type, callbacks: Callbacks) -> None:
        self.owner = owner
        self.callbacks = callbacks
        self.methods: dict[str, list[Method]] = {}  # by target, in source order
        self.slots: dict[str, Slot] = {}
        self.same_as_base: dict[str, type | None] = {}  # see `Installed.function_of_base`
        self.failure: Exception | None = None
        self.joinable: Joinable | None = None
        self.weakly_referenced: list[Generated] = []  # see `keep_if_weakly_referenced`
        self.attributes = owner.__dict__  # a live view, which guards would be slow to make anew

    def state(self) -> dict[str, object]:
        return {**vars(self), "attributes": None, "weakly_referenced": []}

    def after_loading(self) -> None:
        self.attributes = self.owner.__dict__

    def __set_name__(self, owner: type, name: str) -> None:
        if self._take_state():  # a slotted dataclass is made again, from the first one's `__dict__`
            self.callbacks.adopt_in_set_name(owner)
        else:
            self.owner = owner

    def keep_if_weakly_referenced(self, replaced: Generated) -> None:
        """Keep a replaced function alive if someone has a weak reference to it.

        A Django signal refers to `order.notify` by a `WeakMethod`, which dies with its function.
        Any other function may go, or patching in a loop would use ever more memory.
        """
        self.weakly_referenced = [
            each
            for each in dict.fromkeys([*self.weakly_referenced, replaced])
            if weakref.getweakrefcount(each.function)
        ]

    def next_position(self) -> int:
        return max((method.origin.position for method in self.all_methods()), default=0) + 1

    def all_methods(self) -> list[Method]:
        return [method for methods in self.methods.values() for method in methods]

    def take_over(self, old: ClassRecord) -> list[Slot]:
        """Take the methods of the class whose attributes were copied into this record's class.

        The combined methods that came along still belong to the old class. So each is replaced by
        the attribute that it had displaced. Returns their slots.
        """
        cls = self.owner
        for target, methods in old.methods.items():
            self.methods[target] = [m.but(origin=m.origin._replace(owner=cls)) for m in methods]
        copied = [s for n, s in old.slots.items() if slot_behind(vars(cls).get(n), old.owner, n)]
        for slot in copied:
            write(cls, slot.name, slot.original)
        return copied

    def attach(self) -> ClassRecord:
        write(self.owner, RECORD, self)
        return self


def record_of(cls: type) -> ClassRecord | None:
    """Return the class's own record. One that came with another class's `__dict__` isn't."""
    record: ClassRecord | None = cls.__dict__.get(RECORD)
    return record if record is not None and record.owner is cls else None


def records_along(classes: Iterable[type]) -> list[ClassRecord]:
    """Return the records of those classes that have one, in the same order."""
    return [*filter(None, map(record_of, classes))]


def callbacks_of(cls: type) -> Callbacks:
    """Return the callbacks of a class that has a record, or that has a base with one."""
    return records_along(cls.__mro__)[0].callbacks


def ensure_record(cls: type, callbacks: Callbacks | None = None) -> ClassRecord:
    """Return the class's record, made if need be. The first one in a hierarchy needs callbacks."""
    return record_of(cls) or ClassRecord(cls, callbacks or callbacks_of(cls)).attach()


def slot_of(cls: type, name: str) -> Slot | None:
    record: ClassRecord | None = cls.__dict__.get(RECORD)
    return record.slots.get(name) if record is not None and record.owner is cls else None


def generated_in(attribute: object) -> Generated | None:
    """Return the version that this attribute or function is, or None if we didn't make it.

    `functools.wraps` copies our attribute to a wrapper, so the function's identity decides.
    """
    if is_undo_detector(attribute):
        return attribute.slot.current
    function = attribute
    if type(function) is not FunctionType:
        is_proxy = issubclass(type(attribute), FunctionProxy)
        function = attribute.__wrapped__ if is_proxy else function_in(attribute)  # type: ignore[attr-defined]
        if type(function) is not FunctionType and not is_proxy:
            function = function_in_descriptor(attribute) or _function_in_proxy(attribute)
        if type(function) is not FunctionType:
            return None
    found: Generated | None = function.__dict__.get(GENERATED)
    return found if found is not None and found.function is function else None


def _function_in_proxy(attribute: Any) -> object:
    return attribute._self_function if hasattr(type(attribute), "is_mcombo_proxy") else None


def slot_behind(attribute: object, cls: type, name: str) -> Slot | None:
    """Return the slot that this attribute was made for, if it is for this class and name."""
    slot = slot_of(cls, name)
    if slot is not None and any(version.is_stored_as(attribute) for version in slot.versions()):
        return slot
    found = generated_in(attribute)
    slot = found.slot if found is not None and found.is_stored_as(attribute) else None
    return slot if slot is not None and slot.owner is cls and slot.name == name else None


def original_attribute(cls: type, name: str) -> object:
    """Return what the class's `__dict__` would have under this name without mcombo.

    A patch that was assigned over a combined method doesn't count.
    """
    stored = cls.__dict__.get(name, ABSENT)
    if stored is ABSENT:
        return ABSENT
    if issubclass(type(stored), BaseStandIn):
        return stored.original
    # The attribute knows best: undoing a patch can bring back one from before the present slot.
    slot = slot_behind(stored, cls, name) or slot_of(cls, name)
    return stored if slot is None else slot.original


def original_lookup(classes: Iterable[type], name: str) -> object:
    """Return the first attribute that these classes would have without mcombo, or ABSENT."""
    found = (original_attribute(cls, name) for cls in classes)
    return next((each for each in found if each is not ABSENT), ABSENT)
