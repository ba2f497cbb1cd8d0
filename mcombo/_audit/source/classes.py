"""The model's classes: from a `class` statement, from compiled code, or not found."""

from __future__ import annotations

import ast
import functools
from collections.abc import Callable, Iterable, Mapping, Sequence

from mcombo._audit import frameworks
from mcombo._audit.bodies import Function, body_of, decorators_of, path_of
from mcombo._audit.files import names_called_in, sets_attribute
from mcombo._audit.findings import Location, head_of
from mcombo._audit.model import Base, Class, Member, Path, Sort, linearised
from mcombo._audit.source.modules import Modules
from mcombo._audit.source.outlines import with_its_body
from mcombo._audit.source.scopes import AT_THE_END, Binding, Odds, Scope


class Unknown(Class):
    """Stands for any value that we can't follow, since it may be a class."""

    def __init__(self, root: Class, missing_package: str | None = None) -> None:
        super().__init__("", "<unknown>")
        self.mro = (self, root)
        self.missing_package = missing_package
        self._attributes: dict[str, Unknown] = {}

    def attribute(self, name: str) -> Unknown:
        """Return an unknown attribute of this value.

        It is the same object each time, so that a missing base is one class wherever it is named.
        """
        return self._attributes.setdefault(name, Unknown(self.mro[1], self.missing_package))


class NativeClass(Class):
    is_known = True

    def __init__(
        self, module: str, qualified_name: str, bases: Sequence[Class], names: Iterable[str]
    ) -> None:
        super().__init__(module, qualified_name)
        self.bases = bases
        self.mro = [self, *(linearised(bases) or ())]
        self.members = {name: Member(self, name, Sort.NATIVE) for name in names}


class SourceClass(Class):
    is_known = True

    def __init__(
        self,
        binding: Binding,
        bases: Sequence[Sequence[Class]],  # for each expression between the parentheses
        root: Class,
        class_at: Callable[[Path, Scope], Class | None],
        project: Modules,
    ) -> None:
        assert isinstance(binding.meaning, ast.ClassDef)
        self._node, self._source = binding.meaning, binding.scope.module
        super().__init__(self._source.name, binding.scope.prefix + self._node.name)
        self.binding = binding
        self._written = bases
        self._class_at = class_at
        self._project = project
        self._methods: dict[str, Binding] = {}
        self.bases = [cls for each in bases for cls in each] or [root]
        self.mro = [self, *(linearised(self.bases) or Unknown(root).mro)]
        for base in self.bases:
            base.subclasses.append(self)
        metaclasses = [path_of(k.value) for k in self._node.keywords if k.arg == "metaclass"]
        self.may_have_more = any(path[-1:] != ("ABCMeta",) for path in metaclasses) or any(
            name not in frameworks.HARMLESS_DECORATORS for name in decorators_of(self._node)
        )

    def head(self) -> Sequence[Base]:
        texts = [*map(ast.unparse, self._node.bases)]
        if len(texts) != len(self._written) and not getattr(self._node, "type_params", ()):
            return []
        written = [*map(Base, texts, self._written)]
        return written + [Base(ast.unparse(each), ()) for each in self._node.keywords]

    @functools.cached_property
    def where(self) -> Location:
        return head_of(str(self._source.file), self._node)

    @functools.cached_property
    def members(self) -> Mapping[str, Member]:
        found = {}
        if not frameworks.WRITING_INIT.isdisjoint(decorators_of(self._node)):
            found["__init__"] = Member(self, "__init__", Sort.VALUE)
        for written, bindings in self.binding.inner.bindings.items():
            is_private = written.startswith("__") and not written.endswith("__")
            name = f"_{self.name.lstrip('_')}{written}" if is_private else written
            sure = [each for each in bindings if not each.end.arms]
            if made := sure or [b for b in bindings if b.end.odds_from(AT_THE_END) != Odds.NEVER]:
                found[name] = self._member(name, made)
        return found

    def _member(self, name: str, bindings: list[Binding]) -> Member:
        chosen = bindings[0]
        for each in bindings:
            decorators = decorators_of(each.meaning) if isinstance(each.meaning, Function) else []
            if not frameworks.OUR_DECORATORS.isdisjoint(decorators):
                return Member(self, name, Sort.COMBINED)
            if "setter" not in decorators and "deleter" not in decorators:
                chosen = each
        node = chosen.meaning
        if not isinstance(node, Function):
            return Member(self, name, Sort.VALUE)
        self._methods[name] = chosen
        text = "".join(self._source.lines[node.lineno - 1 : node.end_lineno])
        return Member(
            self,
            name,
            Sort.WRITTEN,
            lambda: body_of(with_its_body(node, self._source.lines), node.name),
            functools.partial(head_of, str(self._source.file), node),
            may_go_on="super" in text or f".{node.name}" in text,
        )

    def class_named(self, path: Path, inside: Member) -> Class | None:
        if path == (self.name,):  # whatever took the name later
            return self
        return self._class_at(path, self._methods[inside.name].inner)

    def is_instantiated(self) -> bool:
        return self.name in names_called_in(self._source.text)

    def is_set_by_a_user(self, attribute: str) -> bool:
        texts = (each.text for each in self._project.of_project)
        return any(self.name in text and sets_attribute(text, attribute) for text in texts)

    def is_read_from_outside(self, attribute: str) -> bool:
        return attribute in self._project.attributes_read

    def class_within(self, path: Path) -> Class | None:
        holder = next(self.definitions(path[0]), None)
        owner = holder and holder.owner
        return self._class_at(path, owner.binding.inner) if isinstance(owner, SourceClass) else None

    def text(self) -> str:
        return "\n".join(self._source.lines[self._node.lineno - 1 : self._node.end_lineno])
