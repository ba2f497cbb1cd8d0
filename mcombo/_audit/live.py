"""Fill the model from live classes. A method's source is read where there is one."""

from __future__ import annotations

import functools
from collections.abc import Collection, Mapping, Sequence
from types import FunctionType

from mcombo._audit.bodies import body_of
from mcombo._audit.files import attributes_read_in, names_called_in, sets_attribute
from mcombo._audit.findings import Location, Sources
from mcombo._audit.model import Base, Body, Class, InheritedCall, Member, Path, Sort
from mcombo._declare.method import non_hooks
from mcombo._declare.records import original_attribute, record_of
from mcombo._reflect.bytecode import does_nothing, lookups_in
from mcombo._reflect.classes import ABSENT, is_immutable, lookup
from mcombo._reflect.super_calls import class_meant
from mcombo._reflect.wrappers import nested_code, written_as


class LiveClasses:
    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self._known: dict[int, LiveClass] = {}

    def of(self, real: type) -> LiveClass:
        for each in () if id(real) in self._known else reversed(real.__mro__):
            if id(each) not in self._known:
                self._known[id(each)] = LiveClass(each, self)
                self._known[id(each)].inherit()
        return self._known[id(real)]

    def examined(self, given: Sequence[type], packages: Collection[str]) -> list[Class]:
        """Return these classes, and those of their bases that are the user's to change."""
        every = (each for real in given for each in self.of(real).mro)
        return [each for each in dict.fromkeys(every) if each.package in packages]


class LiveClass(Class):
    is_known = True

    def __init__(self, real: type, every: LiveClasses) -> None:
        super().__init__(str(getattr(real, "__module__", "")), real.__qualname__)
        self.name = real.__name__
        self._real = real
        self._every = every
        self._functions: dict[str, FunctionType] = {}

    def inherit(self) -> None:
        self.mro = [self, *map(self._every.of, self._real.__mro__[1:])]
        self.bases = [*map(self._every.of, self._real.__bases__)]
        for base in self.bases:
            base.subclasses.append(self)

    def head(self) -> Sequence[Base]:
        written, keywords = self._every.sources.bases_of(self._real)
        if len(written) != len(self.bases):
            written = [base.name for base in self.bases]
        pairs = zip(written, self.bases, strict=True)
        return [Base(text, [base]) for text, base in pairs] + [Base(each, ()) for each in keywords]

    @functools.cached_property
    def where(self) -> Location:
        return self._every.sources.of_class(self._real)

    @functools.cached_property
    def members(self) -> Mapping[str, Member]:
        real, record = self._real, record_of(self._real)
        found = {}
        for name in [*vars(real)]:
            declared = non_hooks(record.methods.get(name, ())) if record else []
            if any(
                m.qualifiers or m.declaration.combination or m.callee.takes_next for m in declared
            ):
                found[name] = Member(self, name, Sort.COMBINED)
                continue
            attribute = declared[0].attribute if declared else original_attribute(real, name)
            if name == "__init_subclass__":
                attribute = getattr(attribute, "displaced", attribute)  # our listener is no method
            if attribute is not ABSENT:
                found[name] = self._member(name, attribute)
        return found

    def _member(self, name: str, attribute: object) -> Member:
        is_method = hasattr(type(attribute), "__get__")
        function = written_as(attribute, name) if is_method else None
        if type(function) is not FunctionType:
            is_native = is_immutable(self._real) or type(attribute).__name__.endswith("_descriptor")
            return Member(self, name, Sort.NATIVE if is_native else Sort.VALUE)
        code, sources = function.__code__, self._every.sources
        is_written_here = code.co_name == "<lambda>" or (
            name.endswith(code.co_name) and self._holder_of(function) in (self.name, "")
        )
        if not is_written_here or (
            code.co_filename == "<string>" and code.co_qualname.startswith("__create_fn__")
        ):
            return Member(self, name, Sort.VALUE)
        self._functions[name] = function
        names = {each for inner in nested_code(code) for each in inner.co_names}
        return Member(
            self,
            name,
            Sort.WRITTEN,
            functools.partial(self._body, name, function),
            functools.partial(sources.of_function, function),
            may_go_on="super" in names or name in names,
        )

    @staticmethod
    def _holder_of(function: FunctionType) -> str:
        """Return the name of the class whose body has the function's `def`, or "" if none has."""
        holder = function.__code__.co_qualname.rpartition(".")[0].rpartition(".")[2]
        return "" if holder == "<locals>" else holder

    def _body(self, name: str, function: FunctionType) -> Body:
        node = self._every.sources.definition_of(function)
        if node is not None:
            return body_of(node, node.name)
        return Body(
            [
                InheritedCall(
                    name, each.is_super, each.path[:1] if each.is_super else each.path, each.line
                )
                for each in lookups_in(function, name)
            ],
            is_empty=does_nothing(function),
        )

    def class_named(self, path: Path, inside: Member) -> Class | None:
        function = self._functions[inside.name]
        real = class_meant(function, path, ()) or class_meant(function, path, self._real.__mro__)
        return None if real is None else self._every.of(real)

    def is_instantiated(self) -> bool:
        return self.name in names_called_in(self._every.sources.text(self.where.file))

    def is_set_by_a_user(self, attribute: str) -> bool:
        return sets_attribute(self._every.sources.text(self.where.file), attribute)

    def is_read_from_outside(self, attribute: str) -> bool:
        return attribute in attributes_read_in(self._every.sources.text(self.where.file))

    def class_within(self, path: Path) -> Class | None:
        found: object = self._real
        for name in path:
            found = lookup(found, name) if isinstance(found, type) else None
        return self._every.of(found) if isinstance(found, type) else None

    def text(self) -> str | None:
        return self._every.sources.text_of_class(self._real)
