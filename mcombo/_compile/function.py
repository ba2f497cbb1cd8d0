"""Compile a form into a plain function that calls the users' functions directly."""

from __future__ import annotations

from types import FunctionType

from mcombo._combine.contents import contents_of
from mcombo._combine.interface import Interface
from mcombo._combine.nodes import Apply, Form
from mcombo._combine.plan import Plan
from mcombo._combine.shape import is_awaited
from mcombo._combine.supplied import ShortCallCheck, readers_by_name
from mcombo._compile import waiting
from mcombo._compile.emit import writer_for
from mcombo._compile.guard import Guard
from mcombo._compile.scope import Scope
from mcombo._compile.text import FunctionText, ModuleText
from mcombo._declare.declaration import AROUND
from mcombo._errors import CombinationError
from mcombo._reflect.classes import ABSENT
from mcombo._reflect.parameters import Parameters, is_identifier
from mcombo._reflect.styles import CallStyle


def compile_form(
    plan: Plan, form: Form, style: CallStyle, interface: Interface, guard: Guard | None = None
) -> FunctionType:
    """Write and compile the function that runs a form, behind a guard if one is given."""
    generic, scope = plan.generic, Scope(interface)
    taken = [*scope.parameters.names]
    for method in generic.declared:
        if (every := method.callee.all_parameters) and every.layout != scope.parameters.layout:
            taken += every.names
    module = ModuleText(taken)
    name = generic.name if is_identifier(generic.name) else "combined"
    is_async = style.is_async and style is not CallStyle.MAYBE_ASYNC
    if interface.is_unpacked or guard is None:
        out = module.function(name, scope.parameters, is_async)
    else:
        out = _counting_arguments(module, name, interface, is_async)
    if plan.shape.hidden_style.is_async and not is_async and is_awaited(generic):
        if any(method.qualifiers == AROUND for method in plan.called):  # which may answer itself
            form = Apply(waiting.as_awaitable, form)
    writer = writer_for(module, style, plan)
    try:
        if guard is not None:
            guard.write(writer, out, scope)
        if not interface.is_unpacked and (interface.decorated or not interface.is_certain):
            _check_short_calls(module, out, interface, form)
        if style is CallStyle.MAYBE_ASYNC:
            out = writer.eager_body(out, scope.variables)
        return writer.finish(out, scope, form)
    except RecursionError:
        raise CombinationError(
            f"{generic.label}: the form from {generic.combination.name!r} nests deeper than "
            "Python's recursion limit lets it compile. Pass many forms to one progn or apply."
        ) from None


def _check_short_calls(
    module: ModuleText, out: FunctionText, interface: Interface, form: Form
) -> None:
    """Write the test that notices a call which leaves out a required parameter."""
    readers = readers_by_name(interface, contents_of(form, direct_only=True).direct)
    check = ShortCallCheck(interface, readers)
    if readers and len(check.required) > 1:
        with out.block(f"if 0 < {module.bind_once('len', len)}(args) < {len(check.required)}:"):
            out.add(f"{module.bind('check_short_call', check)}(args, kwargs)")


def _counting_arguments(
    module: ModuleText, name: str, interface: Interface, is_async: bool
) -> FunctionText:
    """Start a function that packs its arguments, yet has the lead's `co_argcount`.

    Some hosts read that count. The parameters are positional-only, so that `kwargs` still shows
    what came by keyword.
    """
    names = interface.lead.callee.parameters.positional
    if not all(is_identifier(each) and each not in ("self", "args", "kwargs") for each in names):
        names, interface = (), interface._replace(takes_surplus=True)
    rest = "args" if interface.takes_surplus else None
    header = Parameters(
        ("self", *names), len(names) + 1, rest, (), "kwargs", dict.fromkeys(names, ABSENT)
    )
    out = module.function(name, header, is_async)
    if names or not rest:
        absent = module.bind_once("absent", ABSENT)
        packed = [
            f"({''.join(f'{each}, ' for each in names[:count])}" for count in range(len(names) + 1)
        ]
        choices = [
            f"{some}) if {each} is {absent} else "
            for some, each in zip(packed, names, strict=False)
        ]
        out.add(f"args = {''.join(choices)}{packed[-1]}{'*args' if rest else ''})")
    return out
