"""Allow for the special ways of `object`, `Protocol` and `NamedTuple`."""

from __future__ import annotations

from collections.abc import Callable

from mcombo._declare.marks import BODY
from mcombo._declare.method import Method
from mcombo._hosts.host import Host
from mcombo._reflect.attributes import Kind, kind_of
from mcombo._reflect.classes import lookup, write


class Python(Host):
    def as_primary(self, cls: type, method: Method) -> Method | None:
        function, name = method.function, method.name
        if name == "__init__" and getattr(function, "__name__", "") == "_no_init_or_replace_init":
            # A Protocol's placeholder would skip the real `__init__` after it.
            return method if method.owner is cls else None
        if method.owner is object and name in ("__init__", "__new__"):
            # Each ignores arguments only while it isn't overridden and the other one is.
            other = "__new__" if name == "__init__" else "__init__"
            if lookup(cls, other) is not lookup(object, other):
                callee = method.callee._replace(invoke=lambda first, /, *_, **__: function(first))
                return method.but(callee=callee)
            if name == "__init__":  # its own signature claims to take anything
                return method.but(callee=method.callee._replace(function=__init__))
        return method


def __init__(self: object) -> None:
    """Initialize self."""


def adopt_named_tuple(cls: type, adopt: Callable[[type], None]) -> None:
    """Adopt a `NamedTuple`, although it has only the first of its methods so far.

    `NamedTuple` copies a body's methods to its class one by one. So we copy the rest early, and
    then put the results in the body for it to copy again.
    """
    body = cls.__dict__.get(BODY)
    namespace = body.namespace if body is not None and "_fields" in cls.__dict__ else {}
    methods = [name for name, value in namespace.items() if kind_of(value, name) is not Kind.OTHER]
    for name in methods:
        write(cls, name, namespace[name])
    adopt(cls)
    for name in methods:
        namespace[name] = cls.__dict__[name]
