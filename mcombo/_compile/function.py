"""Step 4, compile: a form becomes a plain function that calls the users' functions directly."""

from __future__ import annotations

from types import FunctionType

from mcombo._combine.nodes import Form
from mcombo._combine.plan import Plan
from mcombo._compile.emit import Emitter
from mcombo._compile.guard import Gate
from mcombo._compile.text import WIDE, Convention, Module, is_identifier
from mcombo._declare.method import Method
from mcombo._errors import CombinationError
from mcombo._reflect.wrappers import Flavor


def convention_of(method: Method) -> Convention:
    """The method's own parameters, less `call_next`; or any call, if they can't be written."""
    declared = method.all_parameters
    if declared is None or not declared.positional:
        return WIDE
    if method.takes_next:
        declared = declared._replace(
            positional=declared.positional[:1] + declared.positional[2:],
            positional_only=declared.positional_only - (declared.positional_only > 1),
        )
    try:
        return Convention(declared)
    except ValueError:  # hand-made code, whose parameters no `def` could have
        return WIDE


def compile_form(
    plan: Plan, form: Form, flavor: Flavor, *, is_exact: bool = False, gate: Gate | None = None
) -> FunctionType:
    generic = plan.generic
    convention = convention_of(plan.model) if is_exact else WIDE
    module = Module(convention.names)
    name = module.spelled(generic.name) if is_identifier(generic.name) else "combined"
    unit = module.unit(name, convention, flavor.is_async)
    emitter = Emitter(module, flavor, plan.model.parameters, generic.label)
    home = getattr(generic.owner, "__module__", None) or "mcombo"
    try:
        if gate is not None:
            gate.write(emitter, unit)
        emitter.finish(unit, form)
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
