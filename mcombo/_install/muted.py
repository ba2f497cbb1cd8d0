"""`muted`: skip some methods, in this thread or task only."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from types import MethodType

from mcombo._combine.plan import Plan
from mcombo._declare.marks import marks_in, unmarked
from mcombo._declare.method import Method
from mcombo._declare.records import generated_in, record_of
from mcombo._errors import CombinationError
from mcombo._install.compiled import Compiled, rewriting
from mcombo._reflect.attributes import function_in
from mcombo._reflect.wrappers import UserFunction

_in_force: ContextVar[tuple[_Mute, ...]] = ContextVar("mcombo.muted", default=())


class _Mute:
    def __init__(self, wanted: object) -> None:
        self._functions = _functions_meant_by(wanted)
        self._ids = set(map(id, self._functions))

    def _matches(self, method: Method) -> bool:
        return not method.is_plain and any(id(m.function) in self._ids for m in method.lineage())

    def concerns(self, compiled: Compiled) -> bool:
        return any(map(self._matches, compiled.plan.generic.declared))

    def applies_to(self, receiver_class: type) -> bool:
        return self in _in_force.get()

    def rewrite(self, methods: Sequence[Method]) -> Sequence[Method]:
        return [method for method in methods if not self._matches(method)]

    def wrap_whole(self, function: UserFunction, plan: Plan) -> UserFunction:
        return function


def _functions_meant_by(wanted: object) -> list[object]:
    if isinstance(wanted, Method):
        return [wanted.function]
    function = function_in(unmarked(wanted.__func__ if type(wanted) is MethodType else wanted))
    found = generated_in(function)
    slot = found.slot if found else None
    record = record_of(slot.owner) if slot else None
    if slot is None or record is None:
        return [function]
    # A same-name method has no attribute of its own, so `Cls.name` stands for it.
    same_name = [m.function for m in record.methods.get(slot.name, ()) if m.name == slot.name]
    return [function_in(slot.original), *same_name]


@contextlib.contextmanager
def muted(*methods: object) -> Iterator[None]:
    """Skip these methods, and their overrides, for calls made inside the `with` block."""
    mutes = tuple(map(_Mute, methods))
    with contextlib.ExitStack() as stack:
        for wanted, mute in zip(methods, mutes, strict=True):
            if not stack.enter_context(rewriting(mute)) and not marks_in(wanted):
                raise CombinationError(
                    f"muted: {getattr(wanted, '__qualname__', wanted)!r} is not a method that "
                    "mcombo's decorators or add_method marked. Pass one, as in Audited.timed."
                )
        stack.callback(_in_force.reset, _in_force.set(_in_force.get() + mutes))
        yield
