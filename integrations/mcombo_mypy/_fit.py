"""Check each decorated method against its target, and work out the type that callers see."""

from __future__ import annotations

from mypy.checker import TypeChecker
from mypy.constraints import SUPERTYPE_OF, infer_constraints
from mypy.expandtype import expand_type
from mypy.messages import format_type
from mypy.nodes import Context, Decorator, Expression, FuncDef, OverloadedFuncDef, RefExpr, TypeInfo
from mypy.solve import solve_constraints
from mypy.subtypes import find_member, is_subtype
from mypy.typeops import make_simplified_union, map_type_from_supertype
from mypy.types import (
    AnyType,
    CallableType,
    Instance,
    NoneType,
    ProperType,
    Type,
    TypeOfAny,
    UninhabitedType,
    get_proper_type,
)

from mcombo_mypy import _refusals
from mcombo_mypy._arguments import (
    as_call_next,
    by_name_only,
    has_names,
    sources,
    split,
    with_later_names,
)
from mcombo_mypy._declarations import (
    ERROR_CODE,
    Declaration,
    declarations_of,
    fact,
    is_for_pluggy,
    is_hidden,
    joining,
    own_facts,
    written_name,
)
from mcombo_mypy._patterns import targets_of
from mcombo_mypy._results import CHANGE_THE_RESULT, awaited, combined_result


def _resolve(expression: Expression) -> str | None:
    return expression.fullname if isinstance(expression, RefExpr) else None


def check_inherited_hooks(checker: TypeChecker, info: TypeInfo) -> None:
    """Check each base's methods against the targets that they first meet in this class."""
    for base in info.mro[1:]:
        for name, declarations in joining(base).items():
            node = base.names[name].node if name in base.names else None
            is_overridden = not is_hidden(name) and info.get_containing_type_info(name) is not base
            if isinstance(node, Decorator) and not is_overridden:
                Fit(checker, info, node).check_from(base, declarations)


def _first_meet(info: TypeInfo, mixin: TypeInfo, target: str) -> bool:
    """Whether this class is the first to have both the mixin and this definition of the target."""
    home = info.get_containing_type_info(target)
    parents = (each.type for each in info.bases if mixin in each.type.mro)
    return all(parent.get_containing_type_info(target) is not home for parent in parents)


class Fit:
    """Checks one decorated method in one class."""

    def __init__(self, checker: TypeChecker, info: TypeInfo, node: Decorator) -> None:
        self._place: Context = node.func  # of an error
        self._checker = checker
        self._info = info
        self._node = node
        self._name = written_name(node.func)
        self._declarations = declarations_of(node, _resolve)

    def as_callers_see_it(self, decorated: Type) -> Type:
        signature = get_proper_type(decorated)
        if not isinstance(signature, CallableType) or self._node.name != self._name:
            return decorated
        return signature.copy_modified(
            ret_type=self._result(self._info, self._node, signature.ret_type)
        )

    def _result(self, owner: TypeInfo, node: Decorator, own: Type) -> Type:
        operator = fact(owner.mro, "operators", node.name)
        roles = [each.role for each in declarations_of(node, _resolve) if each.target is None]
        if operator not in CHANGE_THE_RESULT or roles not in (["primary"], ["generic"]):
            return own
        if roles == ["generic"] and is_subtype(
            awaited(own) or own, self._checker.named_type("builtins.list")
        ):
            return own  # it is annotated with what callers get
        inherited = self._signature(owner.mro[1:], node.name)
        return combined_result(self._checker, operator, own, inherited and inherited.ret_type)

    def _signature(self, classes: list[TypeInfo], name: str) -> CallableType | None:
        """Return the signature that callers of a method see, or None if it has none or several."""
        owner = next((info for info in classes if name in info.names), None)
        if owner is None:
            return None
        node = owner.names[name].node
        if isinstance(node, OverloadedFuncDef) and node.is_property:
            node = node.items[0]
        if not isinstance(node, FuncDef | Decorator):
            return None
        signature = get_proper_type(node.type)
        if isinstance(node, Decorator) and signature is None:  # mypy hasn't come to it yet
            signature = node.func.type
            if isinstance(signature, CallableType):
                signature = signature.copy_modified(
                    ret_type=self._result(owner, node, signature.ret_type)
                )
        if signature is not None:
            signature = get_proper_type(map_type_from_supertype(signature, self._info, owner))
        return split(signature)[1] if isinstance(signature, CallableType) else None

    def check(self) -> None:
        function, signature = self._node.func, self._node.func.type
        is_for_plugins = is_for_pluggy(self._node)
        if is_for_plugins:  # only now is a marker's type known
            own_facts(self._info)["joining"].pop(self._node.name, None)
        for declaration in self._declarations:
            if declaration.target is None:
                declaration = declaration._replace(target=self._name)
            operator = fact(self._info.mro, "operators", declaration.target or "")
            if problem := _refusals.by_itself(function, declaration, operator):
                self._refuse(declaration, problem)
            elif isinstance(signature, CallableType) and not is_for_plugins:
                for target in targets_of(self._checker, self._info, declaration):
                    # mypy itself checks what kept the target's name, as an override.
                    if target != self._node.name:
                        self._check_against(declaration, signature, target)

    def check_from(self, mixin: TypeInfo, declarations: list[Declaration]) -> None:
        self._place, self._name = self._info.defn, f"{mixin.name}.{self._name}"
        written = self._node.func.type
        signature = written and get_proper_type(map_type_from_supertype(written, self._info, mixin))
        for declaration in declarations:
            for target in targets_of(self._checker, self._info, declaration):
                if isinstance(signature, CallableType) and _first_meet(self._info, mixin, target):
                    self._check_against(declaration, signature, target)

    def _check_against(self, declaration: Declaration, own: CallableType, target: str) -> None:
        wanted, symbol = self._target(target), self._info.get(target)
        if wanted is None:
            return
        node = symbol and symbol.node
        function = node.func if isinstance(node, Decorator) else node
        function = function if isinstance(function, FuncDef) else None
        if fact(self._info.mro, "operators", target) is None:  # where any operand may be async
            if problem := _refusals.with_target(self._node.func, declaration, function, wanted):
                return self._refuse(declaration, f'{problem}: "{target}"')
        self._check_one(declaration, own, target, wanted)

    def _refuse(self, declaration: Declaration, problem: str) -> None:
        message = f'The {declaration.role} method "{self._name}" {problem}'
        self._checker.fail(message, self._place, code=ERROR_CODE)

    def _target(self, name: str) -> CallableType | None:
        """Return the primary's signature, with the names that later ones give its stars."""
        mro = self._info.mro
        first = self._signature(mro, name)
        for start in range(1, len(mro)):
            if first is None or not any(kind.is_star() for kind in first.arg_kinds):
                break
            later = self._signature(mro[start:], name)
            if later and later.arg_kinds and has_names(later):
                first = with_later_names(first, later)
        return first

    def _check_one(
        self, declaration: Declaration, signature: CallableType, target: str, wanted: CallableType
    ) -> None:
        call_next, own = split(_solved(signature, wanted))
        subject = f'{declaration.role} method "{self._name}"'
        if not self._parameters_fit(declaration, own, wanted):
            self._fail(f'The parameters of {subject} don\'t fit "{target}"', wanted, own)
        operator = fact(self._info.mro, "operators", target)
        result = own.ret_type
        if declaration.role == "primary" and operator in CHANGE_THE_RESULT:
            result = combined_result(self._checker, operator, result, wanted.ret_type)
        if _refusals.is_yielding(self._node.func, declaration):
            self._check_yielding(subject, own.ret_type, target, wanted)
        elif declaration.role in ("around", "primary") and not _result_fits(
            result, wanted.ret_type, declaration
        ):
            self._fail(f'The result of {subject} doesn\'t fit "{target}"', wanted.ret_type, result)
        is_like_super = declaration.role != "around" and bool(own.arg_types)
        if call_next is not None and not _next_fits(
            call_next, wanted if is_like_super else as_call_next(own, wanted)
        ):
            self._fail(f'The call_next of {subject} doesn\'t fit "{target}"', wanted, call_next)

    def _check_yielding(self, subject: str, own: Type, target: str, wanted: CallableType) -> None:
        """Check that an around's `yield` and its own result have the type of its target's result.

        If the target is a generator, that type is the generator's return value.
        """
        result = awaited(wanted.ret_type) or wanted.ret_type
        symbol = self._info.get(target)
        node = symbol and symbol.node
        function = node.func if isinstance(node, Decorator) else node
        if isinstance(function, FuncDef) and function.is_generator:
            returns = self._checker.get_generator_return_type(wanted.ret_type, False)
            result = NoneType() if function.is_async_generator else returns
        sent = self._checker.get_generator_receive_type(own, False)
        returned = self._checker.get_generator_return_type(own, False)
        if not is_subtype(result, sent):
            self._fail(f'The yield of {subject} doesn\'t fit "{target}"', result, sent)
        elif not is_subtype(returned, result):
            self._fail(f'The result of {subject} doesn\'t fit "{target}"', result, returned)

    def _parameters_fit(
        self, declaration: Declaration, own: CallableType, wanted: CallableType
    ) -> bool:
        outcome: dict[str, Type] = {}
        if declaration.role == "after":
            result = awaited(wanted.ret_type) or wanted.ret_type
            error = self._checker.named_type("builtins.BaseException")
            outcome = {"result": result, "error": NoneType()}
            if declaration.on in ("error", "always"):
                outcome["result"] = make_simplified_union([result, NoneType()])
                outcome["error"] = (
                    error
                    if declaration.on == "error"
                    else make_simplified_union([error, NoneType()])
                )
        if declaration.role != "primary":
            outcome["this_call"] = Instance(self._checker.lookup_typeinfo("mcombo.Call"), [])
        if "*" in (declaration.target or ""):
            return all(
                theirs is not None and is_subtype(theirs, mine.type)
                for mine, theirs in by_name_only(own, wanted, outcome)
            )
        pairs = list(sources(own, wanted, outcome))
        if pairs and all(
            p.kind.is_positional() and p.name not in wanted.arg_names for p, _ in pairs
        ):
            # It names nothing that the target has, so it gets the call as it was made.
            required = sum(kind.is_required() for kind in wanted.arg_kinds)
            if len(pairs) < required and own.var_arg() is None:
                return False
        return all(
            mine.kind.is_optional() or (declaration.role == "around" and declaration.takes_next)
            if theirs is None
            else is_subtype(theirs.type, mine.type)
            for mine, theirs in pairs
        )

    def _fail(self, problem: str, wanted: Type, given: Type) -> None:
        wanted_text, given_text = (
            format_type(each, self._checker.options) for each in (wanted, given)
        )
        self._checker.fail(
            f"{problem}: expected {wanted_text}, got {given_text}", self._place, code=ERROR_CODE
        )


def _result_fits(result: Type, wanted: Type, declaration: Declaration) -> bool:
    # A primary may be sync among async ones.
    return is_subtype(result, wanted) or (
        declaration.role == "primary" and is_subtype(result, awaited(wanted) or wanted)
    )


def _as_callable(declared: Type | None) -> CallableType | None:
    call: ProperType | None = get_proper_type(declared)
    if isinstance(call, Instance):
        call = get_proper_type(find_member("__call__", call, call, is_operator=True))
    return call if isinstance(call, CallableType) else None


def _solved(signature: CallableType, target: CallableType) -> CallableType:
    """Fill in a generic method's type variables, as `call_next` returns the target's result."""
    variables, call_next = signature.variables, _as_callable(split(signature)[0])
    if not variables:
        return signature
    found: list[Type | None] = [None] * len(variables)
    if call_next is not None:
        constraints = infer_constraints(call_next.ret_type, target.ret_type, SUPERTYPE_OF)
        found, _ = solve_constraints(variables, constraints)
    anything = AnyType(TypeOfAny.special_form)
    values = {
        variable.id: anything
        if value is None or isinstance(get_proper_type(value), UninhabitedType)
        else value
        for variable, value in zip(variables, found, strict=True)
    }
    return expand_type(signature, values).copy_modified(variables=[])


def _next_fits(declared: Type, target: CallableType) -> bool:
    call = _as_callable(declared)
    return call is None or is_subtype(target, call)
