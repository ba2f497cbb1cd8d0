"""Give a generated function the name, docstring, signature and attributes of its primary."""

from __future__ import annotations

import functools
from types import FunctionType
from typing import Any

from mcombo import _hosts
from mcombo._combine.plan import Plan
from mcombo._compile.scope import PACKED
from mcombo._compile.source import code_in
from mcombo._compile.text import header_of, set_defaults
from mcombo._declare.marks import GENERATED
from mcombo._declare.method import Method, non_hooks
from mcombo._reflect.attributes import is_mock
from mcombo._reflect.parameters import Parameters, is_identifier
from mcombo._reflect.styles import async_marks
from mcombo._reflect.wrappers import is_function

_NOT_COPIED = _hosts.NEVER_COPIED | {
    GENERATED,
    "__annotations__",
    "__doc__",
    "__isabstractmethod__",
    "__module__",
    "__name__",
    "__qualname__",
    "__signature__",
    "__wrapped__",
}


def attributes_of(method: Method) -> dict[str, object]:
    """Return the attributes of a method's function that a combined method may take on."""
    found: dict[str, object] = {}
    if isinstance(method.function, FunctionType) or is_function(method.function):
        found.update(method.function.__dict__)
    if isinstance(method.attribute, classmethod):
        found.update(vars(method.attribute))
    return {name: value for name, value in found.items() if name not in _NOT_COPIED}


def copy_metadata(function: FunctionType, plan: Plan) -> None:
    generic, lead = plan.generic, plan.shape.interface.lead
    sources = [generic.declaration, *plan.primaries] if generic.declaration else plan.primaries
    function.__name__ = generic.name
    function.__qualname__ = generic.qualified_name
    function.__module__ = getattr(generic.owner, "__module__", "mcombo")
    function.__doc__ = next(filter(None, [method.function.__doc__ for method in sources]), None)
    attributes = function.__dict__
    for member in reversed(plan.methods):
        for method in reversed([*member.lineage()]):
            for name, value in attributes_of(method).items():
                if _hosts.is_inherited(name, value):
                    attributes[name] = value
    for method in reversed(sources):
        attributes.update(attributes_of(method))
    if sources and sources[0].is_async and is_mock(sources[0].function):
        attributes.update(async_marks(sources[0].function))
    primaries = plan.primaries or non_hooks(plan.methods)
    if (primaries or sources) and all(m.callee.is_abstract for m in primaries or sources):
        attributes["__isabstractmethod__"] = True
    # `inspect.signature`, `get_type_hints` and pluggy all read what `__wrapped__` leads to.
    interface, shown = plan.shape.interface, lead.function
    if interface.is_widened:
        names = interface.names
        shown = _stub_with(lead, names._replace(positional=("self", *names.positional)))
    elif lead.callee.takes_next:
        shown = _stub_with(lead, (lead.callee.all_parameters or PACKED).without(("call_next",)))
    if callable(shown):
        attributes["__wrapped__"] = shown
    if isinstance(shown, FunctionType):
        _copy_annotations(shown, function)


def _stub_with(method: Method, parameters: Parameters) -> Any:
    """Return an empty function that looks like the method's, but has these parameters."""
    if not all(map(is_identifier, parameters.names)):
        parameters = PACKED
    (code,) = code_in(f"def signature({header_of(parameters)}): pass")
    written = method.function if isinstance(method.function, FunctionType) else None
    stub = FunctionType(code, getattr(written, "__globals__", {}), method.name)
    set_defaults(stub, parameters)
    if written is not None:
        stub.__code__ = code.replace(
            co_filename=written.__code__.co_filename, co_firstlineno=written.__code__.co_firstlineno
        )
        stub.__qualname__ = written.__qualname__
        _copy_annotations(written, stub)
    return stub


def _annotations_of(source: Any, wanted: int) -> dict[str, object]:
    from typing_extensions import Format, get_annotations

    found = get_annotations(source, format=Format(wanted))
    return {name: value for name, value in found.items() if name != "call_next"}


def _copy_annotations(source: Any, target: Any) -> None:
    if type_parameters := getattr(source, "__type_params__", ()):  # which annotations may name
        target.__type_params__ = type_parameters
    if getattr(source, "__annotate__", None) is not None:  # from 3.14, reading them evaluates them
        target.__annotate__ = functools.partial(_annotations_of, source)
    elif source.__annotations__:
        target.__annotations__ = {
            k: v for k, v in source.__annotations__.items() if k != "call_next"
        }
