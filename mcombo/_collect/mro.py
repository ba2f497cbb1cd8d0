"""Walk the MRO for one name's methods, and apply the overrides of named ones."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from mcombo import _hosts
from mcombo._collect.patches import patch_on
from mcombo._collect.patterns import declared_for, is_joined, names_joined, patterns_in, patterns_of
from mcombo._declare.declaration import PLAIN, is_pattern
from mcombo._declare.method import Method, Origin, Source, method_of, read
from mcombo._declare.records import original_attribute, record_of, records_along, slot_of
from mcombo._reflect.attributes import is_autospec
from mcombo._reflect.bytecode import arguments_passed_on
from mcombo._reflect.classes import ABSENT
from mcombo._reflect.parameters import ANY_CALL
from mcombo._reflect.wrappers import innermost

ByClass = Sequence[Sequence[Method]]  # one row of methods for each class, most specific first


class Collected(NamedTuple):
    """One name's methods in one class, with what was learnt about its named methods."""

    by_class: ByClass
    turned_off: Sequence[tuple[Method, type]] = ()  # each with the class that set it to None
    # For each named method: its name, the class that declared it, and the one whose override runs.
    named: Sequence[tuple[str, type, type]] = ()


class _NamedMethod:
    """A hook or an operand with a name of its own, as the walk down the MRO has it so far.

    An override changes its function, but it keeps its position among the other methods.
    """

    def __init__(self, root: type, declared: list[Method]) -> None:
        self.root = self.provider = root
        self.declared = self.methods = declared

    def redefine(self, owner: type, attribute: object, redeclared: list[Method]) -> None:
        """Apply what `owner` has under this method's name: an override, or None to turn it off.

        `redeclared` are the override's own declarations for the same target, if it has a decorator.
        """
        if redeclared and owner is not self.root:
            old = next(iter(self.methods or self.declared), None)
            self.declared = [_redeclared(method, old) for method in redeclared]
            self.methods = []
        self.provider = owner
        self.is_off = attribute is None or attribute is ABSENT
        inherited = {id(method.declaration): method for method in self.methods}
        self.methods = [
            m
            if m.attribute is attribute
            else _overridden(m, inherited.get(id(m.declaration), m), attribute, owner)
            for m in (() if self.is_off else self.declared)
        ]


def _redeclared(method: Method, old: Method | None) -> Method:
    """Return an override that has a decorator of its own, as the replacement of `old`."""
    callee = method.callee
    if old is not None and callee.parameters.has_stars and method.calls_inherited(method.name):
        callee = callee.forwarding_to(old.callee)
    return method.but(callee=callee, origin=method.origin._replace(replaces=old))


def _overridden(declared: Method, inherited: Method, attribute: object, owner: type) -> Method:
    """Return the method that takes the place of `declared` when `owner` redefines its name.

    `inherited` is what stood there until now: `declared` itself, or an earlier override of it.
    """
    callee = read(attribute, declared.name, declared.declaration)
    origin = declared.origin._replace(owner=owner, replaces=declared)
    own, function = callee.parameters, innermost(callee.written)
    is_wrapper = function is innermost(inherited.callee.written) and not callee.hides_its_arguments
    if is_wrapper or is_autospec(function):  # either only shows the signature of the hook
        callee = callee._replace(parameters=ANY_CALL).forwarding_to(inherited.callee)
    elif own.has_stars and (not own.unstarred or (function and arguments_passed_on(function))):
        callee = callee.forwarding_to(inherited.callee)
    override = declared.but(callee=callee, origin=origin)
    override.check_call_next()
    override.check_defaults()
    return override


def targets_of(cls: type) -> dict[str, None]:
    """Return the names that have declared methods anywhere in the MRO, in a stable order."""
    declared = [name for record in records_along(cls.__mro__) for name in record.methods]
    joined = names_joined(cls, patterns_of(cls))
    return dict.fromkeys([*(name for name in declared if not is_pattern(name)), *joined])


def is_target(cls: type, name: str) -> bool:
    """Whether any class in the MRO declares a method for this name, outright or by a pattern."""
    return any(name in each.methods for each in records_along(cls.__mro__)) or is_joined(cls, name)


def collect(cls: type, name: str) -> Collected:
    """Gather the methods of one name, as one row for each class of the MRO."""
    named: dict[str, list[_NamedMethod]] = {}
    rows = [_row(cls, base, name, named) for base in reversed(cls.__mro__)]
    everywhere = [(attribute, each) for attribute, same in named.items() for each in same]
    for record in records_along(cls.__mro__ if named else ()):
        for attribute in named.keys() & record.methods.keys():
            # It has hooks of its own, which run if it is called by name.
            last = named[attribute][-1]
            last.methods = [m.but(callee=m.callee.called_by_name(m.name)) for m in last.methods]
    by_class = [
        [m for item in row for m in ((item,) if isinstance(item, Method) else item.methods)]
        for row in reversed(rows)
    ]
    return Collected(
        by_class,
        [(m, each.provider) for _, each in everywhere if each.is_off for m in each.declared],
        [(attribute, each.root, each.provider) for attribute, each in everywhere],
    )


def _row(
    cls: type, base: type, name: str, named: dict[str, list[_NamedMethod]]
) -> list[Method | _NamedMethod]:
    """Return one base's methods for the name, and apply its overrides to those in `named`."""
    record = record_of(base)
    if record is None and name not in base.__dict__ and not named:
        return []
    declared = declared_for(record, cls, name) if record else ()
    own: dict[str, list[Method]] = {}
    for method in declared:
        if method.origin.source is Source.NAMED:
            own.setdefault(method.name, []).append(method)
    for attribute in named.keys() & base.__dict__.keys():
        inherited = [each for each in named[attribute] if each.root in base.__mro__]
        value = _in_force(base, attribute)
        if inherited and (value is not ABSENT or attribute in own):
            *merged, kept = inherited
            if any(m.declaration.in_place for m in own.get(attribute, ())) and not any(
                m.declaration.in_place for m in kept.declared
            ):
                merged.append(kept)  # it asks for its own class's place, not the old one's
            else:
                # An override that repeats a pattern says for itself what to exclude from it.
                repeated = {
                    m.declaration.target for m in patterns_in(record) if m.name == attribute
                }
                if attribute not in own:
                    kept.declared = [
                        m for m in kept.declared if m.declaration.target not in repeated
                    ]
                kept.redefine(base, value, own.pop(attribute, []))
            for each in merged:  # one override of two mixins' methods still runs once
                each.methods = []
    row: list[Method | _NamedMethod] = []
    for method in declared:
        if method.origin.source is not Source.NAMED:
            row.append(method)
        elif method.name in own:
            new = _NamedMethod(base, own.pop(method.name))
            new.redefine(base, _in_force(base, method.name), [])
            named.setdefault(method.name, []).append(new)
            row.append(new)
    slot = record.slots.get(name) if record else None
    if slot is not None:
        _hosts.supply_unwritten_method(slot)
        if base is not cls and (patch := patch_on(slot)) is not None:
            row.insert(0, patch)
    original = original_attribute(base, name)
    if original is not ABSENT:
        plain = method_of(PLAIN, read(original, name, PLAIN), Origin(base, name))
        row += filter(None, [_hosts.as_primary(cls, plain)])
    return row


def _in_force(base: type, attribute: str) -> object:
    """Return a base's attribute as users see it: a patch if there is one, else the original."""
    slot = slot_of(base, attribute)
    patch = ABSENT if slot is None else slot.patch()
    return original_attribute(base, attribute) if patch is ABSENT else patch
