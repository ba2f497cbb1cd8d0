"""Write a form as Python statements. This knows forms, and nothing of combinations."""

from __future__ import annotations

import functools

from mcombo._combine import nodes
from mcombo._combine.checks import invalid_form
from mcombo._combine.contents import contents_of
from mcombo._combine.nodes import Form, MethodCall
from mcombo._combine.plan import Plan
from mcombo._compile import calls, runtime, sequences, waiting
from mcombo._compile.arguments import one_argument, with_one_changed
from mcombo._compile.scope import Scope
from mcombo._compile.sequences import Unfinished
from mcombo._compile.text import FunctionText, ModuleText
from mcombo._compile.writer import DISCARD, RETURN, Awaiting, Writer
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
    """Whether the form can be written as one expression, with no statement before it."""
    if isinstance(form, MethodCall):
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


def writer_for(module: ModuleText, style: CallStyle, plan: Plan) -> Writer:
    return Writer(module, style, plan, _run, _values)


def _run(writer: Writer, out: FunctionText, scope: Scope, form: Form, sink: str) -> None:
    """Write statements that run the form, and send its value to `sink`."""
    if _is_expression(form):
        return writer.give(out, _expression(writer, out, scope, form), sink)
    if out.depth > _DEEPEST_BLOCK and not isinstance(form, MethodCall):
        return writer.give(out, writer.in_own_function(out, scope, form), sink)
    match form:
        case nodes.Progn() | nodes.Prog1():
            sequences.sequence(writer, out, scope, form, sink)
        case MethodCall(replaces_arguments=False):
            calls.conditional_call(writer, out, scope, form, sink)
        case nodes.ShortCircuit():
            _short_circuit(writer, out, scope, form, sink)
        case nodes.Operation():
            _operation(writer, out, scope, form, sink)
        case nodes.Enclosed():
            _run(writer, out, scope, form.parts[0], sink)
        case nodes.If():
            _if(writer, out, scope, form, sink)
        case nodes.With():
            _with(writer, out, scope, form, sink)
        case nodes.Let():
            value = writer.stored(out, scope, form.parts[0])
            _run(writer, out, scope.with_value(form.variable, value), form.parts[1], sink)
        case nodes.Pause():
            _pause(writer, out, scope, form, sink)
        case nodes.TryExcept():
            _try_except(writer, out, scope, form, sink)
        case nodes.TryFinally():
            _try_finally(writer, out, scope, form, sink)
        case nodes.RunAll():
            _run_all(writer, out, scope, form, sink)
        case _:
            writer.give(out, _expression(writer, out, scope, form), sink)


def _values(writer: Writer, out: FunctionText, scope: Scope, parts: tuple[Form, ...]) -> list[str]:
    """Return an expression for each part's value, after writing any statements that they need."""
    # If one needs statements, all are stored, or it would run ahead of those before it.
    if all(map(_is_expression, parts)):
        return [_expression(writer, out, scope, part) for part in parts]
    return [writer.stored(out, scope, part) for part in parts]


def _expression(writer: Writer, out: FunctionText, scope: Scope, form: Form) -> str:
    """Return source text for the form's value."""
    match form:
        case MethodCall():
            return calls.method_call(writer, out, scope, form)
        case nodes.ShortCircuit():
            return f"({f' {form.keyword} '.join(_values(writer, out, scope, form.parts))})"
        case nodes.ListOf():
            return f"[{', '.join(_values(writer, out, scope, form.parts))}]"
        case nodes.LazyApply():
            return _lazy_apply(writer, scope, form)
        case nodes.Apply():
            return calls.function_call(
                writer, form.function, "function", _values(writer, out, scope, form.parts)
            )
        case nodes.Const():
            return "None" if form.value is None else writer.module.bind("constant", form.value)
        case Unfinished():
            return writer.delegate(out, scope.values[Unfinished])
        case nodes.Receiver():
            return scope.receiver
        case nodes.Args():
            return "args"
        case nodes.Kwargs():
            return "kwargs"
        case nodes.Arg():
            return one_argument(writer.module, scope, form)
        case nodes.RestOfArgs():
            return f"args[{writer.module.bind('start', form.start)}:]"
        case nodes.WithArg():
            [value] = _values(writer, out, scope, form.parts[:1])
            given = with_one_changed(writer.module, scope, form.key, value)
            return writer.in_own_function(out, scope, form.parts[1], given)
        case nodes.FormCall():
            return calls.form_call(writer, out, scope, form)
        case nodes.Variable():
            if form not in scope.values:
                raise invalid_form(writer.generic, "a value is used outside the form that names it")
            return scope.values[form]
        case nodes.Deferred():
            later = writer.call_next_function(Parameters(scope.variables))
            writer.write_later(later, scope, form.parts[0])
            partial = writer.module.bind_once("partial", functools.partial)
            return f"{partial}({later.called_as}, {', '.join(scope.variables)})"
        case nodes.Context():
            return _context(writer, scope, form.parts[0])
    assert isinstance(form, nodes.Function)
    call = f"{writer.module.bind('function', form.function)}({scope.whole_call})"
    return writer.awaited(call, Awaiting.IF_COROUTINE)


def _context(writer: Writer, scope: Scope, body: Form) -> str:
    """Write `forms.context` as a sync and an async generator, and return text for its manager."""
    found = contents_of(body)
    functions = [m.when for m in found.called if m.when]
    functions += [n.function for n in found.others if isinstance(n, nodes.Apply)]
    is_async = any(m.is_async for m in found.called) or CallStyle.ASYNC in map(style_of, functions)
    arguments = [writer.module.bind_once("label", writer.generic.label)]
    for style in CallStyle.GENERATOR, CallStyle.ASYNC_GENERATOR:
        if is_async and not style.is_async:
            arguments.append("None")
            continue
        inner = writer.of_context(style)
        out = inner.function("context", Parameters(scope.variables))
        inner.write_later(out, scope, body)
        arguments.append(out.name)
    manager = writer.module.bind_once("EitherManager", waiting.EitherManager)
    return f"{manager}({', '.join((*arguments, *scope.variables))})"


def _pause(writer: Writer, out: FunctionText, scope: Scope, form: Form, sink: str) -> None:
    if not writer.is_context:
        raise invalid_form(writer.generic, "pause is used outside forms.context")
    value = writer.stored(out, scope, form.parts[0])
    out.add(out.yielding(value))
    writer.give(out, value, sink)


def _try_except(
    writer: Writer, out: FunctionText, scope: Scope, form: nodes.TryExcept, sink: str
) -> None:
    error = writer.module.fresh("error")
    with out.block("try:"):
        _run(writer, out, scope, form.parts[0], sink)
    with out.block(f"except {writer.module.bind('caught', form.caught)} as {error}:"):
        _run(writer, out, scope.with_value(form.variable, error), form.parts[1], sink)


def _lazy_apply(writer: Writer, scope: Scope, form: nodes.LazyApply) -> str:
    producer = writer.function("values", Parameters(scope.variables))
    for part in form.parts:
        producer.add(f"yield {_values(writer, producer, scope, (part,))[0]}")
    operator = writer.module.bind("operator", form.function)
    values = f"{producer.name}({', '.join(scope.variables)})"
    if writer.style.is_async:
        apply = writer.module.bind_once("apply_lazily", waiting.apply_lazily)
        return f"(await {apply}({operator}, {values}))"
    return f"{operator}({values})"


def _operation(
    writer: Writer, out: FunctionText, scope: Scope, form: nodes.Operation, sink: str
) -> None:
    module = writer.module
    total, function = module.fresh("total"), module.bind("operator", form.function)
    methods = [part.method for part in form.parts if isinstance(part, MethodCall | nodes.Enclosed)]
    values = [writer.stored(out, scope, part) for part in form.parts if form.is_eager]
    first = form.steps[0][1][0]
    for number, (template, indices) in enumerate(form.steps):
        if not form.is_eager:
            values.append(writer.stored(out, scope, form.parts[indices[0]]))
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
    writer.give(out, total, sink)


def _short_circuit(
    writer: Writer, out: FunctionText, scope: Scope, form: nodes.ShortCircuit, sink: str
) -> None:
    value = writer.stored(out, scope, form.parts[0])
    for part in form.parts[1:]:
        with out.block(f"if {form.goes_on.format(value)}:"):
            _run(writer, out, scope, part, f"{value} = ")
    writer.give(out, value, sink)


def _if(writer: Writer, out: FunctionText, scope: Scope, form: Form, sink: str) -> None:
    with out.block(f"if {_values(writer, out, scope, form.parts[:1])[0]}:"):
        _run(writer, out, scope, form.parts[1], sink)
    with out.block("else:"):
        _run(writer, out, scope, form.parts[2], sink)


def _with(writer: Writer, out: FunctionText, scope: Scope, form: nodes.With, sink: str) -> None:
    entered = writer.module.fresh("entered")
    [manager] = _values(writer, out, scope, form.parts[:1])
    statement = f"with {manager}"
    if writer.style.is_async:
        either = writer.module.bind_once("as_async_manager", waiting.as_async_manager)
        statement = f"async with {either}({manager}, {writer.style is CallStyle.MAYBE_ASYNC})"
    if sink and sink is not RETURN:  # the value if the manager swallows an exception
        out.add(f"{sink}None")
    with out.block(f"{statement} as {entered}:"):
        _run(writer, out, scope.with_value(form.variable, entered), form.parts[1], sink)


def _try_finally(writer: Writer, out: FunctionText, scope: Scope, form: Form, sink: str) -> None:
    value = writer.module.fresh("value")
    out.add(f"{value} = None")
    with out.block("try:"):
        _run(writer, out, scope, form.parts[0], f"{value} = ")
    with out.block("finally:"):
        _run(writer, out, scope.with_value("result", value), form.parts[1], DISCARD)
    writer.give(out, value, sink)


def _run_all(writer: Writer, out: FunctionText, scope: Scope, form: Form, sink: str) -> None:
    module = writer.module
    failures, error = module.fresh("failures"), module.fresh("error")
    out.add(f"{failures} = []")
    for part in form.parts:
        assert isinstance(part, MethodCall | nodes.Enclosed)
        with out.block("try:"):
            _run(writer, out, scope, part, DISCARD)
        with writer.catching(out, error):
            out.add(f"{failures}.append(({module.bind('name', str(part.method))}, {error}))")
    with out.block(f"if {failures}:"):
        together = module.bind_once("raise_together", runtime.raise_together)
        out.add(f"{together}({module.bind_once('label', writer.generic.label)}, {failures})")
    writer.give(out, "None", sink)
