"""Choose the attribute that a class holds for a combined method, so that it keeps its looks."""

from __future__ import annotations

from types import FunctionType, MemberDescriptorType

from mcombo._declare.method import Method
from mcombo._install.inheriting import (
    REFLECTED,
    Holder,
    Missing,
    PassingThrough,
    PropertyPassingThrough,
)
from mcombo._install.routes import Share
from mcombo._reflect.attributes import Kind, as_attribute, holds_combined, is_mock, is_ordinary
from mcombo._reflect.classes import ABSENT, is_special
from mcombo._reflect.descriptors import twin_holding


def attribute_for(holder: Holder, function: FunctionType) -> object:
    """Return what the class should have under this name, or ABSENT if it should have nothing.

    Usually that is the function itself, or a classmethod or a property made of it.
    """
    plan, slot = holder.plan, holder.slot
    if plan.form is None:
        return _for_no_method(holder, function)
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
    is_no_override = holder.share is Share.NOTHING and slot.name in REFLECTED
    if not (slot.is_crossed or holder.shares_with or is_no_override):
        return attribute
    if isinstance(attribute, property):
        passing = PropertyPassingThrough(function, attribute.fset, attribute.fdel)
        passing.holder, passing.__doc__ = holder, attribute.__doc__
        return passing
    return attribute if kind.is_getter else PassingThrough(function, holder)


def _for_no_method(holder: Holder, function: FunctionType) -> object:
    plan, slot = holder.plan, holder.slot
    # None has no guard, so it can't stand in for a patch, which will be undone.
    is_settled = slot.original is None or slot.current is None or slot.current.attribute is None
    if plan.is_none and is_settled:
        return None
    # Python would take even a `Missing` for a special method, and call it.
    if is_special(slot.name) and not plan.generic.declaration and holder.share is not Share.PLACED:
        return ABSENT
    return Missing(function, holder)


def _like(primary: Method, function: FunctionType, kind: Kind) -> object:
    """Return a copy or a proxy of the primary's descriptor, which runs the combined method."""
    attribute = primary.attribute
    if holds_combined(attribute, primary.callee.kind):
        return twin_holding(attribute, primary.function, function)
    if type(attribute) is MemberDescriptorType:
        return attribute  # a slot, whose value is the instance's own data
    from mcombo._install.proxies import proxy_for  # wrapt is slow to import

    return proxy_for(attribute, function, kind)
