"""Write the call of one method: its arguments, its `when` and its `call_next`."""

from __future__ import annotations

import functools
from types import MethodType

from mcombo._combine import nodes
from mcombo._combine.checks import NEEDS_A_SEQUENCE, invalid, streams_behind
from mcombo._combine.interface import Interface, interface_within
from mcombo._combine.nodes import Form, MethodCall
from mcombo._compile import runtime, waiting, yielding
from mcombo._compile.arguments import is_given, picked, this_call
from mcombo._compile.scope import Scope
from mcombo._compile.text import FunctionText
from mcombo._compile.writer import Awaiting, Writer
from mcombo._declare.call_next import NoNext
from mcombo._declare.declaration import AFTER, BEFORE
from mcombo._declare.method import Method
from mcombo._reflect.binding import Binding
from mcombo._reflect.callee import WithoutReceiver
from mcombo._reflect.classes import ABSENT
from mcombo._reflect.parameters import ANY_CALL, Parameters
from mcombo._reflect.styles import CallStyle, may_be_async, style_of
from mcombo._reflect.this_call import THIS_CALL
from mcombo._reflect.wrappers import UserFunction

# Our own strings: a qualifier only has to equal one of them.
_ROLES = {(role,): role for role in ("before", "after", "around")}


def function_call(writer: Writer, function: UserFunction, role: str, arguments: list[str]) -> str:
    """Return source text that calls a `when`, or a form's function, and awaits it if need be."""
    call = f"{writer.module.bind(role, function)}({', '.join(arguments)})"
    if not writer.style.is_async:
        return call
    if style_of(function) is CallStyle.ASYNC:
        return writer.awaited(call, Awaiting.ALWAYS)
    return writer.awaited(
        call,
        Awaiting.IF_AWAITABLE
        if role == "when" or may_be_async(function)
        else Awaiting.IF_COROUTINE,
    )


def method_call(
    writer: Writer, out: FunctionText, scope: Scope, form: MethodCall, call_next: str = ""
) -> str:
    """Return source text that calls a method. `conditional_call` deals with its `when`."""
    method = form.method
    if form.replaces_arguments:
        return _changed_call(writer, out, scope, form)
    if method.origin.inline is not None and scope.is_unpacked:
        [value] = writer.values(out, scope, (nodes.as_form(method.origin.inline),))
        is_operand = method.qualifiers and not (method.is_hook or method.is_async)
        return writer.awaited(value, Awaiting.IF_AWAITABLE) if is_operand else value
    if method.declaration.on != "success" and "error" not in scope.values:
        raise invalid(writer.generic, method, NEEDS_A_SEQUENCE)
    parameters = method.callee.parameters
    if not method.takes_arguments:
        arguments = []
    elif scope.is_unpacked and (
        method is scope.interface.lead
        or (parameters.same_as(scope.interface.names) and not method.is_by_pattern)
    ):
        arguments = scope.passed
    else:
        arguments = _arguments(writer, scope, method, scope.interface.binding(method))
    if method.callee.takes_next:
        call_next = call_next or _call_next(writer, scope, form)[0]
        is_keyword = method.callee.next_is_keyword
        arguments = (
            [*arguments, f"call_next={call_next}"] if is_keyword else [call_next, *arguments]
        )
    return _invoke(writer, out, method, [scope.receiver, *arguments])


def _arguments(writer: Writer, scope: Scope, method: Method, binding: Binding) -> list[str]:
    arguments = list(picked(writer.module, scope, binding))
    for name in binding.injected:
        if name == THIS_CALL:
            arguments.append(f"{name}={this_call(writer.module, scope, writer.generic.name)}")
        elif "result" in scope.values:
            arguments.append(f"{name}={scope.values.get(name)}")
        else:
            raise invalid(writer.generic, method, NEEDS_A_SEQUENCE)
    return arguments


def _invoke(writer: Writer, out: FunctionText, method: Method, arguments: list[str]) -> str:
    """Return source text that calls the method on these arguments, and waits for it as needed."""
    callee = method.callee
    role = _ROLES[method.qualifiers] if method.is_hook else "primary"
    function = callee.invoke
    if type(function) is WithoutReceiver:
        function, arguments = function.function, arguments[1:]
    call = f"{writer.module.bind(role, function)}({', '.join(arguments)})"
    is_before_or_after = method.qualifiers in (BEFORE, AFTER)
    if not writer.style.is_async and is_before_or_after:
        return _checked(writer, method, call) if method.is_async else call
    if writer.style.is_generator and not is_before_or_after:
        gives_value = writer.is_context or any(map(method.is_like, writer.plan.extra_methods))
        if not gives_value or (method.callee.takes_next and not writer.is_context):
            return writer.delegate(out, call)
    if not writer.style.is_async:
        return call
    if callee.style is CallStyle.ASYNC or callee.yields:
        return writer.awaited(call, Awaiting.ALWAYS)
    # A task that a plain hook or a lone primary returns is its own business.
    is_operand = not method.is_hook and (len(writer.plan.primaries) > 1 or method.qualifiers)
    is_promised = method.is_async and (method.is_hook or writer.style is CallStyle.ASYNC)
    is_waited_for = (is_operand and not writer.is_context) or is_promised
    return writer.awaited(call, Awaiting.IF_AWAITABLE if is_waited_for else Awaiting.IF_COROUTINE)


def _checked(writer: Writer, method: Method, call: str) -> str:
    """Wrap a call in a check that refuses a coroutine, which a sync method can't await."""
    check = writer.module.bind_once("never_awaited", runtime.never_awaited)
    return f"{check}({writer.module.bind('method', method)}, {call})"


def conditional_call(
    writer: Writer, out: FunctionText, scope: Scope, form: MethodCall, sink: str
) -> None:
    """Write the call of a method that has a `when`. A false one skips to its next method."""
    method = form.method
    assert method.declaration.when is not None
    when, is_bound = method.declaration.when.function, method.declaration.when.is_bound
    arguments = _arguments(writer, scope, method, scope.interface.when_binding(method))
    # What follows is written once for both branches, or the text would double each time.
    call_next, skip = _call_next(writer, scope, form) if form.following else ("", "")
    test = function_call(
        writer, when, "when", arguments if is_bound else [scope.receiver, *arguments]
    )
    if not writer.style.is_async and may_be_async(when):
        test = _checked(writer, method, test)
    with out.block(f"if {test}:"):
        writer.give(out, method_call(writer, out, scope, form, call_next), sink)
    if skip or sink:
        with out.block("else:"):
            writer.give(out, writer.resume(out, skip) if skip else "None", sink)


def form_call(writer: Writer, out: FunctionText, scope: Scope, form: nodes.FormCall) -> str:
    """Return source text that runs a form with new arguments."""
    arguments = _new_arguments(writer, out, scope, form)
    interface = interface_within(form.body) or scope.interface._replace(is_unpacked=False)
    inner = Scope(interface, scope.values)
    function, state = _taking_a_call(writer, inner, form.body, scope.receiver)
    return writer.resume(out, f"{function}({', '.join([state, *arguments[1:]])})")


def _new_arguments(
    writer: Writer, out: FunctionText, scope: Scope, form: MethodCall | nodes.FormCall
) -> list[str]:
    values = iter(writer.values(out, scope, form.parts))
    arguments = [scope.receiver]
    if isinstance(form.args, Form):
        arguments.append(f"*{next(values)}")
    else:
        arguments += [next(values) for _ in form.args or ()]
    if isinstance(form.kwargs, Form):
        arguments.append(f"**{next(values)}")
    elif form.kwargs:
        pairs = [f"{writer.module.bind('keyword', key)}: {next(values)}" for key in form.kwargs]
        arguments.append(f"**{{{', '.join(pairs)}}}")
    return arguments


def _changed_call(writer: Writer, out: FunctionText, scope: Scope, form: MethodCall) -> str:
    """Return source text that calls a method with the arguments that its form gives."""
    method, arguments = form.method, _new_arguments(writer, out, scope, form)
    if method.when is None and not method.callee.takes_next:
        if method.takes_arguments or not form.parts:
            return _invoke(writer, out, method, arguments)
    names = method.callee.parameters if method.takes_arguments else ANY_CALL
    inner = Scope(Interface(method, names, False), scope.values)
    function, state = _taking_a_call(
        writer, inner, MethodCall(method, form.following), scope.receiver
    )
    return writer.resume(out, f"{function}({', '.join([state, *arguments[1:]])})")


def _call_next(writer: Writer, scope: Scope, form: MethodCall) -> tuple[str, str]:
    """Return source text for the method's `call_next`, and for a call that skips the method."""
    method, following = form.method, form.next_form()
    if method.callee.yields:
        return _driver(writer, scope, method, following)
    if following is None:
        return writer.module.bind("no_next", NoNext(method, writer.generic.name)), ""
    passed, binding = scope.passed, scope.interface.binding(method)
    if nodes.starts_a_call(method):
        interface = interface_within(following) or Interface(method, ANY_CALL, False)
        inner = Scope(interface, scope.values)
        function, state = _taking_a_call(writer, inner, following, scope.receiver)
    elif binding.passes_everything:
        function, state = _taking_a_call(writer, scope, following, scope.receiver)
    elif scope.is_unpacked:
        function, state, passed = _remembering_unpacked(writer, scope, following, binding)
    else:
        function, state = _remembering_packed(writer, scope, following, binding)
        skip = f"{function}(({writer.module.bind_once('keep', runtime.keep)}, {state}))"
        state = f"({writer.module.bind('passed_on', binding.passed_on)}, {state})"
        return f"{writer.module.bind_once('bound', MethodType)}({function}, {state})", skip
    bound = writer.module.bind_once("bound", MethodType)
    return f"{bound}({function}, {state})", f"{function}({', '.join([state, *passed])})"


def _driver(
    writer: Writer, scope: Scope, method: Method, following: Form | None
) -> tuple[str, str]:
    """Do the work of `_call_next` for an around that yields.

    Such an around is given a function that runs its generator, a function for the rest of the
    method, and the arguments that each `yield` passes to that.
    """
    module, variables = writer.module, ", ".join(scope.variables)
    if following is None:
        rest = module.bind("no_next", NoNext(method, writer.generic.name))
    else:
        out = writer.call_next_function(Parameters(scope.variables))
        writer.write_later(out, scope, following)
        rest = out.called_as
    drive: UserFunction = functools.partial(yielding.drive, method)
    if writer.style.is_generator and not writer.is_context:
        drive = functools.partial(yielding.drive_stream, writer.style.is_async, method)
    elif writer.style is CallStyle.SYNC and streams_behind(writer.generic, writer.plan.primaries):
        drive = functools.partial(yielding.drive_hidden_stream, method)
    elif writer.style.is_async:
        wait = waiting.after_pause if writer.style is CallStyle.MAYBE_ASYNC else None
        drive = functools.partial(yielding.drive_async, wait, method)
    return f"({module.bind('drive', drive)}, {rest}, ({variables},))", f"{rest}({variables})"


def _taking_a_call(writer: Writer, scope: Scope, form: Form, receiver: str) -> tuple[str, str]:
    """Write a function that runs the form on whatever arguments it is given.

    Returns its name, and source text for its first argument. That is the receiver, or a tuple of
    the receiver and the values that outer forms have bound.
    """
    if type(form) is MethodCall and _can_be_call_next(writer, scope, form):
        return writer.module.bind("primary", form.method.callee.invoke), receiver
    if not scope.values:
        out = writer.call_next_function(scope.parameters)
        writer.write_later(out, scope, form)
        return out.called_as, receiver
    out, kept = writer.call_next_function(scope.parameters), ", ".join(scope.values.values())
    out.add(f"{scope.receiver}, {kept} = {scope.receiver}")
    writer.write_later(out, scope, form)
    return out.called_as, f"({receiver}, {kept})"


def _can_be_call_next(writer: Writer, scope: Scope, form: MethodCall) -> bool:
    """Whether the next method's own function can be the `call_next`, which saves a frame."""
    method, callee = form.method, form.method.callee
    return (
        method is scope.interface.lead
        and callee.is_undecorated
        and callee.style is writer.style
        and getattr(callee.invoke, "__name__", None) == writer.generic.name
        and (method.takes_arguments or not scope.passed)
        and not (callee.takes_next or method.when is not None or form.replaces_arguments)
    )


def _remembering_unpacked(
    writer: Writer, scope: Scope, form: Form, binding: Binding
) -> tuple[str, str, list[str]]:
    """Write a `call_next` that uses the caller's argument for each one that it isn't given.

    It does what `Binding.passed_on` does, but lets Python match up the arguments. Returns its name,
    its first argument, and the arguments that pass the call on unchanged.
    """
    state, header = writer.module.prefix + "call", binding.parameters_of_call_next()
    out = writer.call_next_function(
        header._replace(positional=(state, *header.positional), positional_only=1)
    )
    kept = [
        name
        for name in scope.variables
        if name not in header.names or header.defaults.get(name) is ABSENT
    ]
    for index, name in enumerate(kept):
        if name not in header.names:
            out.add(f"{name} = {state}[{index}]")
        else:
            with out.block(f"if {name} is {writer.module.bind_once('absent', ABSENT)}:"):
                out.add(f"{name} = {state}[{index}]")
    writer.write_later(out, scope, form)
    passed = scope.passed if header.has_stars else [f"{n}={n}" for n in binding.call.unstarred]
    return out.called_as, f"({', '.join(kept)},)", passed


def _remembering_packed(
    writer: Writer, scope: Scope, form: Form, binding: Binding
) -> tuple[str, str]:
    """Write a `call_next` that has `Binding.passed_on` fill in what it isn't given."""
    state, merge, args, kwargs = (
        writer.module.prefix + name for name in ("call", "merge", "args", "kwargs")
    )
    out = writer.call_next_function(Parameters((state,), 1, args, (), kwargs))
    variables = ", ".join(scope.variables)
    out.add(f"{merge}, {variables} = {state}")
    merged = f"{merge}(args, kwargs, {args}, {kwargs})"
    if arguments := binding.required_for_a_whole_call():
        is_whole = " and ".join(is_given(writer.module, each, args, kwargs) for each in arguments)
        merged = f"({args}, {kwargs}) if {is_whole} else {merged}"
    out.add(f"args, kwargs = {merged}")
    writer.write_later(out, scope, form)
    return out.called_as, variables
