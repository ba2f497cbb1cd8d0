"""Write forms that run in turn, with the afters among them that see a result or an error."""

from __future__ import annotations

from types import CoroutineType

from mcombo._combine import nodes
from mcombo._combine.nodes import Form, MethodCall
from mcombo._compile import waiting
from mcombo._compile.scope import Scope
from mcombo._compile.text import FunctionText
from mcombo._compile.writer import DISCARD, RETURN, Awaiting, Writer
from mcombo._declare.declaration import AFTER, BEFORE
from mcombo._reflect.parameters import Parameters
from mcombo._reflect.styles import CallStyle
from mcombo._reflect.wrappers import UserFunction


def _is(step: Form, *roles: tuple[str]) -> bool:
    return type(step) is MethodCall and step.method.qualifiers in roles


class Unfinished(Form):
    """Runs to its end the coroutine, generator or context manager that a sync primary returned."""


class Later:
    """Runs the afters once the coroutine, generator or context manager of a primary is done.

    Most primaries return no such thing, so nothing is compiled until one does.
    """

    def __init__(self, writer: Writer, scope: Scope, afters: list[Form]) -> None:
        self._new_writer = writer.continuation()
        self._scope = scope
        self._afters = afters
        self._compiled: dict[CallStyle, UserFunction] = {}

    def __call__(self, *variables: object) -> object:
        *call, value = variables
        return waiting.finish(value, lambda style, work: self._function(style)(*call, work))

    def _function(self, style: CallStyle) -> UserFunction:
        if style not in self._compiled:
            writer = self._new_writer(style)
            out = writer.function("later", Parameters(self._scope.variables))
            form = nodes.Prog1(Unfinished(), *self._afters)
            self._compiled[style] = writer.finish(out, self._scope, form)
        return self._compiled[style]


def sequence(writer: Writer, out: FunctionText, scope: Scope, form: Form, sink: str) -> None:
    """Write a `progn` or a `prog1`.

    Its afters get the result of the main step. Those with `on="error"` or `on="always"` also run if
    an earlier step raises, and a counter keeps any from running twice.
    """
    steps, value = nodes.steps_in(form)
    # The step whose value the afters see as the result.
    main = value
    while main >= 0 and _is(steps[main], BEFORE, AFTER):
        main -= 1
    on = [step.method.declaration.on if type(step) is MethodCall else "success" for step in steps]
    if value == len(steps) - 1 and main in (value, -1) and {*on} == {"success"}:
        for step in steps[:-1]:
            writer.run(out, scope, step, DISCARD)
        writer.run(out, scope, steps[-1], sink)
        return
    variables = {index: writer.module.fresh("value") for index in {main, value} if index >= 0}
    guarded = [index for index, each in enumerate(on) if each != "success"]
    after_main = scope.with_value("result", variables[main]) if main >= 0 else scope

    def write(indices: range, progress: str = "") -> None:
        for index in indices:
            step = steps[index]
            target = f"{variables[index]} = " if index in variables else DISCARD
            inner = after_main if index > main else scope
            if index in guarded and progress:
                out.add(f"{progress} = {guarded.index(index) + 1}")
                inner = after_main.with_value("error", "None")
            if on[index] != "error":
                writer.run(out, inner, step, target)
            if index == main and may_wait:
                _wait_if_unfinished(
                    writer, out, scope.with_value(Unfinished, variables[main]), afters
                )

    afters = steps[main + 1 :]
    may_wait = (
        writer.style is CallStyle.SYNC
        and main == value
        and afters
        and all(_is(s, AFTER) for s in afters)
    )
    if may_wait and sink is not RETURN:  # waiting leaves by a `return`
        return writer.give(out, writer.in_own_function(out, scope, form), sink)
    if guarded and main >= 0:
        progress, error = writer.module.fresh("progress"), writer.module.fresh("error")
        out.add(f"{' = '.join(variables.values())} = None")
        out.add(f"{progress} = 0")
        with out.block("try:"):
            write(range(guarded[-1] + 1), progress)
        with writer.catching(out, error):
            failed = after_main.with_value("error", error).with_value("progress", progress)
            _recover(writer, out, failed, [steps[index] for index in guarded], 0)
            out.add("raise")
        write(range(guarded[-1] + 1, len(steps)))
    else:
        write(range(len(steps)))
    writer.give(out, variables[value], sink)


def _wait_if_unfinished(
    writer: Writer, out: FunctionText, scope: Scope, afters: list[Form]
) -> None:
    """Write the test that puts the afters off, if a sync primary returned unfinished work."""
    bind, shape, value = writer.module.bind_once, writer.plan.shape, scope.values[Unfinished]
    if shape.hidden_style is CallStyle.SYNC and shape.interface.lead.callee.is_undecorated:
        test = f"{bind('type', type)}({value}) is {bind('coroutine', CoroutineType)}"
    else:
        hidden = bind("hidden_style", shape.hidden_style)
        test = f"{bind('is_unfinished', waiting.is_unfinished)}({value}, {hidden})"
    with out.block(f"if {test}:"):
        later = writer.module.bind("later", Later(writer, scope, afters))
        out.add(f"return {later}({', '.join(scope.variables)})")


def _recover(
    writer: Writer, out: FunctionText, scope: Scope, afters: list[Form], index: int
) -> None:
    """Write the calls of the afters that run on an error, from `index` on.

    Each runs unless it has had its turn. If one raises, the rest still run, and see that error.
    """
    progress, error = scope.values["progress"], scope.values["error"]

    def this_one() -> None:
        with out.block(f"if {progress} <= {index}:"):
            writer.run(out, scope, afters[index], DISCARD)

    if index + 1 == len(afters):
        return this_one()
    # The rest are a function of their own, as blocks can't nest without end.
    rest = writer.function("recover", Parameters(scope.variables))
    newer = writer.module.fresh("error")
    writer.pending.append(lambda: _recover(writer, rest, scope, afters, index + 1))

    def the_rest(latest: str) -> None:
        arguments = ", ".join(latest if name == error else name for name in scope.variables)
        out.add(writer.awaited(f"{rest.name}({arguments})", Awaiting.ALWAYS))

    with out.block("try:"):
        this_one()
    with writer.catching(out, newer):
        the_rest(newer)
        out.add("raise")
    the_rest(error)
