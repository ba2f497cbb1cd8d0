"""`Writer`: the parts of generated code that depend on its style, such as how it awaits a value."""

from __future__ import annotations

import enum
import functools
from collections.abc import Callable, Sequence
from types import FunctionType

from mcombo._combine.nodes import Form
from mcombo._combine.plan import Plan
from mcombo._compile import waiting
from mcombo._compile.scope import Scope
from mcombo._compile.stepping import Relay
from mcombo._compile.text import FunctionText, ModuleText
from mcombo._reflect.parameters import Parameters
from mcombo._reflect.styles import (
    AWAITABLE_GENERATOR,
    CallStyle,
    is_awaitable_generator,
    is_coroutine,
)

# Where a value goes is the text put before it: these two, or an assignment.
RETURN, DISCARD = "return ", ""

_WriteForm = Callable[["Writer", FunctionText, Scope, Form, str], None]
_WriteValues = Callable[["Writer", FunctionText, Scope, tuple[Form, ...]], list[str]]


class Awaiting(enum.Enum):
    """When a value is awaited."""

    ALWAYS = "always"
    IF_AWAITABLE = "is_awaitable"
    IF_COROUTINE = "is_coroutine"


_TESTS = {Awaiting.IF_AWAITABLE: waiting.is_awaitable, Awaiting.IF_COROUTINE: is_coroutine}


class Writer:
    """Writes the functions of one style.

    `emit` hands it the functions that know each form, so that lower modules can call them.
    """

    def __init__(
        self,
        module: ModuleText,
        style: CallStyle,
        plan: Plan,
        write_form: _WriteForm,
        write_values: _WriteValues,
    ) -> None:
        self.module = module
        self.style = style
        self.plan = plan
        self.generic = plan.generic
        self._emitters = write_form, write_values
        self.is_context = False  # it writes a generator that yields at a `Pause`, and for no method
        # Queued rather than written at once, so a long chain of arounds needs no deep recursion.
        self.pending: list[Callable[[], None]] = []

    def of_context(self, style: CallStyle) -> Writer:
        """Return a writer for the generator of a `forms.context`, which adds to the same text."""
        inner = Writer(self.module, style, self.plan, *self._emitters)
        inner.is_context, inner.pending = True, self.pending
        return inner

    def continuation(self) -> Callable[[CallStyle], Writer]:
        """Return a function that makes writers of new texts, which can use the variables so far."""
        return functools.partial(_continuing, self.module.names_so_far(), self.plan, self._emitters)

    def run(self, out: FunctionText, scope: Scope, form: Form, sink: str) -> None:
        """Add statements that evaluate the form and send its value to `sink`."""
        self._emitters[0](self, out, scope, form, sink)

    def values(self, out: FunctionText, scope: Scope, parts: tuple[Form, ...]) -> list[str]:
        """Return an expression for each form's value, after adding the statements they need."""
        return self._emitters[1](self, out, scope, parts)

    def finish(self, out: FunctionText, scope: Scope, form: Form) -> FunctionType:
        """Write the form as the rest of the text's first function, and make that function."""
        self.run(out, scope, form, RETURN)
        for write in self.pending:  # which may add more
            write()
        generic, lead = self.generic, scope.interface.lead
        home = getattr(generic.owner, "__module__", None) or "mcombo"
        is_awaitable = self.style is CallStyle.GENERATOR and is_awaitable_generator(lead.function)
        flags = AWAITABLE_GENERATOR if is_awaitable else 0
        return self.module.build(home, generic.qualified_name, generic.name, flags)

    def stored(self, out: FunctionText, scope: Scope, form: Form) -> str:
        """Add statements that put the form's value in a new variable, and return its name."""
        name = self.module.fresh("value")
        self.run(out, scope, form, f"{name} = ")
        return name

    def give(self, out: FunctionText, value: str, sink: str) -> None:
        """Add a statement that sends a value to `sink`."""
        if sink is RETURN and self.style is CallStyle.ASYNC_GENERATOR:
            if not value.isidentifier():
                out.add(value)
            out.add("return")
        elif sink or not value.isidentifier():
            out.add(sink + value)

    def function(self, role: str, parameters: Parameters) -> FunctionText:
        return self.module.function(self.module.fresh(role), parameters, self.style.is_async)

    def call_next_function(self, parameters: Parameters) -> FunctionText:
        """Start a function that a method will be given as its `call_next`."""
        is_eager = self.style is CallStyle.MAYBE_ASYNC
        is_async = self.style.is_async and not is_eager
        outer = self.module.function(self.module.fresh("next"), parameters, is_async)
        outer.is_call_next = True
        if not is_eager:
            return outer
        body = self.eager_body(outer, parameters.names)
        body.called_as = outer.name
        return body

    def eager_body(self, outer: FunctionText, variables: tuple[str, ...]) -> FunctionText:
        """Make `outer` run a new async function by `eagerly`, and return that new function."""
        body = self.function("body", Parameters(variables))
        eagerly = self.module.bind_once("eagerly", waiting.eagerly)
        outer.add(f"return {eagerly}({body.name}({', '.join(variables)}))")
        return body

    def write_later(self, out: FunctionText, scope: Scope, form: Form) -> None:
        """Queue the form to be written as the body of `out`."""

        def write() -> None:
            self.run(out, scope, form, RETURN)
            if self.style.is_generator and not out.has_yield:
                out.add("return; yield")

        self.pending.append(write)

    def in_own_function(
        self, out: FunctionText, scope: Scope, form: Form, given: Sequence[str] = ()
    ) -> str:
        """Write the form as a function of its own, and return source text that calls it.

        `given` has expressions for the scope's variables, if their values are to differ there.
        """
        inner = self.function("nested", Parameters(scope.variables))
        self.write_later(inner, scope, form)
        return self.delegate(out, f"{inner.name}({', '.join(given or scope.variables)})")

    def leave(self, out: FunctionText, call: str) -> None:
        """Add statements that hand the whole call to another function, and return its value.

        That function is probably of the same style, but a patch may not be.
        """
        if self.style is CallStyle.MAYBE_ASYNC:
            return out.add(RETURN + call)
        is_async = self.style is CallStyle.ASYNC
        self.give(
            out,
            self.awaited(call, Awaiting.IF_COROUTINE) if is_async else self.delegate(out, call),
            RETURN,
        )

    def resume(self, out: FunctionText, call: str) -> str:
        """Return source text for the value of a call to a function from `call_next_function`."""
        is_eager = self.style is CallStyle.MAYBE_ASYNC
        return self.awaited(call, Awaiting.IF_COROUTINE) if is_eager else self.delegate(out, call)

    def delegate(self, out: FunctionText, call: str) -> str:
        """Return source text for the value of a call to a function of this writer's own style."""
        if self.style is CallStyle.SYNC:
            return call
        if not self.style.is_generator:
            return f"(await {call})"
        if self.style is CallStyle.GENERATOR:
            return f"({out.yielding(f'from {call}')})"
        self._relay(out, call)
        return "None"

    def awaited(self, call: str, when: Awaiting) -> str:
        """Return source text for a call's value, which is awaited as `when` says."""
        if not self.style.is_async:
            return call
        if when is Awaiting.ALWAYS:
            return f"(await {call})"
        value = waited = self.module.fresh("given")
        if self.style is CallStyle.MAYBE_ASYNC:
            waited = f"{self.module.bind_once('after_pause', waiting.after_pause)}({value})"
        test = self.module.bind_once(when.value, _TESTS[when])
        return (
            f"(await {waited} if ({value} := {call}) is not None and {test}({value}) else {value})"
        )

    def _relay(self, out: FunctionText, call: str) -> None:
        bind = self.module.bind_once
        relay, error = self.module.fresh("relay"), self.module.fresh("error")
        with out.block(f"async with {bind('Relay', Relay)}({call}) as {relay}:"):
            with out.block(f"while await {relay}.advance():"):
                with out.block("try:"):
                    out.add(f"{relay}.sent = {out.yielding(f'{relay}.item')}")
                with out.block(f"except {bind('GeneratorExit', GeneratorExit)}:"):
                    out.add("raise")
                with self.catching(out, error):
                    out.add(f"{relay}.thrown = {error}")

    def catching(self, out: FunctionText, error: str) -> FunctionText:
        return out.block(
            f"except {self.module.bind_once('BaseException', BaseException)} as {error}:"
        )


def _continuing(
    names: tuple[str, dict[str, int]],
    plan: Plan,
    emitters: tuple[_WriteForm, _WriteValues],
    style: CallStyle,
) -> Writer:
    return Writer(ModuleText.continuing(*names), style, plan, *emitters)
