"""Write a form as Python statements. This knows forms, and nothing of combinations."""

from __future__ import annotations

import functools

from mcombo._combine import nodes
from mcombo._combine.checks import invalid_form
from mcombo._combine.nodes import Call, Form
from mcombo._combine.survey import survey
from mcombo._compile import runtime, waiting
from mcombo._compile.arguments import one_argument, with_one_changed
from mcombo._compile.scope import Scope
from mcombo._compile.sequences import SequenceWriter, Unfinished
from mcombo._compile.text import FunctionText
from mcombo._compile.writer import COROUTINE, DISCARD, RETURN
from mcombo._reflect.parameters import Parameters
from mcombo._reflect.styles import CallStyle, style_of

_DEEPEST_BLOCK = 10  # Python allows 20 nested blocks
_DEEPEST_EXPRESSION = 20
_ALWAYS_STATEMENTS = (
    nodes.Progn,
    nodes.Prog1,
    nodes.Enclosed,
    nodes.If,
    nodes.With,
    nodes.Let,
    nodes.Pause,
    nodes.TryExcept,
    nodes.TryFinally,
    nodes.RunAll,
    nodes.Operation,
)


def _is_expression(form: Form, depth: int = 0) -> bool:
    if isinstance(form, Call):
        if form.method.declaration.when is not None:
            return False
    elif isinstance(form, nodes.LazyApply | nodes.Deferred | nodes.Context):
        return True
    elif type(form) in _ALWAYS_STATEMENTS or (
        isinstance(form, nodes.ShortCircuit) and not form.keyword
    ):
        return False
    return not form.parts or (
        depth < _DEEPEST_EXPRESSION and all(_is_expression(part, depth + 1) for part in form.parts)
    )


class Emitter(SequenceWriter):
    def run(self, out: FunctionText, scope: Scope, form: Form, sink: str) -> None:
        if _is_expression(form):
            return self.give(out, self._expression(out, scope, form), sink)
        if out.depth > _DEEPEST_BLOCK and not isinstance(form, Call):
            return self.give(out, self.in_own_function(out, scope, form), sink)
        match form:
            case nodes.Progn() | nodes.Prog1():
                self.sequence(out, scope, form, sink)
            case Call(replaces_arguments=False):
                self.conditional_call(out, scope, form, sink)
            case nodes.ShortCircuit():
                self._short_circuit(out, scope, form, sink)
            case nodes.Operation():
                self._operation(out, scope, form, sink)
            case nodes.Enclosed():
                self.run(out, scope, form.parts[0], sink)
            case nodes.If():
                self._if(out, scope, form, sink)
            case nodes.With():
                self._with(out, scope, form, sink)
            case nodes.Let():
                value = self.stored(out, scope, form.parts[0])
                self.run(out, scope.with_value(form.variable, value), form.parts[1], sink)
            case nodes.Pause():
                self._pause(out, scope, form, sink)
            case nodes.TryExcept():
                self._try_except(out, scope, form, sink)
            case nodes.TryFinally():
                self._try_finally(out, scope, form, sink)
            case nodes.RunAll():
                self._run_all(out, scope, form, sink)
            case _:
                self.give(out, self._expression(out, scope, form), sink)

    def values(self, out: FunctionText, scope: Scope, parts: tuple[Form, ...]) -> list[str]:
        # If one needs statements, all are stored, or it would run ahead of those before it.
        if all(map(_is_expression, parts)):
            return [self._expression(out, scope, part) for part in parts]
        return [self.stored(out, scope, part) for part in parts]

    def _expression(self, out: FunctionText, scope: Scope, form: Form) -> str:
        match form:
            case Call():
                return self.call(out, scope, form)
            case nodes.ShortCircuit():
                return f"({f' {form.keyword} '.join(self.values(out, scope, form.parts))})"
            case nodes.Display():
                return form.spell(self.values(out, scope, form.parts))
            case nodes.LazyApply():
                return self._lazy_apply(scope, form)
            case nodes.Apply():
                return self.function_call(
                    form.function, "function", self.values(out, scope, form.parts)
                )
            case nodes.Const():
                return "None" if form.value is None else self.module.bind("constant", form.value)
            case Unfinished():
                return self.delegate(out, scope.values[Unfinished])
            case nodes.Receiver():
                return scope.receiver
            case nodes.Args():
                return "args"
            case nodes.Kwargs():
                return "kwargs"
            case nodes.Arg():
                return one_argument(self.module, scope, form)
            case nodes.Rest():
                return f"args[{self.module.bind('start', form.start)}:]"
            case nodes.WithArg():
                [value] = self.values(out, scope, form.parts[:1])
                given = with_one_changed(self.module, scope, form.key, value)
                return self.in_own_function(out, scope, form.parts[1], given)
            case nodes.Recall():
                return self.recall(out, scope, form)
            case nodes.Variable():
                if form not in scope.values:
                    raise invalid_form(
                        self.generic, "a value is used outside the form that names it"
                    )
                return scope.values[form]
            case nodes.Deferred():
                later = self.call_next_function(Parameters(scope.variables))
                self.write_later(later, scope, form.parts[0])
                partial = self.module.bind_once("partial", functools.partial)
                return f"{partial}({later.called_as}, {', '.join(scope.variables)})"
            case nodes.Context():
                return self._context(scope, form.parts[0])
        assert isinstance(form, nodes.Function)
        call = f"{self.module.bind('function', form.function)}({scope.whole_call})"
        return self.awaited(call, COROUTINE)

    def _context(self, scope: Scope, body: Form) -> str:
        found = survey(body)
        functions = [m.when for m in found.called if m.when]
        functions += [n.function for n in found.others if isinstance(n, nodes.Apply)]
        is_async = any(m.is_async for m in found.called) or CallStyle.ASYNC in map(
            style_of, functions
        )
        arguments = [self.module.bind_once("label", self.generic.label)]
        for style in CallStyle.GENERATOR, CallStyle.ASYNC_GENERATOR:
            if is_async and not style.is_async:
                arguments.append("None")
                continue
            writer = Emitter(self.module, style, self.plan)
            writer.is_context, writer.pending = True, self.pending
            out = writer.function("context", Parameters(scope.variables))
            writer.write_later(out, scope, body)
            arguments.append(out.name)
        manager = self.module.bind_once("EitherManager", waiting.EitherManager)
        return f"{manager}({', '.join((*arguments, *scope.variables))})"

    def _pause(self, out: FunctionText, scope: Scope, form: Form, sink: str) -> None:
        if not self.is_context:
            raise invalid_form(self.generic, "pause is used outside forms.context")
        value = self.stored(out, scope, form.parts[0])
        out.add(f"yield {value}")
        self.give(out, value, sink)

    def _try_except(
        self, out: FunctionText, scope: Scope, form: nodes.TryExcept, sink: str
    ) -> None:
        error = self.module.fresh("error")
        with out.block("try:"):
            self.run(out, scope, form.parts[0], sink)
        with out.block(f"except {self.module.bind('caught', form.caught)} as {error}:"):
            self.run(out, scope.with_value(form.variable, error), form.parts[1], sink)

    def _lazy_apply(self, scope: Scope, form: nodes.LazyApply) -> str:
        producer = self.function("values", Parameters(scope.variables))
        for part in form.parts:
            producer.add(f"yield {self.values(producer, scope, (part,))[0]}")
        operator = self.module.bind("operator", form.function)
        values = f"{producer.name}({', '.join(scope.variables)})"
        if self.style.is_async:
            apply = self.module.bind_once("apply_lazily", waiting.apply_lazily)
            return f"(await {apply}({operator}, {values}))"
        return f"{operator}({values})"

    def _operation(self, out: FunctionText, scope: Scope, form: nodes.Operation, sink: str) -> None:
        module = self.module
        total, function = module.fresh("total"), module.bind("operator", form.function)
        methods = [part.method for part in form.parts if isinstance(part, Call | nodes.Enclosed)]
        values = [self.stored(out, scope, part) for part in form.parts if form.is_eager]
        first = form.steps[0][1][0]
        for number, (template, indices) in enumerate(form.steps):
            if not form.is_eager:
                values.append(self.stored(out, scope, form.parts[indices[0]]))
            given = ", ".join(values[index] for index in indices)
            with out.block("try:"):
                out.add(template.format(total=total, function=function, values=given))
            # The first value is as likely to be at fault as the one that it is first joined to.
            suspects = [first, *indices] if number == 1 and form.function is not dict else indices
            error = module.fresh("error")
            with out.block(f"except {module.bind_once('Exception', Exception)} as {error}:"):
                blamed = module.bind("operands", [methods[index] for index in suspects])
                given = ", ".join(values[index] for index in suspects)
                out.add(f"{module.bind_once('blame', runtime.blame)}({error}, {blamed}, {given})")
                out.add("raise")
        self.give(out, total, sink)

    def _short_circuit(
        self, out: FunctionText, scope: Scope, form: nodes.ShortCircuit, sink: str
    ) -> None:
        value = self.stored(out, scope, form.parts[0])
        for part in form.parts[1:]:
            with out.block(f"if {form.goes_on.format(value)}:"):
                self.run(out, scope, part, f"{value} = ")
        self.give(out, value, sink)

    def _if(self, out: FunctionText, scope: Scope, form: Form, sink: str) -> None:
        with out.block(f"if {self.values(out, scope, form.parts[:1])[0]}:"):
            self.run(out, scope, form.parts[1], sink)
        with out.block("else:"):
            self.run(out, scope, form.parts[2], sink)

    def _with(self, out: FunctionText, scope: Scope, form: nodes.With, sink: str) -> None:
        entered = self.module.fresh("entered")
        [manager] = self.values(out, scope, form.parts[:1])
        statement = f"with {manager}"
        if self.style.is_async:
            either = self.module.bind_once("as_async_manager", waiting.as_async_manager)
            statement = f"async with {either}({manager}, {self.style is CallStyle.MAYBE_ASYNC})"
        if sink and sink is not RETURN:  # the value if the manager swallows an exception
            out.add(f"{sink}None")
        with out.block(f"{statement} as {entered}:"):
            self.run(out, scope.with_value(form.variable, entered), form.parts[1], sink)

    def _try_finally(self, out: FunctionText, scope: Scope, form: Form, sink: str) -> None:
        value = self.module.fresh("value")
        out.add(f"{value} = None")
        with out.block("try:"):
            self.run(out, scope, form.parts[0], f"{value} = ")
        with out.block("finally:"):
            self.run(out, scope.with_value("result", value), form.parts[1], DISCARD)
        self.give(out, value, sink)

    def _run_all(self, out: FunctionText, scope: Scope, form: Form, sink: str) -> None:
        module = self.module
        failures, error = module.fresh("failures"), module.fresh("error")
        out.add(f"{failures} = []")
        for part in form.parts:
            assert isinstance(part, Call | nodes.Enclosed)
            with out.block("try:"):
                self.run(out, scope, part, DISCARD)
            with self.catching(out, error):
                out.add(f"{failures}.append(({module.bind('name', str(part.method))}, {error}))")
        with out.block(f"if {failures}:"):
            together = module.bind_once("raise_together", runtime.raise_together)
            out.add(f"{together}({module.bind_once('label', self.generic.label)}, {failures})")
        self.give(out, "None", sink)
