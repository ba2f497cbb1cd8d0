"""Turn what a class body declared into `Method` records in the class's ledger."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Iterator
from types import FunctionType
from typing import Any

from mcombo._declare.marks import (
    BODY,
    Body,
    Declaration,
    Declared,
    DeclaredClassmethod,
    DeclaredProperty,
    declared_in,
)
from mcombo._declare.method import AFTER, BEFORE, Method
from mcombo._declare.records import (
    ABSENT,
    LEDGER,
    Ledger,
    Slot,
    ensure_ledger,
    is_entry_of,
    ledger_of,
    write,
)
from mcombo._errors import CombinationWarning, InvalidMethodError
from mcombo._reflect.super_calls import calls_inherited
from mcombo._reflect.wrappers import holds, innermost, layers

_Binding = tuple[str, Any, list[Declared]]


def warn(method: Method, problem: str) -> None:
    file, line = method.place or ("<unknown>", 0)
    warnings.warn_explicit(f"{method}: {problem}", CombinationWarning, file, line)


def is_unread(cls: type) -> bool:
    """Whether the class is still being made, or holds declarations that never reached us."""
    if ledger_of(cls) is not None:
        return False
    attributes = dict(cls.__dict__)
    return BODY in attributes or LEDGER in attributes or any(map(declared_in, attributes.values()))


def read(cls: type) -> None:
    """Record the class's declarations, and leave ordinary attributes in their place."""
    copied = cls.__dict__.get(LEDGER)
    if copied is not None:
        _take_over(cls, copied)
        return
    body: Body | None = cls.__dict__.get(BODY)
    write(cls, BODY, ABSENT)
    bindings = _bindings(cls, body)
    seen: set[int] = set()
    plain = {name: attribute for name, attribute, declared in bindings if not declared}
    for name, attribute, declared in bindings:
        if not declared:
            continue
        is_final = cls.__dict__.get(name) is attribute
        is_same_name = _is_same_name(name, declared)
        attribute = undeclared(attribute)
        is_named = is_final and not is_same_name and name != "_"
        for target, method in methods_in(cls, name, attribute, declared, seen):
            method.is_named = is_named
            check_method(target, method)
            ensure_ledger(cls).methods.setdefault(target, []).append(method)
        if is_final:
            # The plain `def` that a same-name hook overwrote is still the primary.
            kept = _with_setter(plain.get(name, ABSENT), attribute) if is_same_name else attribute
            write(cls, name, kept)
    if any(name == "__eq__" and declared for name, _, declared in bindings):
        _restore_hash(cls, body)


def _is_same_name(name: str, declared: list[Declared]) -> bool:
    return any(each.target in (None, name) for layer in declared for each in layer.declarations)


def _with_setter(plain: Any, hook: Any) -> Any:
    """`@x.setter` attaches to the last `def x`, which may be the hook."""
    if type(plain) is property and isinstance(hook, property):
        return property(plain.fget, hook.fset or plain.fset, hook.fdel or plain.fdel)
    return plain


def _restore_hash(cls: type, body: Body | None) -> None:
    """Python drops `__hash__` where it sees `__eq__`, but a hook doesn't change equality."""
    ledger = ensure_ledger(cls)
    only_hooks = all(method.is_auxiliary for method in ledger.methods.get("__eq__", ()))
    explicit = body is not None and "__hash__" in body.namespace
    if only_hooks and not explicit and "__eq__" not in cls.__dict__:
        if cls.__dict__.get("__hash__", ABSENT) is None:
            write(cls, "__hash__", ABSENT)


def _bindings(cls: type, body: Body | None) -> list[_Binding]:
    """Every value that the body gave a name, in source order, with the decorators on it."""
    pairs = [*(body.overwritten if body else ()), *cls.__dict__.items()]
    bindings = [(name, value, declared_in(value)) for name, value in pairs]
    if body is None:
        return bindings
    visible = {id(each) for _, _, declared in bindings for each in declared}
    for declared in body.declared:
        if id(declared) not in visible and not declared.is_placed:
            _recover(cls, declared, bindings)
    if len(bindings) > len(cls.__dict__):
        bindings = _last_of_each(bindings)
        _warn_of_overwriting(cls, bindings)
    order = {id(declared): index for index, declared in enumerate(body.declared)}
    return sorted(bindings, key=lambda each: order.get(id(each[2][0]), -1) if each[2] else -1)


def _last_of_each(bindings: list[_Binding]) -> list[_Binding]:
    """`@x.setter` binds one getter to its name twice."""
    last = {
        (name, id(found[-1] if found else value)): (name, value, found)
        for name, value, found in bindings
    }
    return list(last.values())


def _recover(cls: type, declared: Declared, bindings: list[_Binding]) -> None:
    """Find the attribute that hides a declaration, or else bind the declaration as it is."""
    name = _mangled(cls, getattr(declared, "__name__", "_"))
    for _, value, found in sorted(bindings, key=lambda binding: binding[0] != name):
        if hasattr(type(value), "__get__") and holds(value, declared):
            found.append(declared)
            return
    if not any(key == name and innermost(value) is not None for key, value, _ in bindings):
        raise InvalidMethodError(
            Method(declared.__wrapped__, owner=cls, name=name),
            "another decorator or a later assignment hides it, so it would never run. "
            "Put mcombo's decorator outermost, and give the method a name of its own.",
        )
    bindings.insert(0, (name, declared, [declared]))


def _warn_of_overwriting(cls: type, bindings: list[_Binding]) -> None:
    final = {
        name: bool(declared)
        for name, value, declared in bindings
        if cls.__dict__.get(name) is value
    }
    has_metaclass = hasattr(type(cls), "_allows_redefinition")
    for name, value, declared in bindings:
        if not declared or name == "_" or final.get(name, True):
            continue
        if not (has_metaclass and _is_same_name(name, declared)):
            warn(
                Method(value, owner=cls, name=name),
                f"a later `def {name}` overwrites this method. Give it a name of its own, as in "
                f'@before("{declared[0].declarations[0].target or name}")'
                + ("." if has_metaclass else ", or inherit from Combined."),
            )


def _mangled(cls: type, name: str) -> str:
    if name.startswith("__") and not name.endswith("__"):
        return f"_{cls.__name__.lstrip('_')}{name}"
    return name


def undeclared(attribute: Any) -> Any:
    """The attribute without our outer layer, which has done its job."""
    shape = type(attribute)
    if shape is Declared:
        return undeclared(attribute.__wrapped__)
    if shape is DeclaredClassmethod or shape is classmethod:
        plain: Any = classmethod(undeclared(attribute.__func__))
        vars(plain).update(vars(attribute))
        return plain
    if shape is DeclaredProperty or shape is property:
        return property(undeclared(attribute.fget), attribute.fset, attribute.fdel)
    if shape is functools.cached_property and type(attribute.func) is Declared:
        attribute.func = undeclared(attribute.func)
    return attribute


def method_from(
    owner: Any, name: str, attribute: Any, written: Any, declaration: Declaration
) -> Method:
    method = object.__new__(Method)
    method.describe(declaration.qualifiers, owner, name, declaration.priority, declaration.when)
    method.is_plain = False
    if declaration.combination is not None or declaration.options:
        method.combination, method.options = declaration.combination, declaration.options
        method.is_declaration = declaration.is_generic
    is_hidden = attribute is not written and innermost(attribute) is not innermost(written)
    method.take(attribute, written if is_hidden else None)
    return method


def methods_in(
    owner: Any, name: str, attribute: Any, declared: list[Declared], seen: set[int]
) -> Iterator[tuple[str, Method]]:
    """One attribute's methods with their targets. `seen` keeps an alias from running twice."""
    if name == "__class_getitem__" and type(attribute) is FunctionType:
        attribute = classmethod(attribute)  # as Python would have, had it seen a function
    for layer in declared:
        is_alias = id(layer) in seen
        seen.add(id(layer))
        layer.mark_placed()
        for declaration in layer.declarations:
            if is_alias and declaration.target is not None:
                continue
            method = method_from(owner, name, attribute, declared[-1].__wrapped__, declaration)
            yield _mangled(owner, declaration.target or name), method


def check_method(target: str, method: Method) -> None:
    method.check_declaration()
    if method.qualifiers in (BEFORE, AFTER) and calls_inherited(
        method.written, target, method.owner
    ):
        warn(method, f"it calls super().{target}(), so the primary runs twice. Delete that call.")
    if target == "__init_subclass__":
        raise InvalidMethodError(
            method,
            "Python reaches __init_subclass__ only through super(), which runs no hooks. "
            "Override it and call super().__init_subclass__() instead.",
        )


def _take_over(cls: type, old: Ledger) -> None:
    """Adopt a class made from another's `__dict__`, as a slotted dataclass is."""
    ledger = ensure_ledger(cls)
    hidden = [getattr(cls.__dict__.get("__init_subclass__"), "displaced", None)]
    for target, methods in old.methods.items():
        ledger.methods[target] = [method.evolve(owner=cls) for method in methods]
        hidden += [method.attribute for method in methods]
    for name, slot in old.slots.items():
        if is_entry_of(cls.__dict__.get(name), old.owner, name):
            ledger.slots[name] = Slot(cls, name, slot.own)
            ledger.slots[name].awaits_host = slot.awaits_host
            hidden.append(slot.own)
    for attribute in hidden:
        _repoint_class_cell(attribute, old.owner, cls)


def _repoint_class_cell(attribute: Any, old: type, new: type) -> None:
    """Keep bare `super()` working in functions that attrs can't see in the class."""
    for layer in layers(attribute):
        if type(layer) is FunctionType and "__class__" in layer.__code__.co_freevars:
            cell = (layer.__closure__ or ())[layer.__code__.co_freevars.index("__class__")]
            if cell.cell_contents is old:
                cell.cell_contents = new
