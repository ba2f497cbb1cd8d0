"""Know what other libraries expect of a class. Each has a module with one subclass of `Host`.

The functions here put a question to all the hosts. `Host` says what each question means.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Container
from types import FunctionType
from typing import Any

from mcombo._declare.method import Method
from mcombo._declare.records import Slot
from mcombo._errors import CombinationError
from mcombo._hosts import (
    attrs,
    dataclasses,
    django,
    enum,
    ipython,
    pluggy,
    pydantic,
    python,
    sqlalchemy,
)
from mcombo._hosts.host import Host
from mcombo._reflect.classes import ABSENT

_ALL: tuple[Host, ...] = (
    python.Python(),
    dataclasses.Dataclasses(),
    attrs.Attrs(),
    django.Django(),
    enum.Enum(),
    ipython.IPython(),
    pluggy.Pluggy(),
    pydantic.Pydantic(),
    sqlalchemy.SQLAlchemy(),
)

NEVER_COPIED = frozenset(name for host in _ALL for name in host.never_copied)


@functools.cache
def _answering(question: str) -> list[Host]:
    """Return the hosts that override this method of `Host`.

    To ask the others too would make each class about 5% slower to define.
    """
    return [host for host in _ALL if getattr(type(host), question) is not getattr(Host, question)]


def is_inherited(attribute: str, value: object) -> bool:
    return any(host.is_inherited(attribute, value) for host in _answering("is_inherited"))


def is_used_elsewhere(function: object) -> bool:
    return any(host.is_used_elsewhere(function) for host in _answering("is_used_elsewhere"))


@functools.lru_cache(maxsize=1024)
def may_write(name: str) -> bool:
    return any(host.may_write(name) for host in _ALL)


def supply_unwritten_method(slot: Slot) -> None:
    """Give a slot with no primary the method that a host would have written for it."""
    for host in _ALL if slot.awaits_host else ():
        if slot.original is ABSENT and host.may_write(slot.name):
            slot.original = host.unwritten_method(slot.owner, slot.name)


def has_unwritten_method(slot: Slot) -> bool:
    try:
        supply_unwritten_method(slot)
    except CombinationError:  # which the first call raises
        return True
    return slot.original is not ABSENT


def as_primary(cls: type, method: Method) -> Method | None:
    for host in _answering("as_primary"):
        changed = host.as_primary(cls, method)
        if changed is not method:
            return changed
    return method


def before_adoption(cls: type, targets: Container[str]) -> list[Callable[[], None]]:
    return [*filter(None, [h.before_adoption(cls, targets) for h in _answering("before_adoption")])]


def calls_early(cls: type, name: str) -> bool:
    return any(host.calls_early(cls, name) for host in _answering("calls_early"))


def is_awaited(cls: type, name: str) -> bool:
    return any(host.is_awaited(cls, name) for host in _answering("is_awaited"))


def after_each_reload(repair: Callable[[], None]) -> None:
    for host in _answering("after_each_reload"):
        host.after_each_reload(repair)


def on_install(function: FunctionType) -> None:
    for host in _answering("on_install"):
        host.on_install(function)


def on_hook_outside_a_class() -> None:
    for host in _answering("on_hook_outside_a_class"):
        host.on_hook_outside_a_class()


def passes_by_name(name: str, methods: list[Method]) -> bool:
    return any(host.passes_by_name(name, methods) for host in _answering("passes_by_name"))


def view_of(subject: object, name: object) -> Any:
    return next(filter(None, (h.view_of(subject, name) for h in _answering("view_of"))), None)


def is_lazy(cls: type) -> bool:
    return any(host.is_lazy(cls) for host in _answering("is_lazy"))
