"""Choose what a class stores for a combined method, so that it looks as the primary did."""

from __future__ import annotations

from types import FunctionType, MemberDescriptorType

from mcombo._declare.method import Method
from mcombo._install.lookup_proxies import (
    REFLECTED,
    Missing,
    PassingThrough,
    PropertyPassingThrough,
    Version,
)
from mcombo._install.routes import OwnPart
from mcombo._reflect.attributes import (
    Kind,
    as_attribute,
    is_copied_descriptor,
    is_mock,
    is_ordinary,
)
from mcombo._reflect.classes import ABSENT, is_special
from mcombo._reflect.descriptors import copy_of_descriptor


def attribute_for(version: Version, function: FunctionType) -> object:
    """Return what the class should have under this name, or ABSENT if it should have nothing.

    Usually that is the function itself, or a classmethod or a property made of it.
    """
    plan, slot = version.plan, version.slot
    if plan.form is None:
        return _for_no_method(version, function)
    kind, template = plan.kind, plan.template
    if template is not None and not is_ordinary(template.attribute):
        if not (template.is_patch or is_mock(template.attribute) or kind is Kind.CONSTRUCTOR):
            return _like(template, function, kind)
    model = None if template is None else template.attribute
    if kind is Kind.PROPERTY:
        # An operator's setter may be on any of its getters, or on a plain one that it ignores.
        getters = plan.primaries[:1] if plan.is_chained else plan.methods
        own = [slot.original, *(method.attribute for method in getters)]
        model = next((each for each in own if getattr(each, "fset", None)), model)
    attribute = as_attribute(function, kind, slot.name, model)
    is_no_override = version.own_part is OwnPart.NOTHING and slot.name in REFLECTED
    if not (slot.is_crossed or version.same_as_base or is_no_override):
        return attribute
    if isinstance(attribute, property):
        passing = PropertyPassingThrough(function, attribute.fset, attribute.fdel)
        passing.version, passing.__doc__ = version, attribute.__doc__
        return passing
    return attribute if kind.is_getter else PassingThrough(function, version)


def _for_no_method(version: Version, function: FunctionType) -> object:
    """Return the attribute for a name that has hooks but no primary, or that is set to None."""
    plan, slot = version.plan, version.slot
    # None has no guard, so it can't stand in for a patch, which will be undone.
    is_settled = slot.original is None or slot.current is None or slot.current.attribute is None
    if plan.is_none and is_settled:
        return None
    # Python would take even a `Missing` for a special method, and call it.
    if (
        is_special(slot.name)
        and not plan.generic.declaration
        and version.own_part is not OwnPart.IN_PLACE
    ):
        return ABSENT
    return Missing(function, version)


def _like(primary: Method, function: FunctionType, kind: Kind) -> object:
    """Return a copy or a proxy of the primary's descriptor, which runs the combined method."""
    attribute = primary.attribute
    if is_copied_descriptor(attribute, primary.callee.kind):
        return copy_of_descriptor(attribute, primary.function, function)
    if type(attribute) is MemberDescriptorType:
        return attribute  # a slot, whose value is the instance's own data
    from mcombo._install.descriptor_proxies import proxy_for  # wrapt is slow to import

    return proxy_for(attribute, function, kind)
