"""Before mypy reads a class body, give the same-name methods names of their own.

It then checks each body as usual, and sees the primary under the real name.
"""

from __future__ import annotations

import hashlib
from collections import Counter

from mypy.nodes import (
    MDEF,
    AssignmentStmt,
    CallExpr,
    Decorator,
    Expression,
    ExpressionStmt,
    FuncDef,
    IntExpr,
    MemberExpr,
    NameExpr,
    OverloadedFuncDef,
    Statement,
    SymbolTableNode,
    TempNode,
    TypeInfo,
    Var,
    get_member_expr_fullname,
)
from mypy.plugin import ClassDefContext
from mypy.server.trigger import make_wildcard_trigger
from mypy.types import AnyType, TypeOfAny

from mcombo_mypy._declarations import (
    AUXILIARY,
    ERROR_CODE,
    Declaration,
    declarations_of,
    fact,
    hidden_name,
    is_hidden,
    joining,
    own_facts,
    written_name,
)
from mcombo_mypy._results import CHANGE_THE_RESULT, OPERATORS

_Definition = FuncDef | Decorator
CHECKPOINT = "__sizeof__"  # of an int
_METACLASS = "mcombo.CombinedMeta"


def function_of(definition: _Definition) -> FuncDef:
    return definition.func if isinstance(definition, Decorator) else definition


def definitions_in(statement: Statement) -> list[_Definition]:
    if isinstance(statement, OverloadedFuncDef):  # the parser's guess at any repeated name
        return list(statement.unanalyzed_items)
    return [statement] if isinstance(statement, FuncDef | Decorator) else []


class ClassBody:
    """One class's statements, before mypy has analysed them."""

    def __init__(self, context: ClassDefContext) -> None:
        self._context = context
        self._info = context.cls.info
        self._body = context.cls.defs.body
        self._declared = {
            definition: declarations_of(definition, self._resolve)
            for statement in self._body
            for definition in definitions_in(statement)
        }

    def decorated(self) -> list[Decorator]:
        """Return the definitions that carry one of our decorators."""
        return [
            each for each, found in self._declared.items() if found and isinstance(each, Decorator)
        ]

    def rewrite(self) -> None:
        """Note what our decorators say, and rename the definitions that callers never see."""
        self._record_facts()
        by_name: dict[str, list[_Definition]] = {}
        for definition in self._declared:
            by_name.setdefault(written_name(function_of(definition)), []).append(definition)
        for name, definitions in by_name.items():
            self._check_plain(name, definitions)
            if any(each.name != name for each in definitions):
                continue  # mypy goes over a class again when it had to wait for some name
            if len(definitions) == 1 or self._has_metaclass():
                self._hide(name, definitions)
        self._body[:] = [each for statement in self._body for each in _regrouped(statement)]
        self._allow_turning_off()
        self._record_joining()
        self._inform_the_daemon()

    def _record_joining(self) -> None:
        for node in self.decorated():
            name = written_name(node.func)
            found = [
                list(each._replace(target=name) if each.target is None else each)
                for each in self._declared[node]
                if each.role in (*AUXILIARY, "primary") and (each.target or is_hidden(node.name))
            ]
            if found:
                own_facts(self._info)["joining"][node.name] = found

    def _inform_the_daemon(self) -> None:
        """Have `dmypy` look at the class again whenever a member of it or of a base changes.

        Any base may gain a hook, and any method may come to match a pattern.
        """
        api, info = self._context.api, self._info
        for base in info.mro[:-1]:
            trigger = make_wildcard_trigger(base.fullname)
            api.add_plugin_dependency(trigger)
            for node in self.decorated():
                api.add_plugin_dependency(trigger, f"{info.fullname}.{node.name}")
        # It compares members, and not what their decorators were told. So one member's name says.
        said = [each for found in self._declared.values() for each in found]
        if said and not self._is_protocol():  # whose implementers would need that member too
            name = hidden_name("declared", hashlib.sha256(repr(said).encode()).hexdigest()[:16])
            variable = Var(name, AnyType(TypeOfAny.special_form))
            variable.info, variable._fullname = info, f"{info.fullname}.{name}"
            info.names[name] = SymbolTableNode(MDEF, variable, plugin_generated=True)

    def _is_protocol(self) -> bool:
        """Whether the class is a `Protocol`. mypy sets its own flag only after it calls us."""
        bases = (getattr(each, "base", each) for each in self._context.cls.removed_base_type_exprs)
        return any((self._resolve(each) or "").endswith(".Protocol") for each in bases)

    def add_checkpoint(self) -> CallExpr | None:
        """Append a harmless call to the body, if the class inherits hooks, and return it.

        mypy has no hook for checking a whole class. It does have one for a call, so the inherited
        hooks are checked when it comes to this one.
        """
        if not any(joining(base) for base in self._info.mro[1:]):
            return None
        last = self._body[-1] if self._body else None
        call = last.expr if isinstance(last, ExpressionStmt) else None
        if isinstance(call, CallExpr) and getattr(call.callee, "name", "") == CHECKPOINT:
            return call  # from an earlier pass
        call = CallExpr(MemberExpr(IntExpr(0), CHECKPOINT), [], [], [])
        self._body.append(ExpressionStmt(call))
        for each in call, call.callee, self._body[-1]:
            each.set_line(self._context.cls)
        return call

    def _lookup(self, expression: Expression | None) -> object:
        name = expression.name if isinstance(expression, NameExpr) else None
        if isinstance(expression, MemberExpr):
            name = get_member_expr_fullname(expression)
        if name is None:
            return None
        symbol = self._context.api.lookup_qualified(name, self._context.cls, suppress_errors=True)
        return symbol and symbol.node

    def _resolve(self, expression: Expression) -> str | None:
        return getattr(self._lookup(expression), "fullname", None)

    def _has_metaclass(self) -> bool:
        inherited = (base.declared_metaclass for base in self._info.mro)
        metaclasses = [self._lookup(self._context.cls.metaclass), *(m.type for m in inherited if m)]
        return any(isinstance(each, TypeInfo) and each.has_base(_METACLASS) for each in metaclasses)

    def _record_facts(self) -> None:
        for definition, declarations in self._declared.items():
            function = function_of(definition)
            for declaration in declarations:
                facts, name = own_facts(self._info), written_name(function)
                target = name if declaration.target is None else declaration.target
                if declaration.target is not None:
                    facts["named"][name] = True
                if declaration.combination:
                    facts["operators"][target] = declaration.combination
                if declaration.plain is not None:
                    facts["plain"][target] = declaration.plain
                if declaration.role == "generic":
                    function.is_mypy_only = True  # its body never runs, so it may be empty

    def _same_name(self, definition: _Definition) -> Declaration | None:
        return next((each for each in self._declared[definition] if each.target is None), None)

    def _is_plain(self, definition: _Definition) -> bool:
        """Whether a definition has no decorator of ours, and is no abstract method or setter."""
        decorators = definition.original_decorators if isinstance(definition, Decorator) else []
        names = {getattr(each, "name", "") for each in decorators}
        return not self._declared[definition] and names.isdisjoint(
            {"abstractmethod", "setter", "deleter"}
        )

    def _check_plain(self, name: str, definitions: list[_Definition]) -> None:
        operator = fact(self._info.mro, "operators", name)
        if operator in OPERATORS and fact(self._info.mro, "plain", name) in (None, "error"):
            for definition in filter(self._is_plain, definitions):
                self._context.api.fail(
                    f'"{name}" is combined by "{operator}", so a plain def has no place in it. '
                    f'Mark it @primary("{operator}")',
                    definition,
                    code=ERROR_CODE,
                )

    def _hide(self, name: str, definitions: list[_Definition]) -> None:
        """Rename all the definitions of a name, except the one that callers should see."""
        is_inherited = any(name in base.names for base in self._info.mro[1:])
        changes_result = fact(self._info.mro, "operators", name) in CHANGE_THE_RESULT
        declared = {each: found for each in definitions if (found := self._same_name(each))}
        plain = [each for each in definitions if self._is_plain(each)]
        generics = [each for each, found in declared.items() if found.role == "generic"]
        primaries = [
            each
            for each, found in declared.items()
            if found.role not in (*AUXILIARY, "generic")
            and not (is_inherited and self._leaves_parameters_out(each, name))
        ]
        if generics or (changes_result and (is_inherited or primaries)):
            for each in plain:  # all to one name, so that two of them are still a redefinition
                _rename(each, hidden_name(name, "plain"))
            plain = []
        primaries.sort(key=lambda each: -len(_parameters_of(each)))
        shown = (*generics, *plain, *primaries, None)[0]
        counts: Counter[str] = Counter()
        for definition, declaration in declared.items():
            if definition is not shown:
                counts[declaration.role] += 1
                number = counts[declaration.role]
                _rename(
                    definition,
                    hidden_name(name, declaration.role + (str(number) if number > 1 else "")),
                )

    def _leaves_parameters_out(self, definition: _Definition, name: str) -> bool:
        """Whether a primary takes only some of the parameters of the method that it inherits.

        Callers then go by the inherited one.
        """
        node = next(base.names[name].node for base in self._info.mro[1:] if name in base.names)
        own = _parameters_of(definition)
        if not isinstance(node, FuncDef | Decorator):
            return not own
        is_operand = fact(self._info.mro, "operators", name) is not None
        return own < _parameters_of(node) and (is_operand or not own)

    def _allow_turning_off(self) -> None:
        """Keep mypy from reporting `hook = None` as a bad override."""
        for statement in self._body:
            if (
                isinstance(statement, AssignmentStmt)
                and isinstance(target := statement.lvalues[0], NameExpr)
                and isinstance(statement.rvalue, NameExpr)
                and statement.rvalue.name == "None"
                and fact(self._info.mro[1:], "named", target.name)
            ):
                statement.rvalue = TempNode(
                    AnyType(TypeOfAny.special_form), context=statement.rvalue
                )


def _parameters_of(definition: _Definition) -> set[object]:
    """Return a definition's parameters by name, or by position where mypy keeps no name."""
    names = function_of(definition).arg_names[1:]
    return {name or index for index, name in enumerate(names) if name != "call_next"}


def _rename(definition: _Definition, name: str) -> None:
    function_of(definition)._name = name
    if isinstance(definition, Decorator):
        definition.var._name = name


def _regrouped(statement: Statement) -> list[Statement]:
    """Take the renamed definitions out of what the parser took for overloads."""
    definitions = definitions_in(statement)
    if len(definitions) < 2 or not any(is_hidden(each.name) for each in definitions):
        return [statement]
    hidden: list[Statement] = [each for each in definitions if is_hidden(each.name)]
    rest = [each for each in definitions if not is_hidden(each.name)]
    if len(rest) > 1 and isinstance(rest[0], Decorator):
        return [OverloadedFuncDef(list(rest)), *hidden]
    return [*rest, *hidden]
