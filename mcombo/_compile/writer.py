"""`Writer`: how generated code waits for a value, in each style, and hands work to a function."""

from __future__ import annotations

from collections.abc import Callable

from mcombo._combine.generic import GenericFunction
from mcombo._combine.nodes import Form
from mcombo._compile import runtime
from mcombo._compile.scope import Scope
from mcombo._compile.text import FunctionText, ModuleText
from mcombo._reflect.parameters import Parameters
from mcombo._reflect.styles import CallStyle

# Where a value goes is the text put before it: these two, or an assignment.
RETURN, DISCARD = "return ", ""


class Writer:
    def __init__(self, module: ModuleText, style: CallStyle, generic: GenericFunction) -> None:
        self.module = module
        self.style = style
        self.generic = generic
        # Queued rather than written at once, so a long chain of arounds needs no deep recursion.
        self.pending: list[Callable[[], None]] = []

    def run(self, out: FunctionText, scope: Scope, form: Form, sink: str) -> None:
        """Add statements that evaluate the form and send its value to `sink`."""
        raise NotImplementedError

    def values(self, out: FunctionText, scope: Scope, parts: tuple[Form, ...]) -> list[str]:
        """An expression for each form's value, after any statements that they need."""
        raise NotImplementedError

    def stored(self, out: FunctionText, scope: Scope, form: Form) -> str:
        name = self.module.fresh("value")
        self.run(out, scope, form, f"{name} = ")
        return name

    def give(self, out: FunctionText, value: str, sink: str) -> None:
        if sink is RETURN and self.style is CallStyle.ASYNC_GENERATOR:
            out.add("return")
        elif sink or not value.isidentifier():
            out.add(sink + value)

    def function(self, role: str, parameters: Parameters) -> FunctionText:
        return self.module.function(self.module.fresh(role), parameters, self.style.is_async)

    def write_later(self, out: FunctionText, scope: Scope, form: Form) -> None:
        self.pending.append(lambda: self.run(out, scope, form, RETURN))

    def in_own_function(self, out: FunctionText, scope: Scope, form: Form) -> str:
        inner = self.function("nested", Parameters(scope.variables))
        self.write_later(inner, scope, form)
        return self.delegate(out, f"{inner.name}({', '.join(scope.variables)})")

    def leave(self, out: FunctionText, call: str) -> None:
        """Hand the whole call over to something that is probably of the same style."""
        value = self.settled(call) if self.style is CallStyle.ASYNC else self.delegate(out, call)
        self.give(out, value, RETURN)

    def delegate(self, out: FunctionText, call: str) -> str:
        """The value of a call to something of the combined method's own style."""
        if self.style is CallStyle.SYNC:
            return call
        if self.style is CallStyle.ASYNC:
            return f"(await {call})"
        if self.style is CallStyle.GENERATOR:
            return f"(yield from {call})"
        self._relay(out, call)
        return "None"

    def settled(self, call: str) -> str:
        return f"(await {self.module.bind_once('settle', runtime.settle)}({call}))"

    def awaited(self, call: str, style: CallStyle, is_certain: bool) -> str:
        if not self.style.is_async:
            return call
        if style is CallStyle.ASYNC and is_certain:
            return f"(await {call})"
        return call if is_certain else self.settled(call)

    def _relay(self, out: FunctionText, call: str) -> None:
        bind = self.module.bind_once
        relay, error = self.module.fresh("relay"), self.module.fresh("error")
        with out.block(f"async with {bind('Relay', runtime.Relay)}({call}) as {relay}:"):
            with out.block(f"while await {relay}.advance():"):
                with out.block("try:"):
                    out.add(f"{relay}.sent = yield {relay}.item")
                with out.block(f"except {bind('GeneratorExit', GeneratorExit)}:"):
                    out.add("raise")
                with self.catching(out, error):
                    out.add(f"{relay}.thrown = {error}")

    def catching(self, out: FunctionText, error: str) -> FunctionText:
        return out.block(
            f"except {self.module.bind_once('BaseException', BaseException)} as {error}:"
        )
