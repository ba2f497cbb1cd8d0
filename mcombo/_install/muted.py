"""`muted`: skip some methods, in this thread or task only."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from types import MethodType
from typing import Any

from mcombo._combine.plan import Plan
from mcombo._declare.class_body import undeclared
from mcombo._declare.marks import declared_in
from mcombo._declare.method import Method
from mcombo._declare.records import entry_in, ledger_of
from mcombo._errors import CombinationError
from mcombo._install.compiled import Entry, intercepting
from mcombo._reflect.attributes import function_in

_in_force: ContextVar[tuple[_Mute, ...]] = ContextVar("mcombo.muted", default=())


class _Mute:
    def __init__(self, wanted: Any) -> None:
        self._functions = _functions_meant_by(wanted)
        self._ids = set(map(id, self._functions))

    def _matches(self, method: Method) -> bool:
        return not method.is_plain and any(id(m.function) in self._ids for m in method.lineage())

    def concerns(self, entry: Entry) -> bool:
        return any(map(self._matches, entry.plan.generic.declared))

    def applies_to(self, receiver_class: type) -> bool:
        return self in _in_force.get()

    def rewrite(self, methods: Sequence[Method]) -> Sequence[Method]:
        return [method for method in methods if not self._matches(method)]

    def wrap_whole(self, function: Callable[..., Any], plan: Plan) -> Callable[..., Any]:
        return function


def _functions_meant_by(wanted: Any) -> list[Any]:
    if isinstance(wanted, Method):
        return [wanted.function]
    function = function_in(undeclared(wanted.__func__ if type(wanted) is MethodType else wanted))
    entry = entry_in(function)
    ledger = entry and entry.slot and ledger_of(entry.slot.owner)
    if not ledger:
        return [function]
    # A same-name method has no attribute of its own, so `Cls.name` stands for it.
    name = entry.slot.name
    same_name = [method.function for method in ledger.methods.get(name, ()) if method.name == name]
    return [function_in(entry.slot.own), *same_name]


@contextlib.contextmanager
def muted(*methods: Any) -> Iterator[None]:
    """Skip these methods, and their overrides, for calls made inside the `with` block."""
    mutes = tuple(map(_Mute, methods))
    with contextlib.ExitStack() as stack:
        for wanted, mute in zip(methods, mutes, strict=True):
            if not stack.enter_context(intercepting(mute)) and not declared_in(wanted):
                raise CombinationError(
                    f"muted: {getattr(wanted, '__qualname__', wanted)!r} is not a method that "
                    "mcombo's decorators or add_method marked. Pass one, as in Audited.timed."
                )
        stack.callback(_in_force.reset, _in_force.set(_in_force.get() + mutes))
        yield
