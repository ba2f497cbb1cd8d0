"""Work out which class a name means, across modules. If in doubt, the answer is `Unknown`."""

from __future__ import annotations

import ast
import functools
import sys

from mcombo._audit.bodies import decorators_of, path_of
from mcombo._audit.frameworks import COMPILING_DECORATORS, PASSING_BASES_ON
from mcombo._audit.model import Class, Path
from mcombo._audit.source.bases import Alias, real_bases
from mcombo._audit.source.classes import NativeClass, SourceClass, Unknown
from mcombo._audit.source.interpreter import Compiled, Key
from mcombo._audit.source.modules import Module, Modules, is_compiled_standard
from mcombo._audit.source.scopes import AT_THE_END, Binding, Import, Odds, Point, Scope

Value = Module | Class | Alias
_TYPING = ("typing", "typing_extensions")
_STAND_INS = {"NamedTuple": "tuple"}  # functions that can be bases, and what they become
_TUPLES = ("namedtuple", "NamedTuple")


class Resolver:
    def __init__(self, modules: Modules) -> None:
        self.missing_packages: set[str] = set()
        self.imported_modules: dict[Module, None] = {}  # in which some name was looked for
        self._modules = modules
        self._values: dict[tuple[Binding, str], Value | None] = {}
        self._natives: dict[Key, Class] = {}
        self._scope_of = functools.cache(lambda module: Scope(module, module.tree))
        self._compiled = functools.cache(modules.interpreter.compiled)
        self._missing = functools.cache(self._unknown)
        self._object = self._builtin("object")

    def classes_in(self, module: Module) -> list[Class]:
        values = (self._value_of(each, "") for each in self._scope_of(module).classes())
        classes: list[Class] = [each for each in values if isinstance(each, SourceClass)]
        unknown = {each for cls in classes for each in cls.mro if isinstance(each, Unknown)}
        self.missing_packages |= {each.missing_package for each in unknown if each.missing_package}
        return classes

    def _unknown(self, missing_package: str | None = None) -> Class:
        return Unknown(self._object, missing_package)

    def _builtin(self, name: str) -> Class:
        return self._native(("builtins", name), self._compiled("builtins"))

    def _native(self, key: Key, compiled: Compiled) -> Class:
        if key not in self._natives:
            bases, names = compiled.classes[key]
            self._natives[key] = NativeClass(
                *key, [self._native(b, compiled) for b in bases], names
            )
        return self._natives[key]

    def _in_compiled(self, module: str, name: str) -> Value | None:
        compiled = self._compiled(module)
        if name not in compiled.names:
            return None
        key = compiled.names[name]
        return self._unknown() if key is None else self._native(key, compiled)

    def _in_scope(self, name: str, scope: Scope, at: Point) -> Value | None:
        """Return what a name means at one point of a scope, or None if nothing there binds it.

        A `try` whose value we can follow is taken to succeed.
        """
        bindings = [*scope.bindings.get(name, ()), *scope.bindings.get("*", ())]
        values, fallbacks = set[Value](), set[Value]()
        for binding in sorted(bindings, key=lambda each: each.end.order, reverse=True):
            odds = binding.end.odds_from(at)
            if odds is not Odds.NEVER and (value := self._value_of(binding, name)) is not None:
                (fallbacks if odds is Odds.FALLBACK else values).add(value)
                if odds is Odds.SURELY:
                    break
        values = values or fallbacks
        return self._unknown() if len(values) > 1 else next(iter(values), None)

    def _lookup(self, name: str, scope: Scope, at: Point) -> Value:
        value, is_later = self._in_scope(name, scope, at), False
        while value is None and scope.opener is not None:
            is_later |= scope.is_function
            at, scope = scope.opener.start, scope.opener.scope
            if not scope.is_class:
                where = Point(AT_THE_END.order, at.arms) if is_later else at
                value = self._in_scope(name, scope, where)
        return value or self._in_compiled("builtins", name) or self._from_a_missing_star(scope)

    def _from_a_missing_star(self, scope: Scope) -> Value:
        imports = (each.meaning for each in scope.bindings.get("*", ()))
        modules = (self._module(each, scope) for each in imports if isinstance(each, Import))
        return next((each for each in modules if isinstance(each, Unknown)), self._unknown())

    def _value_of(self, binding: Binding, name: str) -> Value | None:
        meaning = binding.meaning
        key = binding, name if isinstance(meaning, Import) else ""
        if key not in self._values:
            self._values[key] = None  # for imports that go round in a circle
            try:
                self._values[key] = self._meaning_of(binding, name)
            except RecursionError:
                self._values[key] = self._unknown()
        return self._values[key]

    def _meaning_of(self, binding: Binding, name: str) -> Value | None:
        meaning, scope = binding.meaning, binding.scope
        if isinstance(meaning, ast.ClassDef):
            return self._class(binding, meaning)
        if isinstance(meaning, ast.expr):
            return self._evaluate(meaning, scope, binding.start)
        if not isinstance(meaning, Import):
            return self._unknown()
        module = self._module(meaning, scope)
        if meaning.name != "*":
            return self._attribute(module, meaning.name) if meaning.name else module
        if isinstance(module, Module):
            self.imported_modules[module] = None
        if isinstance(module, Module) and self._scope_of(module).exports(name):
            return self._in_module(module, name)
        return None

    def _module(self, statement: Import, scope: Scope) -> Value:
        found = self._modules.named(statement.module, statement.level, scope.module)
        if found is not None or statement.level:
            return found or self._unknown()
        package = statement.module.partition(".")[0]
        top = self._modules.named(package, 0, scope.module)
        is_missing = top is None or (top.folders and not top.file)  # a namespace lacks its part
        is_standard = package in sys.stdlib_module_names  # and so for another platform
        return self._missing(package) if is_missing and not is_standard else self._unknown()

    def _in_module(self, module: Module, name: str) -> Value | None:
        if module.name in _TYPING and name in _STAND_INS:
            return self._builtin(_STAND_INS[name])
        if is_compiled_standard(module):
            return self._in_compiled(module.name, name)
        self.imported_modules[module] = None
        return self._in_scope(name, self._scope_of(module), AT_THE_END)

    def _attribute(self, holder: Value, name: str) -> Value:
        found: Value | None = None
        if isinstance(holder, Unknown) and holder.missing_package:
            found = holder.attribute(name)
        elif isinstance(holder, Module):
            found = self._in_module(holder, name) or self._modules.inside(holder, name)
        elif isinstance(holder, Class) and (member := next(holder.definitions(name), None)):
            if isinstance(member.owner, SourceClass):
                found = self._in_scope(name, member.owner.binding.inner, AT_THE_END)
        return found or self._unknown()

    def _at_path(self, path: Path, scope: Scope, at: Point) -> Value:
        return functools.reduce(self._attribute, path[1:], self._lookup(path[0], scope, at))

    def _class_at(self, path: Path, scope: Scope) -> Class | None:
        value = self._at_path(path, scope, AT_THE_END)
        return value if isinstance(value, Class) else None

    def _evaluate(self, node: ast.expr, scope: Scope, at: Point) -> Value:
        if path := path_of(node):
            return self._at_path(path, scope, at)
        match node:
            case ast.Subscript(value=value):
                holder = self._evaluate(value, scope, at)
                return Alias(holder) if isinstance(holder, Class) else holder
            case ast.IfExp(test=test, body=body, orelse=otherwise):
                if (outcome := scope.module.interpreter.outcome_of(test)) is not None:
                    return self._evaluate(body if outcome else otherwise, scope, at)
            case ast.Call(args=[ast.Constant(value=str(name)), *_]) if _called(node) in _TUPLES:
                made = NativeClass(scope.module.name, name, [self._builtin("tuple")], ["__new__"])
                made.may_have_more = True
                return made
            case ast.Call(args=[first, _, *_]) if scope.module.name == "typing":
                if isinstance(origin := self._evaluate(first, scope, at), Class):
                    return Alias(origin, is_typings_name=True)
        return self._unknown()

    def _class(self, binding: Binding, node: ast.ClassDef) -> Class:
        written: list[Class | Alias] = []
        for base in _spelt_out(node):
            value = self._evaluate(base, binding.scope, binding.start)
            written.append(self._unknown() if isinstance(value, Module) else value)
        if getattr(node, "type_params", ()):
            written.append(Alias(self._generic))
        has_aliases = any(isinstance(each, Alias) for each in written)
        if has_aliases and not COMPILING_DECORATORS.isdisjoint(decorators_of(node)):
            written.append(self._unknown())
        bases = real_bases(written, self._generic if has_aliases else self._object)
        return SourceClass(binding, bases, self._object, self._class_at, self._modules)

    @property
    def _generic(self) -> Class:
        typing = self._modules.named("typing")
        found = typing and self._attribute(typing, "Generic")
        return found if isinstance(found, Class) else self._unknown()


def _called(node: ast.expr) -> str:
    return "".join(path_of(node.func)[-1:]) if isinstance(node, ast.Call) else ""


def _spelt_out(node: ast.ClassDef) -> list[ast.expr]:
    """Return a class statement's bases, looking inside a call such as `with_metaclass(...)`."""
    match node.bases:
        case [ast.Call(args=[_, *bases]) as call] if _called(call) in PASSING_BASES_ON:
            return bases
    return node.bases
