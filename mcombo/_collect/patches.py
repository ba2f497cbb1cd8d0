"""Decide what is a patch, and where a patch on a base stands among a subclass's methods."""

from __future__ import annotations

from collections.abc import Sequence
from types import FunctionType

from mcombo._declare.declaration import PLAIN, Qualifiers
from mcombo._declare.method import Method, Origin, Source, method_of, non_hooks, read, unqualified
from mcombo._declare.records import Slot, slot_of
from mcombo._reflect.attributes import (
    function_in,
    is_autospec,
    is_instance_method,
    is_mock,
    is_ordinary,
)
from mcombo._reflect.classes import ABSENT, is_special
from mcombo._reflect.wrappers import innermost, is_written_in, refers_to, written_as


def patch_on(slot: Slot) -> Method | None:
    """Return the method that someone assigned over a combined method, if there is one."""
    patch = slot.patch()
    if patch is ABSENT:
        return None
    # An inherited special method is looked up as the base's own function.
    bases = slot.owner.__mro__ if is_special(slot.name) else (slot.owner,)
    slots = filter(None, (slot_of(base, slot.name) for base in bases))
    wraps = any(
        refers_to(function_in(patch), v.function) for each in slots for v in each.versions()
    )
    origin = Origin(slot.owner, slot.name, Source.WRAPPING_PATCH if wraps else Source.PATCH)
    return method_of(PLAIN, read(patch, slot.name, PLAIN), origin)


def may_be_a_patch(attribute: object, cls: type) -> bool:
    """Whether an attribute that gets its first hook may have been assigned, and so may be undone.

    Only a bare `def` of the class's own body is known not to be. A decorated one looks just like
    a spy that `functools.wraps` or wrapt made.
    """
    function = function_in(attribute)
    if type(function) is FunctionType:
        return is_ordinary(attribute) and not is_written_in(cls, function)
    is_method = callable(attribute) or is_instance_method(attribute, "")
    return is_method or attribute is None or is_mock(attribute)


def is_older_patch_undone(slot: Slot) -> bool:
    """Whether what was just assigned over a combined method is the class's own method again.

    That happens when a patch is undone that is older than the class's hooks.

    If the slot's original is the class's own `def`, decorated or wrapped, then only that same `def`
    can come back, and anything else is a new patch. If the original is a fake, there is no telling
    what it hid. Then whatever doesn't wrap the combined method is taken for that.
    """
    patch = patch_on(slot)
    if patch is None or patch.origin.source is Source.WRAPPING_PATCH:
        return False
    written = written_as(slot.original, slot.name)
    if written is None or not is_written_in(slot.owner, written):
        return True
    return refers_to(function_in(slot.original), patch.function)


def is_patch_or_fake(method: Method) -> bool:
    """Whether a primary is a patch or a fake, and so says nothing of the method's real shape."""
    if method.is_patch or not method.is_plain:
        return method.is_patch
    written = innermost(method.attribute)
    if written is None:
        return callable(method.attribute)
    return written.__code__.co_name != method.name or is_autospec(written)


def apply_patches(
    rows: list[list[Method]], primary_qualifiers: Qualifiers, plain: object
) -> dict[object, Method]:
    """Put each patch on a base in the place of the method that it replaces, changing `rows`.

    A patch that wraps the combined method will call it, and so run that class's primary. The
    primary is taken out, or it would run twice. `plain` is the option of an operator.

    Returns the method that was taken out for each patched class.
    """
    displaced: dict[object, Method] = {}
    for index in reversed(range(len(rows))):
        row = rows[index]
        if not row or not row[0].is_patch:
            continue
        if plain == "join" and _all_pass_on(rows[:index]):
            continue  # `super()` will call it, so as an operand too it would run twice
        patch = row.pop(0)
        found = _displaced_by(patch, rows[index:], bool(primary_qualifiers), plain)
        if found is None:
            row.insert(0, patch.but(PLAIN._replace(qualifiers=primary_qualifiers)))
            continue
        home, method = found
        displaced[patch.owner] = method
        patch = patch.but(method.declaration._replace(is_plain=True, combination=None, options={}))
        if method.qualifiers:
            home[home.index(method)] = patch
        else:
            home.remove(method)
            row.insert(0, patch)
    return displaced


def _all_pass_on(rows: Sequence[Sequence[Method]]) -> bool:
    """Whether these rows have plain `def`s, and each of those calls `super()`."""
    plain = [m for row in rows for m in row if m.is_plain and not m.is_patch]
    return bool(plain) and all(m.calls_inherited(m.name) for m in plain)


def _displaced_by(
    patch: Method, rows: list[list[Method]], is_operator: bool, plain: object
) -> tuple[list[Method], Method] | None:
    """Return the primary that a patch replaces, with the row that it is in, or None.

    A patch that wraps may stand for an inherited primary. Any other stands only for its class's
    own.
    """
    for row in rows if patch.origin.source is Source.WRAPPING_PATCH else rows[:1]:
        if is_operator:
            candidates = [method for method in non_hooks(row) if not method.is_placeholder]
        else:  # whose other methods, such as preconditions, stay as they are
            candidates = unqualified(row)
        primaries = [method for method in candidates if method.qualifiers or plain != "ignore"]
        same_name = [method for method in primaries if method.name == patch.name]
        if primaries:
            return row, (same_name or primaries)[0]
    return None
