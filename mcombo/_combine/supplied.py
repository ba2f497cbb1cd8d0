"""Warn when a call shows that something between it and the primary supplies an argument.

    @with_session
    def close(self, session, user, owner): ...

`functools.wraps` shows `session` although callers don't pass it, so a hook that asks for `user`
would get the owner. Only a call can show this, by leaving out a required parameter.
"""

from __future__ import annotations

from collections.abc import Sequence

from mcombo._combine.interface import Interface
from mcombo._declare.method import Method
from mcombo._reflect.arguments import Args, Kwargs
from mcombo._reflect.binding import Binding
from mcombo._reflect.classes import ABSENT
from mcombo._reflect.forwarding import count_put_in_front
from mcombo._reflect.this_call import THIS_CALL


def readers_by_name(
    interface: Interface, methods: Sequence[Method]
) -> list[tuple[Method, Binding]]:
    """Return each method, or its `when`, that relies on the primary's names for its arguments."""
    return [
        (method, binding)
        for method in methods
        if method is not interface.lead and not method.is_patch
        for binding in (interface.binding(method), interface.when_binding(method))
        if THIS_CALL in binding.injected
        or any(param.is_known and param.argument.index is not None for param in binding.params)
    ]


def names_what_callers_pass(binding: Binding, supplied: int) -> bool:
    """Whether the method names all but the supplied arguments, and so gets the call as it is."""
    is_rest = binding.own.positional == binding.call.positional[supplied:]
    return is_rest and THIS_CALL not in binding.injected and not binding.call.defaults


def remedy_for(decorated: Method) -> str:
    return (
        f"Give the wrapper of {decorated.label} a __signature__ with only what callers pass, or "
        "make the supplied parameter keyword-only."
    )


class ShortCallCheck:
    """Warns of the first call that leaves out a required parameter, if a hook may be misled."""

    def __init__(self, interface: Interface, readers: list[tuple[Method, Binding]]) -> None:
        names = interface.names
        self.required = [name for name in names.positional if name not in names.defaults]
        self._interface = interface
        self._readers = readers

    def __call__(self, args: Args, kwargs: Kwargs) -> None:
        if not self._readers or all(name in kwargs for name in self.required[len(args) :]):
            return
        misled = (m for m, binding in self._readers if self._may_misread(binding, args, kwargs))
        if (reader := next(misled, None)) is None:
            return
        lead, decorated = self._interface.lead, self._interface.decorated
        remedy = remedy_for(decorated) if decorated else f"Name the parameters of {lead.label}."
        reader.warn(
            f"a call of {decorated or lead} left out one of ({', '.join(self.required)}). If "
            "something supplies it, mcombo can't tell which value is which, and this may get the "
            f"wrong argument. {remedy}"
        )
        self._readers = []  # not before, so that as an error the warning stops every such call

    def _may_misread(self, binding: Binding, args: Args, kwargs: Kwargs) -> bool:
        decorated, params = self._interface.decorated, binding.params
        positions = [param.argument.index for param in params if param.argument.index is not None]
        if decorated and (THIS_CALL in binding.injected or min(positions) < len(args)):
            return True
        if decorated and (count := count_put_in_front(decorated.function)):
            return not names_what_callers_pass(binding, count)
        return any(param.argument.find(args, kwargs) is ABSENT for param in params)
