"""Write a form as Python statements. This knows forms, and nothing of combinations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from types import MethodType
from typing import Any

from mcombo._combine import nodes as _nodes
from mcombo._combine.nodes import Call, Form
from mcombo._compile import runtime as _runtime
from mcombo._compile.text import WIDE, Convention, Module, Unit
from mcombo._declare.method import AFTER, BEFORE, Method, NoNext
from mcombo._reflect.parameters import Parameters
from mcombo._reflect.wrappers import Flavor, flavor_of, is_bare

# Where a value goes is the text put before it: these two, or an assignment.
RETURN, DISCARD = "return ", ""
_DEEPEST_BLOCK = 12  # Python allows 20 nested blocks
_DEEPEST_EXPRESSION = 20
_ALWAYS_STATEMENTS = (
    _nodes.Progn,
    _nodes.Prog1,
    _nodes.If,
    _nodes.With,
    _nodes.TryFinally,
    _nodes.RunAll,
)


class Emitter:
    def __init__(self, module: Module, flavor: Flavor, parameters: Parameters, label: str) -> None:
        self.module = module
        self.flavor = flavor
        self._is_sync = flavor is Flavor.SYNC
        self.parameters = parameters  # after the receiver
        self.label = label
        # Queued rather than written at once, so a long chain of arounds needs no deep recursion.
        self._pending: list[Callable[[], None]] = []

    def finish(self, unit: Unit, form: Form) -> None:
        self.run(unit, form, RETURN)
        while self._pending:
            self._pending.pop(0)()

    def give(self, unit: Unit, value: str, sink: str) -> None:
        if sink is RETURN and self.flavor is Flavor.ASYNC_GENERATOR:
            unit.add("return")
        elif sink or not value.isidentifier():
            unit.add(sink + value)

    def leave(self, unit: Unit, call: str) -> None:
        """Hand the whole call over to something that is probably of the same flavor."""
        self.give(unit, self.delegate(unit, call, is_certain=False), RETURN)

    def delegate(self, unit: Unit, call: str, is_certain: bool = True) -> str:
        """The value of a call to something of the combined method's own flavor."""
        if self._is_sync:
            return call
        if self.flavor is Flavor.ASYNC:
            return f"(await {call})" if is_certain else self._settled(call)
        if self.flavor is Flavor.GENERATOR:
            return f"(yield from {call})"
        self._relay(unit, call)
        return "None"

    def _settled(self, call: str) -> str:
        return f"(await {self.module.bind_once('settle', _runtime.settle)}({call}))"

    def _relay(self, unit: Unit, call: str) -> None:
        bind, relay, error = (
            self.module.bind_once,
            self.module.fresh("relay"),
            self.module.fresh("error"),
        )
        with unit.block(f"async with {bind('Relay', _runtime.Relay)}({call}) as {relay}:"):
            with unit.block(f"while await {relay}.advance():"):
                with unit.block("try:"):
                    unit.add(f"{relay}.sent = yield {relay}.item")
                with unit.block(f"except {bind('GeneratorExit', GeneratorExit)}:"):
                    unit.add("raise")
                with unit.block(f"except {bind('BaseException', BaseException)} as {error}:"):
                    unit.add(f"{relay}.thrown = {error}")

    def _awaited(self, call: str, flavor: Flavor, is_certain: bool) -> str:
        if not self.flavor.is_async:
            return call
        if flavor is Flavor.ASYNC and is_certain:
            return f"(await {call})"
        return call if is_certain else self._settled(call)

    def _function_call(self, function: Any, role: str, arguments: str) -> str:
        call = f"{self.module.bind(role, function)}({arguments})"
        if not self.flavor.is_async:
            return call
        flavor = flavor_of(function)
        return self._awaited(call, flavor, flavor is not Flavor.ASYNC or is_bare(function))

    def run(self, unit: Unit, form: Any, sink: str) -> None:
        """Add statements that evaluate the form and send its value to `sink`."""
        if self._is_expression(form):
            self.give(unit, self._expression(unit, form), sink)
        elif unit.depth > _DEEPEST_BLOCK:
            own = unit.convention
            call = f"{self._defer('nested', form, own)}({own.receiver}{own.arguments})"
            self.give(unit, self.delegate(unit, call), sink)
        elif type(form) in _STATEMENT_WRITERS:
            _STATEMENT_WRITERS[type(form)](self, unit, form, sink)
        elif type(form) is Call and form.method.when is not None and not form.replaces_arguments:
            self._conditional_call(unit, form, sink)
        else:
            self.give(unit, self._expression(unit, form), sink)

    def _is_expression(self, form: Any, depth: int = 0) -> bool:
        shape = type(form)
        if shape is Call:
            if form.method.when is not None:
                return False
        elif shape is _nodes.LazyApply:
            return True
        elif shape in _ALWAYS_STATEMENTS or (shape is _nodes.ShortCircuit and not form.keyword):
            return False
        if not form.parts:
            return True
        return depth < _DEEPEST_EXPRESSION and all(
            self._is_expression(part, depth + 1) for part in form.parts
        )

    def _stored(self, unit: Unit, form: Form) -> str:
        name = self.module.fresh("value")
        self.run(unit, form, f"{name} = ")
        return name

    def _values(self, unit: Unit, parts: Sequence[Form]) -> list[str]:
        # If one needs statements, all are stored, or it would run ahead of those before it.
        if all(map(self._is_expression, parts)):
            return [self._expression(unit, part) for part in parts]
        return [self._stored(unit, part) for part in parts]

    def _expression(self, unit: Unit, form: Any) -> str:
        own = unit.convention
        match form:
            case Call():
                return (
                    self._changed_call(unit, form)
                    if form.replaces_arguments
                    else self._call(unit, form)
                )
            case _nodes.ShortCircuit():
                return f"({f' {form.keyword} '.join(self._values(unit, form.parts))})"
            case _nodes.Display():
                return form.spell(self._values(unit, form.parts))
            case _nodes.LazyApply():
                return self._lazy_apply(unit, form)
            case _nodes.Apply():
                arguments = ", ".join(self._values(unit, form.parts))
                return self._function_call(form.function, "function", arguments)
            case _nodes.Const():
                return "None" if form.value is None else self.module.bind("constant", form.value)
            case _nodes.Receiver():
                return own.receiver
            case _nodes.Args():
                return "args"
            case _nodes.Kwargs():
                return "kwargs"
            case _nodes.Arg():
                return self._argument(own, form)
        call = f"{self.module.bind('function', form.function)}({own.receiver}{own.arguments})"
        return self._awaited(call, Flavor.SYNC, is_certain=False)

    def _argument(self, own: Convention, form: _nodes.Arg) -> str:
        parameters, key = self.parameters, form.key
        if own is WIDE:
            getter = _runtime.argument_getter(parameters, key, form.default)
            return f"{self.module.bind('argument', getter)}(args, kwargs)"
        if isinstance(key, int) and key < len(parameters.positional):
            return parameters.positional[key]
        return (
            key
            if isinstance(key, str) and key in parameters.names
            else self.module.bind("constant", form.default)
        )

    def _call(self, unit: Unit, form: Call, call_next: str = "") -> str:
        method, own = form.method, unit.convention
        if method.inline is not None and own is not WIDE:
            return self._values(unit, [_nodes.as_form(method.inline)])[0]
        arguments = own.arguments if method.takes_arguments else ""
        if method.takes_next:
            arguments = f", {call_next or self._call_next(own, form)}{arguments}"
        return self._invoke(unit, method, own.receiver + arguments)

    def _invoke(self, unit: Unit, method: Method, arguments: str) -> str:
        role = method.qualifiers[0] if method.is_auxiliary else "primary"
        call = f"{self.module.bind(_ROLES[role], method.invoke)}({arguments})"
        if self._is_sync:
            return call
        if self.flavor is Flavor.ASYNC or method.qualifiers in (BEFORE, AFTER):
            may_wrap = method.flavor is Flavor.SYNC and (
                method.is_patch or method.parameters.var_positional
            )
            return self._awaited(call, method.flavor, method.is_bare and not may_wrap)
        return self.delegate(unit, call)

    def _changed_call(self, unit: Unit, form: Call) -> str:
        values = iter(self._values(unit, form.parts))
        arguments = [unit.convention.receiver]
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
            and not method.takes_next
            and (method.takes_arguments or not form.parts)
        ):
            return self._invoke(unit, method, given)
        return self.delegate(
            unit, f"{self._defer('call', Call(method, form.following), WIDE)}({given})"
        )

    def _conditional_call(self, unit: Unit, form: Call, sink: str) -> None:
        method, own = form.method, unit.convention
        arguments = own.receiver + ("" if method.when_parameters.is_empty else own.arguments)
        following, call_next = form.next_form(), ""
        if (
            following is not None
        ):  # written once for both branches, or the text would double each time
            call_next = self.module.fresh("call_next")
            unit.add(f"{call_next} = {self._call_next(own, form)}")
        with unit.block(f"if {self._function_call(method.when, 'when', arguments)}:"):
            self.give(unit, self._call(unit, form, call_next), sink)
        if following is not None:
            passed = own.arguments[2:] if method.takes_arguments else ""
            with unit.block("else:"):
                self.give(unit, self.delegate(unit, f"{call_next}({passed})"), sink)
        elif sink:
            with unit.block("else:"):
                self.give(unit, "None", sink)

    def _call_next(self, own: Convention, form: Call) -> str:
        following = form.next_form()
        if following is None:
            return self.module.bind("no_next", NoNext(form.method))
        bound = self.module.bind_once("bound", MethodType)
        if not form.method.takes_arguments and own.arguments:
            return f"{bound}({self._defer_resuming(following, own)}, ({own.variables}))"
        if type(following) is Call and self._can_be_call_next(following, own):
            return (
                f"{bound}({self.module.bind('primary', following.method.invoke)}, {own.receiver})"
            )
        return f"{bound}({self._defer('next', following, own)}, {own.receiver})"

    def _can_be_call_next(self, form: Call, own: Convention) -> bool:
        """Whether the user's function will do as it is, which saves a frame."""
        method = form.method
        return (
            method.is_bare
            and method.flavor is self.flavor
            and (method.takes_arguments or not own.arguments)
            and not (method.takes_next or method.when is not None or form.replaces_arguments)
        )

    def _defer(self, role: str, form: Form, own: Convention) -> str:
        unit = self.module.unit(self.module.fresh(role), own, self.flavor.is_async)
        self._pending.append(lambda: self.run(unit, form, RETURN))
        return unit.name

    def _defer_resuming(self, form: Form, own: Convention) -> str:
        """A `call_next` that passes on the original arguments unless it is given others."""
        module = self.module
        call, args, kwargs = (module.prefix + name for name in ("call", "args", "kwargs"))
        header = f"{call}, /, *{args}, **{kwargs}"
        unit = module.unit(module.fresh("next"), own, self.flavor.is_async, header)
        rebind = module.prefix + ("rebind_wide" if own is WIDE else "rebind")
        if all(other.name != rebind for other in module.units):
            module.unit(rebind, own, False).add(f"return {own.variables}")
        with unit.block(f"if {args} or {kwargs}:"):
            unit.add(f"{call} = {rebind}({call}[0], *{args}, **{kwargs})")
        unit.add(f"{own.variables} = {call}")
        self._pending.append(lambda: self.run(unit, form, RETURN))
        return unit.name

    def _lazy_apply(self, unit: Unit, form: _nodes.LazyApply) -> str:
        own = unit.convention
        producer = self.module.unit(self.module.fresh("values"), own, self.flavor.is_async)
        for part in form.parts:
            producer.add(f"yield {self._values(producer, [part])[0]}")
        operator = self.module.bind("operator", form.function)
        values = f"{producer.name}({own.receiver}{own.arguments})"
        if self.flavor.is_async:
            apply = self.module.bind_once("apply_lazily", _runtime.apply_lazily)
            return f"(await {apply}({operator}, {values}))"
        return f"{operator}({values})"

    def _progn(self, unit: Unit, form: Form, sink: str) -> None:
        for part in form.parts[:-1]:
            self.run(unit, part, DISCARD)
        self.run(unit, form.parts[-1], sink)

    def _prog1(self, unit: Unit, form: Form, sink: str) -> None:
        value = self._stored(unit, form.parts[0])
        for part in form.parts[1:]:
            self.run(unit, part, DISCARD)
        self.give(unit, value, sink)

    def _short_circuit(self, unit: Unit, form: _nodes.ShortCircuit, sink: str) -> None:
        value = self._stored(unit, form.parts[0])
        for part in form.parts[1:]:
            with unit.block(f"if {form.goes_on.format(value)}:"):
                self.run(unit, part, f"{value} = ")
        self.give(unit, value, sink)

    def _if(self, unit: Unit, form: Form, sink: str) -> None:
        test, then, otherwise = form.parts
        with unit.block(f"if {self._values(unit, [test])[0]}:"):
            self.run(unit, then, sink)
        with unit.block("else:"):
            self.run(unit, otherwise, sink)

    def _with(self, unit: Unit, form: Form, sink: str) -> None:
        statement = f"with {self._values(unit, form.parts[:1])[0]}:"
        if self.flavor.is_async:
            either = self.module.bind_once("as_async_manager", _runtime.as_async_manager)
            statement = f"async with {either}({statement[5:-1]}):"
        if sink and sink is not RETURN:  # the value if the manager swallows an exception
            unit.add(f"{sink}None")
        with unit.block(statement):
            self.run(unit, form.parts[1], sink)

    def _try_finally(self, unit: Unit, form: Form, sink: str) -> None:
        with unit.block("try:"):
            self.run(unit, form.parts[0], sink)
        with unit.block("finally:"):
            self.run(unit, form.parts[1], DISCARD)

    def _run_all(self, unit: Unit, form: Any, sink: str) -> None:
        module = self.module
        failures, error = module.fresh("failures"), module.fresh("error")
        unit.add(f"{failures} = []")
        for part in form.parts:
            with unit.block("try:"):
                self.run(unit, part, DISCARD)
            with unit.block(
                f"except {module.bind_once('BaseException', BaseException)} as {error}:"
            ):
                unit.add(f"{failures}.append(({module.bind('name', str(part.method))}, {error}))")
        with unit.block(f"if {failures}:"):
            together = module.bind_once("raise_together", _runtime.raise_together)
            unit.add(f"{together}({module.bind_once('label', self.label)}, {failures})")
        self.give(unit, "None", sink)


# Our own strings: a qualifier only has to equal one of them.
_ROLES = {role: role for role in ("before", "after", "around", "primary")}

_STATEMENT_WRITERS: dict[type, Callable[[Emitter, Unit, Any, str], None]] = {
    _nodes.Progn: Emitter._progn,
    _nodes.Prog1: Emitter._prog1,
    _nodes.ShortCircuit: Emitter._short_circuit,
    _nodes.If: Emitter._if,
    _nodes.With: Emitter._with,
    _nodes.TryFinally: Emitter._try_finally,
    _nodes.RunAll: Emitter._run_all,
}
