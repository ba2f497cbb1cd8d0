"""What other libraries expect of a class: one module for each, behind the interface `Host`."""

from __future__ import annotations

from collections.abc import Callable, Container
from types import FunctionType

from mcombo._declare.method import Method
from mcombo._declare.records import Slot
from mcombo._hosts import attrs, dataclasses, django, pluggy, pydantic, python, sqlalchemy
from mcombo._hosts.host import Host
from mcombo._reflect.classes import ABSENT

_ALL: tuple[Host, ...] = (
    python.Python(),
    dataclasses.Dataclasses(),
    attrs.Attrs(),
    django.Django(),
    pluggy.Pluggy(),
    pydantic.Pydantic(),
    sqlalchemy.SQLAlchemy(),
)

NEVER_COPIED = frozenset(name for host in _ALL for name in host.never_copied)


def is_inherited(attribute: str, value: object) -> bool:
    return any(host.is_inherited(attribute, value) for host in _ALL)


def is_used_elsewhere(function: object) -> bool:
    return any(host.is_used_elsewhere(function) for host in _ALL)


def may_write(name: str) -> bool:
    return any(host.may_write(name) for host in _ALL)


def supply_held_back(slot: Slot) -> None:
    for host in _ALL if slot.awaits_host else ():
        if slot.original is ABSENT and host.may_write(slot.name):
            slot.original = host.held_back(slot.owner, slot.name)


def as_primary(cls: type, method: Method) -> Method | None:
    for host in _ALL:
        changed = host.as_primary(cls, method)
        if changed is not method:
            return changed
    return method


def before_adoption(cls: type, targets: Container[str]) -> list[Callable[[], None]]:
    return list(filter(None, [host.before_adoption(cls, targets) for host in _ALL]))


def notice(function: FunctionType) -> None:
    for host in _ALL:
        host.notice(function)
