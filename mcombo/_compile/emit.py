"""Write a form as Python statements. This knows forms, and nothing of combinations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from types import MethodType
from typing import Any

from mcombo._combine import nodes
from mcombo._combine.nodes import Call, Form
from mcombo._compile import runtime
from mcombo._compile.text import PACKED, Arguments, FunctionText, ModuleText
from mcombo._declare.call_next import NoNext
from mcombo._declare.declaration import AFTER, BEFORE
from mcombo._declare.method import Method
from mcombo._reflect.parameters import Parameters
from mcombo._reflect.styles import CallStyle, style_of
from mcombo._reflect.wrappers import is_undecorated

# Where a value goes is the text put before it: these two, or an assignment.
RETURN, DISCARD = "return ", ""
_DEEPEST_BLOCK = 12  # Python allows 20 nested blocks
_DEEPEST_EXPRESSION = 20
_ALWAYS_STATEMENTS = (
    nodes.Progn,
    nodes.Prog1,
    nodes.If,
    nodes.With,
    nodes.TryFinally,
    nodes.RunAll,
)


class Emitter:
    def __init__(
        self, module: ModuleText, style: CallStyle, parameters: Parameters, label: str
    ) -> None:
        self.module = module
        self.style = style
        self._is_sync = style is CallStyle.SYNC
        self.parameters = parameters  # after the receiver
        self.label = label
        # Queued rather than written at once, so a long chain of arounds needs no deep recursion.
        self._pending: list[Callable[[], None]] = []

    def finish(self, out: FunctionText, form: Form) -> None:
        self.run(out, form, RETURN)
        while self._pending:
            self._pending.pop(0)()

    def give(self, out: FunctionText, value: str, sink: str) -> None:
        if sink is RETURN and self.style is CallStyle.ASYNC_GENERATOR:
            out.add("return")
        elif sink or not value.isidentifier():
            out.add(sink + value)

    def leave(self, out: FunctionText, call: str) -> None:
        """Hand the whole call over to something that is probably of the same style."""
        self.give(out, self.delegate(out, call, is_certain=False), RETURN)

    def delegate(self, out: FunctionText, call: str, is_certain: bool = True) -> str:
        """The value of a call to something of the combined method's own style."""
        if self._is_sync:
            return call
        if self.style is CallStyle.ASYNC:
            return f"(await {call})" if is_certain else self._settled(call)
        if self.style is CallStyle.GENERATOR:
            return f"(yield from {call})"
        self._relay(out, call)
        return "None"

    def _settled(self, call: str) -> str:
        return f"(await {self.module.bind_once('settle', runtime.settle)}({call}))"

    def _relay(self, out: FunctionText, call: str) -> None:
        bind, relay, error = (
            self.module.bind_once,
            self.module.fresh("relay"),
            self.module.fresh("error"),
        )
        with out.block(f"async with {bind('Relay', runtime.Relay)}({call}) as {relay}:"):
            with out.block(f"while await {relay}.advance():"):
                with out.block("try:"):
                    out.add(f"{relay}.sent = yield {relay}.item")
                with out.block(f"except {bind('GeneratorExit', GeneratorExit)}:"):
                    out.add("raise")
                with out.block(f"except {bind('BaseException', BaseException)} as {error}:"):
                    out.add(f"{relay}.thrown = {error}")

    def _awaited(self, call: str, style: CallStyle, is_certain: bool) -> str:
        if not self.style.is_async:
            return call
        if style is CallStyle.ASYNC and is_certain:
            return f"(await {call})"
        return call if is_certain else self._settled(call)

    def _function_call(self, function: object, role: str, arguments: str) -> str:
        call = f"{self.module.bind(role, function)}({arguments})"
        if not self.style.is_async:
            return call
        style = style_of(function)
        return self._awaited(call, style, style is not CallStyle.ASYNC or is_undecorated(function))

    def run(self, out: FunctionText, form: Form, sink: str) -> None:
        """Add statements that evaluate the form and send its value to `sink`."""
        if self._is_expression(form):
            self.give(out, self._expression(out, form), sink)
        elif out.depth > _DEEPEST_BLOCK:
            own = out.arguments
            call = f"{self._defer('nested', form, own)}({own.receiver}{own.arguments})"
            self.give(out, self.delegate(out, call), sink)
        elif type(form) in _STATEMENT_WRITERS:
            _STATEMENT_WRITERS[type(form)](self, out, form, sink)
        elif type(form) is Call and form.method.when is not None and not form.replaces_arguments:
            self._conditional_call(out, form, sink)
        else:
            self.give(out, self._expression(out, form), sink)

    def _is_expression(self, form: Form, depth: int = 0) -> bool:
        shape = type(form)
        if isinstance(form, Call):
            if form.method.when is not None:
                return False
        elif shape is nodes.LazyApply:
            return True
        elif shape in _ALWAYS_STATEMENTS or (
            isinstance(form, nodes.ShortCircuit) and not form.keyword
        ):
            return False
        if not form.parts:
            return True
        return depth < _DEEPEST_EXPRESSION and all(
            self._is_expression(part, depth + 1) for part in form.parts
        )

    def _stored(self, out: FunctionText, form: Form) -> str:
        name = self.module.fresh("value")
        self.run(out, form, f"{name} = ")
        return name

    def _values(self, out: FunctionText, parts: Sequence[Form]) -> list[str]:
        # If one needs statements, all are stored, or it would run ahead of those before it.
        if all(map(self._is_expression, parts)):
            return [self._expression(out, part) for part in parts]
        return [self._stored(out, part) for part in parts]

    def _expression(self, out: FunctionText, form: Form) -> str:
        own = out.arguments
        match form:
            case Call():
                return (
                    self._changed_call(out, form)
                    if form.replaces_arguments
                    else self._call(out, form)
                )
            case nodes.ShortCircuit():
                return f"({f' {form.keyword} '.join(self._values(out, form.parts))})"
            case nodes.Display():
                return form.spell(self._values(out, form.parts))
            case nodes.LazyApply():
                return self._lazy_apply(out, form)
            case nodes.Apply():
                arguments = ", ".join(self._values(out, form.parts))
                return self._function_call(form.function, "function", arguments)
            case nodes.Const():
                return "None" if form.value is None else self.module.bind("constant", form.value)
            case nodes.Receiver():
                return own.receiver
            case nodes.Args():
                return "args"
            case nodes.Kwargs():
                return "kwargs"
            case nodes.Arg():
                return self._argument(own, form)
        assert isinstance(form, nodes.Function)
        call = f"{self.module.bind('function', form.function)}({own.receiver}{own.arguments})"
        return self._awaited(call, CallStyle.SYNC, is_certain=False)

    def _argument(self, own: Arguments, form: nodes.Arg) -> str:
        parameters, key = self.parameters, form.key
        if own is PACKED:
            getter = runtime.argument_getter(parameters, key, form.default)
            return f"{self.module.bind('argument', getter)}(args, kwargs)"
        if isinstance(key, int) and key < len(parameters.positional):
            return parameters.positional[key]
        return (
            key
            if isinstance(key, str) and key in parameters.names
            else self.module.bind("constant", form.default)
        )

    def _call(self, out: FunctionText, form: Call, call_next: str = "") -> str:
        method, own = form.method, out.arguments
        if method.origin.inline is not None and own is not PACKED:
            return self._values(out, [nodes.as_form(method.origin.inline)])[0]
        arguments = own.arguments if method.takes_arguments else ""
        if method.callee.takes_next:
            arguments = f", {call_next or self._call_next(own, form)}{arguments}"
        return self._invoke(out, method, own.receiver + arguments)

    def _invoke(self, out: FunctionText, method: Method, arguments: str) -> str:
        role = str(method.qualifiers[0]) if method.is_hook else "primary"
        call = f"{self.module.bind(_ROLES[role], method.callee.invoke)}({arguments})"
        if self._is_sync:
            return call
        if self.style is CallStyle.ASYNC or method.qualifiers in (BEFORE, AFTER):
            may_wrap = method.callee.style is CallStyle.SYNC and (
                method.is_patch or method.callee.parameters.var_positional
            )
            return self._awaited(
                call, method.callee.style, method.callee.is_undecorated and not may_wrap
            )
        return self.delegate(out, call)

    def _changed_call(self, out: FunctionText, form: Call) -> str:
        values = iter(self._values(out, form.parts))
        arguments = [out.arguments.receiver]
        if isinstance(form.args, Form):
            arguments.append(f"*{next(values)}")
        else:
            arguments += [next(values) for _ in form.args or ()]
        if isinstance(form.kwargs, Form):
            arguments.append(f"**{next(values)}")
        elif form.kwargs:
            pairs = [f"{self.module.bind('keyword', key)}: {next(values)}" for key in form.kwargs]
            arguments.append(f"**{{{', '.join(pairs)}}}")
        method, given = form.method, ", ".join(arguments)
        if (
            method.when is None
            and not method.callee.takes_next
            and (method.takes_arguments or not form.parts)
        ):
            return self._invoke(out, method, given)
        return self.delegate(
            out, f"{self._defer('call', Call(method, form.following), PACKED)}({given})"
        )

    def _conditional_call(self, out: FunctionText, form: Call, sink: str) -> None:
        method, own = form.method, out.arguments
        when = method.declaration.when
        assert when is not None
        arguments = own.receiver + ("" if when.parameters.is_empty else own.arguments)
        following, call_next = form.next_form(), ""
        if (
            following is not None
        ):  # written once for both branches, or the text would double each time
            call_next = self.module.fresh("call_next")
            out.add(f"{call_next} = {self._call_next(own, form)}")
        with out.block(f"if {self._function_call(when.function, 'when', arguments)}:"):
            self.give(out, self._call(out, form, call_next), sink)
        if following is not None:
            passed = own.arguments[2:] if method.takes_arguments else ""
            with out.block("else:"):
                self.give(out, self.delegate(out, f"{call_next}({passed})"), sink)
        elif sink:
            with out.block("else:"):
                self.give(out, "None", sink)

    def _call_next(self, own: Arguments, form: Call) -> str:
        following = form.next_form()
        if following is None:
            return self.module.bind("no_next", NoNext(form.method))
        bound = self.module.bind_once("bound", MethodType)
        if not form.method.takes_arguments and own.arguments:
            return f"{bound}({self._defer_resuming(following, own)}, ({own.variables}))"
        if type(following) is Call and self._can_be_call_next(following, own):
            function = self.module.bind("primary", following.method.callee.invoke)
            return f"{bound}({function}, {own.receiver})"
        return f"{bound}({self._defer('next', following, own)}, {own.receiver})"

    def _can_be_call_next(self, form: Call, own: Arguments) -> bool:
        """Whether the user's function will do as it is, which saves a frame."""
        method = form.method
        return (
            method.callee.is_undecorated
            and method.callee.style is self.style
            and (method.takes_arguments or not own.arguments)
            and not (method.callee.takes_next or method.when is not None or form.replaces_arguments)
        )

    def _defer(self, role: str, form: Form, own: Arguments) -> str:
        out = self.module.out(self.module.fresh(role), own, self.style.is_async)
        self._pending.append(lambda: self.run(out, form, RETURN))
        return out.name

    def _defer_resuming(self, form: Form, own: Arguments) -> str:
        """A `call_next` that passes on the original arguments unless it is given others."""
        module = self.module
        call, args, kwargs = (module.prefix + name for name in ("call", "args", "kwargs"))
        header = f"{call}, /, *{args}, **{kwargs}"
        out = module.out(module.fresh("next"), own, self.style.is_async, header)
        rebind = module.prefix + ("rebind_wide" if own is PACKED else "rebind")
        if all(other.name != rebind for other in module.functions):
            module.out(rebind, own, False).add(f"return {own.variables}")
        with out.block(f"if {args} or {kwargs}:"):
            out.add(f"{call} = {rebind}({call}[0], *{args}, **{kwargs})")
        out.add(f"{own.variables} = {call}")
        self._pending.append(lambda: self.run(out, form, RETURN))
        return out.name

    def _lazy_apply(self, out: FunctionText, form: nodes.LazyApply) -> str:
        own = out.arguments
        producer = self.module.out(self.module.fresh("values"), own, self.style.is_async)
        for part in form.parts:
            producer.add(f"yield {self._values(producer, [part])[0]}")
        operator = self.module.bind("operator", form.function)
        values = f"{producer.name}({own.receiver}{own.arguments})"
        if self.style.is_async:
            apply = self.module.bind_once("apply_lazily", runtime.apply_lazily)
            return f"(await {apply}({operator}, {values}))"
        return f"{operator}({values})"

    def _progn(self, out: FunctionText, form: Form, sink: str) -> None:
        for part in form.parts[:-1]:
            self.run(out, part, DISCARD)
        self.run(out, form.parts[-1], sink)

    def _prog1(self, out: FunctionText, form: Form, sink: str) -> None:
        value = self._stored(out, form.parts[0])
        for part in form.parts[1:]:
            self.run(out, part, DISCARD)
        self.give(out, value, sink)

    def _short_circuit(self, out: FunctionText, form: nodes.ShortCircuit, sink: str) -> None:
        value = self._stored(out, form.parts[0])
        for part in form.parts[1:]:
            with out.block(f"if {form.goes_on.format(value)}:"):
                self.run(out, part, f"{value} = ")
        self.give(out, value, sink)

    def _if(self, out: FunctionText, form: Form, sink: str) -> None:
        test, then, otherwise = form.parts
        with out.block(f"if {self._values(out, [test])[0]}:"):
            self.run(out, then, sink)
        with out.block("else:"):
            self.run(out, otherwise, sink)

    def _with(self, out: FunctionText, form: Form, sink: str) -> None:
        statement = f"with {self._values(out, form.parts[:1])[0]}:"
        if self.style.is_async:
            either = self.module.bind_once("as_async_manager", runtime.as_async_manager)
            statement = f"async with {either}({statement[5:-1]}):"
        if sink and sink is not RETURN:  # the value if the manager swallows an exception
            out.add(f"{sink}None")
        with out.block(statement):
            self.run(out, form.parts[1], sink)

    def _try_finally(self, out: FunctionText, form: Form, sink: str) -> None:
        with out.block("try:"):
            self.run(out, form.parts[0], sink)
        with out.block("finally:"):
            self.run(out, form.parts[1], DISCARD)

    def _run_all(self, out: FunctionText, form: Form, sink: str) -> None:
        module = self.module
        failures, error = module.fresh("failures"), module.fresh("error")
        out.add(f"{failures} = []")
        for part in form.parts:
            assert isinstance(part, Call)
            with out.block("try:"):
                self.run(out, part, DISCARD)
            with out.block(
                f"except {module.bind_once('BaseException', BaseException)} as {error}:"
            ):
                out.add(f"{failures}.append(({module.bind('name', str(part.method))}, {error}))")
        with out.block(f"if {failures}:"):
            together = module.bind_once("raise_together", runtime.raise_together)
            out.add(f"{together}({module.bind_once('label', self.label)}, {failures})")
        self.give(out, "None", sink)


# Our own strings: a qualifier only has to equal one of them.
_ROLES = {role: role for role in ("before", "after", "around", "primary")}

_STATEMENT_WRITERS: dict[type, Callable[[Emitter, FunctionText, Any, str], None]] = {
    nodes.Progn: Emitter._progn,
    nodes.Prog1: Emitter._prog1,
    nodes.ShortCircuit: Emitter._short_circuit,
    nodes.If: Emitter._if,
    nodes.With: Emitter._with,
    nodes.TryFinally: Emitter._try_finally,
    nodes.RunAll: Emitter._run_all,
}
