"""Choose what a call or a lookup runs, from how it arrived. Nothing here keeps any state."""

from __future__ import annotations

import enum

from mcombo._collect.chain import link_of
from mcombo._collect.mro import Collected
from mcombo._combine.plan import Plan


class Arrival(enum.Enum):
    """How a caller came to one class's combined method."""

    DIRECT = enum.auto()  # by the receiver's own method, as in `order.save()`
    SUPER_LOOKUP = enum.auto()  # `super().save` is being looked up
    SUPER_CALL = enum.auto()  # `super().save()` or `Base.save(order)` has called the function
    CLASS_NAME = enum.auto()  # it can only be `Base.save(order)`, as `super()` passes the class by


class OwnPart(enum.Enum):
    """What a class has of its own for a `super()` call to find."""

    IN_PLACE = enum.auto()  # hooks or operands that run in place, and perhaps a primary
    PRIMARY = enum.auto()
    NOTHING = enum.auto()


class Route(enum.Enum):
    """What a call or a lookup leads to."""

    WHOLE = enum.auto()  # all the methods of the receiver's class
    FROM_BASE = enum.auto()  # the receiver's chain, from this class on
    INHERITED = enum.auto()  # whatever Python would find, if this class had nothing of ours
    ABSENT = enum.auto()  # there is no such method


def route_of(arrival: Arrival, own_part: OwnPart, *, exists: bool = True) -> Route:
    """Choose what a call runs, from how it arrived and what the class has of its own.

    `exists` says whether the receiver's class has the method at all.
    """
    if arrival is Arrival.DIRECT:
        return Route.WHOLE if exists else Route.ABSENT
    if own_part is OwnPart.NOTHING and arrival is not Arrival.SUPER_CALL:
        return Route.INHERITED
    return Route.FROM_BASE


def own_part_of(plan: Plan, collected: Collected) -> OwnPart:
    generic = plan.generic
    # One that is turned off counts, as a subclass's override of it still runs in its place.
    turned_off = [method for method, _ in collected.turned_off if method.owner is generic.owner]
    own = link_of([*generic.methods[0], *turned_off], has_operands=generic.chains_operands)
    if own.has_in_place:
        return OwnPart.IN_PLACE
    if plan.form is None or (generic.has_chain and not own.primaries):
        return OwnPart.NOTHING
    return OwnPart.PRIMARY
