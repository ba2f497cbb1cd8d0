"""Turn the marks in a class body into the `Method`s of the class's record."""

from __future__ import annotations

from collections.abc import Iterator
from types import FunctionType
from typing import NamedTuple

from mcombo._declare.declaration import AFTER, BEFORE, matches
from mcombo._declare.marks import BODY, Body, Mark, marks_in, unmarked
from mcombo._declare.method import Method, Origin, Source, method_of, read
from mcombo._declare.records import (
    RECORD,
    ClassRecord,
    Slot,
    original_attribute,
    record_of,
    records_along,
)
from mcombo._errors import InvalidMethodError
from mcombo._reflect.classes import ABSENT, lookup, write
from mcombo._reflect.parameters import normalised
from mcombo._reflect.wrappers import cell_of, innermost, layers, refers_to, repoint_class_cell


class _Assignment(NamedTuple):
    """One value that the class body gave a name, with the marks on it."""

    name: str
    value: object
    marks: list[Mark]

    @property
    def is_same_name(self) -> bool:
        """Whether it joins the method of its own name, as a bare `@before` does."""
        targets = [each.target for mark in self.marks for each in mark.declarations]
        return None in targets or self.name in targets


def is_unread(cls: type) -> bool:
    """Whether the class has marks that we haven't read, as it does while it is being made."""
    if record_of(cls) is not None:
        return False
    attributes = dict(cls.__dict__)
    return BODY in attributes or RECORD in attributes or any(map(marks_in, attributes.values()))


def read_into(record: ClassRecord) -> None:
    """Put the class's declared methods in its record, and replace each mark by its function."""
    cls = record.owner
    copied = cls.__dict__.get(RECORD)
    if copied is not None:
        _take_over(record.attach(), copied)
        return
    body: Body | None = cls.__dict__.get(BODY)
    write(cls, BODY, ABSENT)
    assignments = _assignments(cls, body)
    seen: set[int] = set()
    plain = {name: value for name, value, marks in assignments if not marks}
    for position, assignment in enumerate(assignments):
        name, value, marks = assignment
        if not marks:
            continue
        is_final, is_same_name = cls.__dict__.get(name) is value, assignment.is_same_name
        attribute = unmarked(value)
        is_named = is_final and not is_same_name and name != "_"
        origin = Origin(cls, name, Source.NAMED if is_named else Source.UNNAMED, position=position)
        found = list(methods_in(origin, attribute, marks, seen))
        if is_named and found and lookup(cls, name, 1) is not ABSENT:
            _warn_of_takeover(cls, found)
        for target, method in found:
            check_method(target, method)
            record.methods.setdefault(target, []).append(method)
        if is_final:
            # The plain `def` that a same-name hook overwrote is still the primary.
            kept = _with_setter(plain.get(name, ABSENT), attribute) if is_same_name else attribute
            write(cls, name, kept)
    if record.methods:
        record.attach()
    if "__eq__" in record.methods and any(
        each.name == "__eq__" and each.marks for each in assignments
    ):
        _restore_hash(record, body)


def _warn_of_takeover(cls: type, found: list[tuple[str, Method]]) -> None:
    """Warn of a hook that has a base's hook's name but other targets, and so replaces that one."""
    new = found[0][1]
    inherited = {
        target: method
        for record in records_along(cls.__mro__[1:])
        for target, methods in record.methods.items()
        for method in methods
        if method.name == new.name and method.origin.source is Source.NAMED
    }
    if inherited and not any(matches(target, old) for target, _ in found for old in inherited):
        target, old = next(iter(inherited.items()))
        new.warn(
            f"it has the name of {old}, so it also takes that one's place on {target!r}, and "
            f"that one no longer runs. Rename it, or if you mean that, add the target {target!r}."
        )


def _with_setter(plain: object, hook: object) -> object:
    """Give the real property the setter and deleter that were attached to its hook.

    In a body with a getter `x` and then `@before def x`, a later `@x.setter` gets the hook.
    """
    if type(plain) is property and isinstance(hook, property):
        return property(plain.fget, hook.fset or plain.fset, hook.fdel or plain.fdel)
    return plain


def _restore_hash(record: ClassRecord, body: Body | None) -> None:
    """Undo the `__hash__ = None` that Python adds beside an `__eq__` that is only a hook."""
    cls = record.owner
    only_hooks = all(method.is_hook for method in record.methods.get("__eq__", ()))
    explicit = body is not None and "__hash__" in body.namespace
    if only_hooks and not explicit and "__eq__" not in cls.__dict__:
        if cls.__dict__.get("__hash__", ABSENT) is None:
            write(cls, "__hash__", ABSENT)


def _assignments(cls: type, body: Body | None) -> list[_Assignment]:
    """List each value that the body gave a name, in source order, even if it was overwritten."""
    pairs = [*(body.overwritten if body else ()), *cls.__dict__.items()]
    assignments = [
        _Assignment(name, value, marks_in(value))
        for name, value in pairs
        if name not in ("__module__", "__doc__")
    ]
    if body is None:
        return assignments
    count = len(assignments)
    visible = {id(mark) for assignment in assignments for mark in assignment.marks}
    for mark in body.marks:
        if id(mark) not in visible and not mark.is_claimed:
            _recover(cls, mark, assignments)
    if len(assignments) > count or body.overwritten:
        # `@x.setter` binds one getter to its name twice.
        last = {
            (each.name, id(each.marks[-1] if each.marks else each.value)): each
            for each in assignments
        }
        assignments = list(last.values())
        _warn_of_overwriting(cls, assignments)
    order = {id(mark): index for index, mark in enumerate(body.marks)}
    return sorted(
        assignments, key=lambda each: order.get(id(each.marks[0]), -1) if each.marks else -1
    )


def _recover(cls: type, mark: Mark, assignments: list[_Assignment]) -> None:
    """Add a mark that another decorator has hidden to the assignment that holds it.

    If no attribute holds it, the mark becomes an assignment of its own. That is refused unless some
    other function has its name.
    """
    name = _mangled(cls, getattr(mark, "__name__", "_"))
    for _, value, marks in sorted(assignments, key=lambda assignment: assignment.name != name):
        if hasattr(type(value), "__get__") and refers_to(value, mark):
            marks.append(mark)
            return
    if not any(key == name and innermost(value) is not None for key, value, _ in assignments):
        raise InvalidMethodError(
            Method(mark.__wrapped__, owner=cls, name=name),
            "another decorator or a later assignment hides it, so it would never run. "
            "Put mcombo's decorator outermost, and give the method a name of its own.",
        )
    assignments.insert(0, _Assignment(name, mark, [mark]))


def _warn_of_overwriting(cls: type, assignments: list[_Assignment]) -> None:
    """Warn of each marked method that a later plain `def` of the same name overwrites."""
    final = {
        each.name: bool(each.marks)
        for each in assignments
        if cls.__dict__.get(each.name) is each.value
    }
    has_metaclass = hasattr(type(cls), "_allows_redefinition")
    for assignment in assignments:
        name, value, marks = assignment
        if not marks or name == "_" or final.get(name, True):
            continue
        if not (has_metaclass and assignment.is_same_name):
            Method(value, owner=cls, name=name).warn(
                f"a later `def {name}` overwrites this method. Give it a name of its own, as in "
                f'@before("{marks[0].declarations[0].target or name}")'
                + ("." if has_metaclass else ", or inherit from Combined."),
            )


def _mangled(owner: object, name: str) -> str:
    """Return the name as Python stores it in a class, where `__check` is `_Order__check`."""
    if name.startswith("__") and not name.endswith("__"):
        return f"_{getattr(owner, '__name__', '').lstrip('_')}{name}"
    return name


def methods_in(
    origin: Origin, attribute: object, marks: list[Mark], seen: set[int]
) -> Iterator[tuple[str, Method]]:
    """Yield a target and a `Method` for each of our decorators on one attribute.

    `seen` has the marks that were met so far, so that an alias of a hook doesn't run a second time.
    """
    name, written = origin.name, marks[-1].__wrapped__
    if name == "__class_getitem__" and type(attribute) is FunctionType:
        attribute = classmethod(attribute)  # as Python would have, had it seen a function
    is_hidden = attribute is not written and innermost(attribute) is not innermost(written)
    for mark in marks:
        is_alias = id(mark) in seen
        seen.add(id(mark))
        mark.claim()
        for declaration in mark.declarations:
            if is_alias and declaration.target is not None:
                continue
            callee = read(attribute, name, declaration, written if is_hidden else None)
            target = _mangled(origin.owner, normalised(declaration.target or "") or name)
            yield target, method_of(declaration, callee, origin)


def check_method(target: str, method: Method) -> None:
    """Refuse a method that can't join this target, and warn of one that calls it by `super()`."""
    method.check_declaration()
    if method.qualifiers in (BEFORE, AFTER) and method.calls_inherited(target):
        method.warn(f"it calls super().{target}(), so the primary runs twice. Delete that call.")
    if target == "__init_subclass__":
        raise InvalidMethodError(
            method,
            "Python reaches __init_subclass__ only through super(), which runs no hooks. "
            "Override it and call super().__init_subclass__() instead.",
        )


def _take_over(record: ClassRecord, old: ClassRecord) -> None:
    """Fill the record of a class that was made from another's `__dict__`.

    `@dataclass(slots=True)` and attrs make a class a second time in that way.
    """
    cls = record.owner
    # attrs repairs `super()` only in the functions that it can see in the class.
    hidden = [getattr(cls.__dict__.get("__init_subclass__"), "displaced", None)]
    hidden += [method.attribute for method in old.all_methods()]
    for slot in record.take_over(old):
        record.slots[slot.name] = Slot(cls, slot.name, slot.original, slot.awaits_host)
        hidden.append(slot.original)
    for attribute in hidden:
        repoint_class_cell(attribute, old.owner, cls)
    _let_go_of(old.owner, [*hidden, *vars(old.owner).values()])


def _let_go_of(first: type, attributes: list[object]) -> None:
    """Keep our attributes from holding alive a class that has been made again.

    From Python 3.14, annotations are read later, by functions that keep the first class's namespace
    in a cell. The second class inherits those functions, so they get a copy with nothing of ours.
    """
    functions = (f for each in attributes for f in layers(each) if type(f) is FunctionType)
    for reader in (each for f in functions for each in (f, getattr(f, "__annotate__", None))):
        cell = cell_of(reader, "__classdict__")
        if cell is not None and cell.cell_contents.get(RECORD) is record_of(first):
            names = vars(first).keys() - {RECORD, "__dict__", "__weakref__"}
            found = {name: original_attribute(first, name) for name in names}
            cell.cell_contents = {k: v for k, v in found.items() if v is not ABSENT}
