"""Step 4, compile: a form becomes a plain function that calls the users' functions directly."""

from __future__ import annotations

from types import FunctionType

from mcombo._combine.nodes import Form
from mcombo._combine.plan import Plan
from mcombo._compile.emit import Emitter
from mcombo._compile.guard import Guard
from mcombo._compile.text import PACKED, Arguments, ModuleText, is_identifier
from mcombo._declare.method import Method
from mcombo._errors import CombinationError
from mcombo._reflect.styles import CallStyle


def arguments_of(method: Method) -> Arguments:
    """The method's own parameters, less `call_next`; or any call, if they can't be written."""
    declared = method.callee.all_parameters
    if declared is None or not declared.positional:
        return PACKED
    if method.callee.takes_next:
        declared = declared._replace(
            positional=declared.positional[:1] + declared.positional[2:],
            positional_only=declared.positional_only - (declared.positional_only > 1),
        )
    try:
        return Arguments(declared)
    except ValueError:  # hand-made code, whose parameters no `def` could have
        return PACKED


def compile_form(
    plan: Plan, form: Form, style: CallStyle, *, is_named: bool = False, guard: Guard | None = None
) -> FunctionType:
    generic = plan.generic
    arguments = arguments_of(plan.shape.lead) if is_named else PACKED
    module = ModuleText(arguments.names)
    name = module.spelled(generic.name) if is_identifier(generic.name) else "combined"
    out = module.out(name, arguments, style.is_async)
    emitter = Emitter(module, style, plan.shape.lead.callee.parameters, generic.label)
    home = getattr(generic.owner, "__module__", None) or "mcombo"
    try:
        if guard is not None:
            guard.write(emitter, out)
        emitter.finish(out, form)
        return module.build(f"{home}.{qualified_name(plan)}", home)
    except RecursionError:
        raise CombinationError(
            f"{generic.label}: the form from {generic.combination.name!r} nests deeper than "
            "Python's recursion limit lets it compile. Pass many forms to one progn or apply."
        ) from None


def qualified_name(plan: Plan) -> str:
    owner = plan.generic.owner
    is_class = isinstance(owner, type)
    return f"{owner.__qualname__}.{plan.generic.name}" if is_class else plan.generic.label
