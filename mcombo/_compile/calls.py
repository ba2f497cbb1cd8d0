"""Write the call of one method: its arguments, its `when` and its `call_next`."""

from __future__ import annotations

from types import MethodType

from mcombo._combine import nodes
from mcombo._combine.checks import NEEDS_A_SEQUENCE, invalid
from mcombo._combine.interface import Interface, interface_within
from mcombo._combine.nodes import Call, Form
from mcombo._compile import runtime
from mcombo._compile.arguments import picked
from mcombo._compile.scope import Scope
from mcombo._compile.text import FunctionText
from mcombo._compile.writer import ALWAYS, AWAITABLE, COROUTINE, Writer
from mcombo._declare.call_next import NoNext
from mcombo._declare.declaration import AFTER, BEFORE
from mcombo._declare.method import Method
from mcombo._reflect.binding import Binding
from mcombo._reflect.classes import ABSENT
from mcombo._reflect.parameters import ANY_CALL, Parameters
from mcombo._reflect.styles import CallStyle, may_be_async, style_of
from mcombo._reflect.wrappers import UserFunction

# Our own strings: a qualifier only has to equal one of them.
_ROLES = {(role,): role for role in ("before", "after", "around")}


class CallWriter(Writer):
    def function_call(self, function: UserFunction, role: str, arguments: list[str]) -> str:
        call = f"{self.module.bind(role, function)}({', '.join(arguments)})"
        if not self.style.is_async:
            return call
        if style_of(function) is CallStyle.ASYNC:
            return self.awaited(call, ALWAYS)
        return self.awaited(
            call, AWAITABLE if role == "when" or may_be_async(function) else COROUTINE
        )

    def call(self, out: FunctionText, scope: Scope, form: Call, call_next: str = "") -> str:
        """The call itself, whatever its `when` says."""
        method = form.method
        if form.replaces_arguments:
            return self._changed_call(out, scope, form)
        if method.origin.inline is not None and scope.is_named:
            [value] = self.values(out, scope, (nodes.as_form(method.origin.inline),))
            is_operand = method.qualifiers and not (method.is_hook or method.is_async)
            return self.awaited(value, AWAITABLE) if is_operand else value
        if method.declaration.on != "success" and "error" not in scope.values:
            raise invalid(self.generic, method, NEEDS_A_SEQUENCE)
        parameters = method.callee.parameters
        if not method.takes_arguments:
            arguments = []
        elif scope.is_named and (
            method is scope.interface.lead or parameters.same_as(scope.interface.names)
        ):
            arguments = scope.passed
        else:
            arguments = self._arguments(scope, method, scope.interface.binding(method))
        if method.callee.takes_next:
            call_next = call_next or self._call_next(scope, form)[0]
            is_keyword = method.callee.next_is_keyword
            arguments = (
                [*arguments, f"call_next={call_next}"] if is_keyword else [call_next, *arguments]
            )
        return self._invoke(out, method, [scope.receiver, *arguments])

    def _arguments(self, scope: Scope, method: Method, binding: Binding) -> list[str]:
        if binding.supplied and "result" not in scope.values:
            raise invalid(self.generic, method, NEEDS_A_SEQUENCE)
        outcome = [f"{name}={scope.values.get(name)}" for name in binding.supplied]
        return picked(self.module, scope, binding) + outcome

    def _invoke(self, out: FunctionText, method: Method, arguments: list[str]) -> str:
        callee = method.callee
        role = _ROLES[method.qualifiers] if method.is_hook else "primary"
        call = f"{self.module.bind(role, callee.invoke)}({', '.join(arguments)})"
        is_aside = method.qualifiers in (BEFORE, AFTER)
        if not self.style.is_async and is_aside:
            return self._checked(method, call) if method.is_async else call
        if self.style.is_generator and not is_aside:
            gives_value = self.is_context or method in self.plan.asides
            if not gives_value or (method.callee.takes_next and not self.is_context):
                return self.delegate(out, call)
        if not self.style.is_async:
            return call
        if callee.style is CallStyle.ASYNC:
            return self.awaited(call, ALWAYS)
        # A task that a plain hook or a lone primary returns is its own business.
        is_operand = not method.is_hook and (len(self.plan.primaries) > 1 or method.qualifiers)
        is_promised = method.is_async and (method.is_hook or self.style is CallStyle.ASYNC)
        is_waited_for = (is_operand and not self.is_context) or is_promised
        return self.awaited(call, AWAITABLE if is_waited_for else COROUTINE)

    def _checked(self, method: Method, call: str) -> str:
        check = self.module.bind_once("never_awaited", runtime.never_awaited)
        return f"{check}({self.module.bind('method', method)}, {call})"

    def conditional_call(self, out: FunctionText, scope: Scope, form: Call, sink: str) -> None:
        method, when = form.method, form.method.when
        assert when is not None
        arguments = self._arguments(scope, method, scope.interface.when_binding(method))
        # What follows is written once for both branches, or the text would double each time.
        call_next, skip = self._call_next(scope, form) if form.following else ("", "")
        test = self.function_call(when, "when", [scope.receiver, *arguments])
        if not self.style.is_async and may_be_async(when):
            test = self._checked(method, test)
        with out.block(f"if {test}:"):
            self.give(out, self.call(out, scope, form, call_next), sink)
        if skip or sink:
            with out.block("else:"):
                self.give(out, self.resume(out, skip) if skip else "None", sink)

    def recall(self, out: FunctionText, scope: Scope, form: nodes.Recall) -> str:
        arguments = self._new_arguments(out, scope, form)
        interface = interface_within(form.body) or scope.interface._replace(is_named=False)
        inner = Scope(interface, scope.values)
        function, state = self._taking_a_call(inner, form.body, scope.receiver)
        return self.resume(out, f"{function}({', '.join([state, *arguments[1:]])})")

    def _new_arguments(
        self, out: FunctionText, scope: Scope, form: Call | nodes.Recall
    ) -> list[str]:
        values = iter(self.values(out, scope, form.parts))
        arguments = [scope.receiver]
        if isinstance(form.args, Form):
            arguments.append(f"*{next(values)}")
        else:
            arguments += [next(values) for _ in form.args or ()]
        if isinstance(form.kwargs, Form):
            arguments.append(f"**{next(values)}")
        elif form.kwargs:
            pairs = [f"{self.module.bind('keyword', key)}: {next(values)}" for key in form.kwargs]
            arguments.append(f"**{{{', '.join(pairs)}}}")
        return arguments

    def _changed_call(self, out: FunctionText, scope: Scope, form: Call) -> str:
        method, arguments = form.method, self._new_arguments(out, scope, form)
        if method.when is None and not method.callee.takes_next:
            if method.takes_arguments or not form.parts:
                return self._invoke(out, method, arguments)
        names = method.callee.parameters if method.takes_arguments else ANY_CALL
        inner = Scope(Interface(method, names, False), scope.values)
        function, state = self._taking_a_call(inner, Call(method, form.following), scope.receiver)
        return self.resume(out, f"{function}({', '.join([state, *arguments[1:]])})")

    def _call_next(self, scope: Scope, form: Call) -> tuple[str, str]:
        """An expression for `call_next`, and one that goes on as if the method weren't there."""
        method, following = form.method, form.next_form()
        if following is None:
            return self.module.bind("no_next", NoNext(method)), ""
        passed, binding = scope.passed, scope.interface.binding(method)
        if nodes.starts_a_call(method):
            interface = interface_within(following) or Interface(method, ANY_CALL, False)
            inner = Scope(interface, scope.values)
            function, state = self._taking_a_call(inner, following, scope.receiver)
        elif binding.passes_everything(method.callee.uses_of_call_next):
            function, state = self._taking_a_call(scope, following, scope.receiver)
        elif scope.is_named:
            function, state, passed = self._remembering_names(scope, following, method, binding)
        else:
            function, state = self._remembering_packed(scope, following)
            skip = f"{function}(({self.module.bind_once('keep', runtime.keep)}, {state}))"
            state = f"({self.module.bind('passed_on', binding.passed_on)}, {state})"
            return f"{self.module.bind_once('bound', MethodType)}({function}, {state})", skip
        bound = self.module.bind_once("bound", MethodType)
        return f"{bound}({function}, {state})", f"{function}({', '.join([state, *passed])})"

    def _taking_a_call(self, scope: Scope, form: Form, receiver: str) -> tuple[str, str]:
        """A function that runs the form on the arguments it is given, and its first argument."""
        if type(form) is Call and self._can_be_call_next(scope, form):
            return self.module.bind("primary", form.method.callee.invoke), receiver
        if not scope.values:
            out = self.call_next_function(scope.parameters)
            self.write_later(out, scope, form)
            return out.called_as, receiver
        out, kept = self.call_next_function(scope.parameters), ", ".join(scope.values.values())
        out.add(f"{scope.receiver}, {kept} = {scope.receiver}")
        self.write_later(out, scope, form)
        return out.called_as, f"({receiver}, {kept})"

    def _can_be_call_next(self, scope: Scope, form: Call) -> bool:
        """Whether the user's function will do as it is, which saves a frame."""
        method, callee = form.method, form.method.callee
        return (
            method is scope.interface.lead
            and callee.is_undecorated
            and callee.style is self.style
            and (method.takes_arguments or not scope.passed)
            and not (callee.takes_next or method.when is not None or form.replaces_arguments)
        )

    def _remembering_names(
        self, scope: Scope, form: Form, method: Method, binding: Binding
    ) -> tuple[str, str, list[str]]:
        """A `call_next` that has the old arguments to fall back on."""
        state, variables = self.module.prefix + "call", scope.variables
        uses = method.callee.uses_of_call_next
        if binding.own.is_empty and all(use and use.is_bare for use in uses):
            out, passed = self.call_next_function(Parameters((state,), 1)), []
            out.add(f"{', '.join(variables)}, = {state}")
        else:
            header = binding.parameters_of_call_next()
            defaults, passed = header.defaults, [f"{name}={name}" for name in binding.call.named]
            header = header._replace(positional=(state, *header.positional), positional_only=1)
            out = self.call_next_function(header)
            for index, name in enumerate(variables):
                if name not in defaults:
                    out.add(f"{name} = {state}[{index}]")
                elif defaults[name] is ABSENT:
                    with out.block(f"if {name} is {self.module.bind_once('absent', ABSENT)}:"):
                        out.add(f"{name} = {state}[{index}]")
        self.write_later(out, scope, form)
        return out.called_as, f"({', '.join(variables)},)", passed

    def _remembering_packed(self, scope: Scope, form: Form) -> tuple[str, str]:
        state, merge, args, kwargs = (
            self.module.prefix + name for name in ("call", "merge", "args", "kwargs")
        )
        out = self.call_next_function(Parameters((state,), 1, args, (), kwargs))
        variables = ", ".join(scope.variables)
        out.add(f"{merge}, {variables} = {state}")
        out.add(f"args, kwargs = {merge}(args, kwargs, {args}, {kwargs})")
        self.write_later(out, scope, form)
        return out.called_as, variables
