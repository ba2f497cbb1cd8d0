"""Read what a method does from its syntax tree."""

from __future__ import annotations

import ast
import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mcombo._audit.frameworks import HARMLESS_DECORATORS
from mcombo._audit.model import OWN_TYPE, Body, CallArguments, InheritedCall, Path
from mcombo._reflect.bytecode import Fate
from mcombo._reflect.parameters import Parameters

Function = ast.FunctionDef | ast.AsyncFunctionDef
_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)
_NO_CHILDREN = {"ctx", "op", "ops", "id", "attr", "arg", "type_comment"}


def path_of(node: ast.AST) -> Path:
    """Return the parts of a dotted name, or nothing if the node is anything else."""
    names = []
    while type(node) is ast.Attribute:
        names.append(node.attr)
        node = node.value
    return (node.id, *reversed(names)) if type(node) is ast.Name else ()


def decorators_of(node: Function | ast.ClassDef) -> list[str]:
    """Return the last name of each decorator, such as "wraps" for `@functools.wraps(f)`."""
    callees = (each.func if isinstance(each, ast.Call) else each for each in node.decorator_list)
    return [(path_of(each) or ("",))[-1] for each in callees]


class _Step(NamedTuple):
    """A node of the syntax tree, with the way back up to its function."""

    node: ast.AST
    parent: _Step | None
    is_nested: bool  # in a function inside the method


def body_of(function: Function, name: str) -> Body:
    """Read what a function does. `name` is the one that its class has it under."""
    statements = [each for each in function.body if not _is_inert(each)]
    last, decorators = statements[-1] if statements else None, decorators_of(function)
    only_raises = len(statements) == 1 and isinstance(last, ast.Raise)
    body = Body(
        is_empty=not statements
        or (only_raises and "NotImplementedError" in ast.unparse(statements[0]))
        or (
            "abstractmethod" in decorators
            and not any(isinstance(each, ast.Return | ast.Assign) for each in statements)
        ),
        has_source=True,
        parameters=_parameters(function.args).after("staticmethod" not in decorators),
        is_async=isinstance(function, ast.AsyncFunctionDef),
        is_decorated=not HARMLESS_DECORATORS.issuperset(decorators),
        only_raises=isinstance(last, ast.Raise) and not _has(function, ast.Return),
        docstring=ast.get_docstring(function, clean=False) or "",
        return_annotation=ast.unparse(function.returns).strip("'\"") if function.returns else None,
        may_give_none=not _ends(function.body),
    )
    receiver = next((each.arg for each in function.args.posonlyargs + function.args.args), "")
    top = _Step(function, None, False)
    pending = [_Step(each, top, False) for each in reversed(function.body)]
    while pending:
        step = pending.pop()
        _note(body, step, receiver, name)
        node, _, is_nested = step
        is_nested = is_nested or type(node) in _SCOPES
        for name_of_field in () if type(node) is ast.ClassDef else _child_fields(node._fields):
            child = getattr(node, name_of_field)
            for each in reversed(child) if type(child) is list else (child,):
                if isinstance(each, ast.AST) and type(each) is not ast.Constant:
                    pending.append(_Step(each, step, is_nested))
    if "hasattr" in body.calls and body.hides_super:
        body.inherited_calls = [each._replace(is_guarded=True) for each in body.inherited_calls]
    own = [each for each in body.inherited_calls if each.name == name]
    body.only_passes_on = len(statements) == 1 and any(
        each.fate is not Fate.USED and not each.branches for each in own
    )
    return body


@functools.cache
def _child_fields(fields: tuple[str, ...]) -> list[str]:
    return [name for name in reversed(fields) if name not in _NO_CHILDREN]


def _is_inert(statement: ast.stmt) -> bool:
    if isinstance(statement, ast.Return):
        return _is_none(statement.value)
    is_constant = isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
    return is_constant or isinstance(statement, ast.Pass)


def _is_none(value: ast.expr | None) -> bool:
    return value is None or (isinstance(value, ast.Constant) and value.value is None)


def _has(node: ast.AST, kind: type) -> bool:
    return any(isinstance(each, kind) for each in ast.walk(node))


def _ends(block: Sequence[ast.stmt]) -> bool:
    """Whether every way through a block returns or raises."""
    match block[-1] if block else None:
        case ast.Return() | ast.Raise():
            return True
        case ast.If(body=body, orelse=otherwise):
            return _ends(body) and _ends(otherwise)
        case ast.With(body=body) | ast.AsyncWith(body=body):
            return _ends(body)
        case ast.Try(body=body, orelse=otherwise, handlers=handlers):
            return _ends(otherwise or body) and all(_ends(each.body) for each in handlers)
    return False


def _parameters(arguments: ast.arguments) -> Parameters:
    positional = [each.arg for each in arguments.posonlyargs + arguments.args]
    keyword_only = [each.arg for each in arguments.kwonlyargs]
    defaults = [
        *zip(reversed(positional), reversed(arguments.defaults), strict=False),
        *zip(keyword_only, arguments.kw_defaults, strict=True),
    ]
    return Parameters(
        tuple(positional),
        len(arguments.posonlyargs),
        arguments.vararg.arg if arguments.vararg else None,
        tuple(keyword_only),
        arguments.kwarg.arg if arguments.kwarg else None,
        {name: _text(value) for name, value in defaults if value is not None},
    )


def _text(value: ast.expr) -> str:
    """Return the text of a constant or a name. Anything else is never compared, and gives ""."""
    return repr(value.value) if isinstance(value, ast.Constant) else ".".join(path_of(value))


def _note(body: Body, step: _Step, receiver: str, name: str) -> None:
    """Add to `body` what one node of the function shows."""
    node = step.node
    if type(node) is ast.Name:
        body.variables.add(node.id)
        if step.parent and getattr(step.parent.node, "arg", "") is not None:
            body.examined.add(node.id)
    elif type(node) is ast.Attribute:
        _note_attribute(body, step, node, receiver, name)
    elif type(node) is ast.Call:
        called = (
            node.func.attr if type(node.func) is ast.Attribute else getattr(node.func, "id", "")
        )
        if not (step.parent and type(step.parent.node) is ast.Raise):
            body.calls.add(called)
        body.handed_over |= {each.id for each in node.args if type(each) is ast.Name}
        body.sets_anything |= called in ("setattr", "__setattr__", "vars", "__setstate__")
        if _is_super(node) and step.parent and type(step.parent.node) is not ast.Attribute:
            body.hides_super = True
    elif step.is_nested:
        return
    elif type(node) is ast.Return:
        value = node.value.value if isinstance(node.value, ast.Await) else node.value
        if _is_none(value):
            body.may_give_none = True
        elif isinstance(value, ast.Call):
            is_onward = isinstance(value.func, ast.Attribute) and _is_super(value.func.value)
            body.results.append(("super",) if is_onward else path_of(value.func))
        else:
            body.results.append(None)
    elif type(node) is ast.Yield or type(node) is ast.YieldFrom:
        body.is_generator = True


def _is_super(node: ast.AST) -> bool:
    return type(node) is ast.Call and type(node.func) is ast.Name and node.func.id == "super"


def _note_attribute(body: Body, step: _Step, node: ast.Attribute, receiver: str, name: str) -> None:
    holder = node.value
    body.attributes.add(node.attr)
    if type(holder) is ast.Name and holder.id == receiver:
        (body.sets if type(node.ctx) is ast.Store else body.reads).add(node.attr)
        body.sets_anything |= node.attr == "__dict__"
    elif isinstance(holder, ast.Call) and _is_super(holder):
        named = _class_in(holder.args[0], receiver) if holder.args else ()
        is_of_another = len(holder.args) > 1 and path_of(holder.args[1]) != (receiver,)
        if named is None:
            body.hides_super = True
        else:
            call = _inherited_call(step, node.attr, True, named, receiver)
            body.inherited_calls.append(call._replace(is_of_another=is_of_another))
    elif type(node.ctx) is ast.Store:
        body.sets_on_others.add(node.attr)
    elif node.attr == name and (path := path_of(holder))[:1] not in ((), (receiver,)):
        body.inherited_calls.append(_inherited_call(step, name, False, path, receiver))
    elif node.attr == name and step.parent and _first_argument(step.parent.node) == receiver:
        body.hides_super = True  # as in `self.__class__.__bases__[0].save(self)`


def _class_in(first: ast.expr, receiver: str) -> Path | None:
    """Return the class that `super` is given, `OWN_TYPE` for `type(self)`, or None if unknown."""
    path = path_of(first)
    is_type = isinstance(first, ast.Call) and path_of(first.func) == ("type",)
    if path == (receiver, "__class__") or (is_type and _first_argument(first) == receiver):
        return OWN_TYPE
    return path or None


def _first_argument(call: ast.AST) -> str | None:
    first = call.args[0] if isinstance(call, ast.Call) and call.args else None
    return first.id if isinstance(first, ast.Name) else None


def _inherited_call(
    step: _Step, name: str, is_super: bool, path: Path, receiver: str
) -> InheritedCall:
    """Describe one `super().name` or `Base.name`, with its arguments and what surrounds it."""
    line, outer = getattr(step.node, "lineno", 0), step.parent
    assert outer is not None
    branches = [*_branches(step)]
    found = InheritedCall(
        name,
        is_super,
        path,
        line,
        has_receiver=is_super,
        is_guarded=any(map(_catches_attribute_errors, _above(step))),
        branches=tuple((id(at), arm) for at, arm, _ in branches),
        leaves=bool(branches) and _ends(branches[0][2]),
        span=_span_of_statement(step),
    )
    call = outer.node
    if not isinstance(call, ast.Call) or call.func is not step.node:
        return found._replace(fate=Fate.DROPPED) if isinstance(call, ast.Expr) else found
    has_receiver = not is_super and _first_argument(call) == receiver
    arguments = call.args[has_receiver:]
    given = CallArguments(
        tuple(_text(each) for each in arguments if not isinstance(each, ast.Starred)),
        {each.arg: _text(each.value) for each in call.keywords if each.arg},
        any(isinstance(each, ast.Starred) for each in arguments),
        any(each.arg is None for each in call.keywords),
        tuple(_text(each.value) for each in arguments if isinstance(each, ast.Starred)),
    )
    is_awaited = outer.parent is not None and isinstance(outer.parent.node, ast.Await)
    value = outer.parent if is_awaited and outer.parent else outer
    return found._replace(
        given=given,
        fate=Fate.USED if step.is_nested else _fate(value),
        is_awaited=is_awaited,
        is_consumed=_is_consumed(value),
        has_receiver=is_super or has_receiver,
    )


def _span_of_statement(step: _Step) -> range:
    """Return the lines of the statement around a node; of a compound statement, just its head."""
    statement = next(node for node, _ in _above(step) if isinstance(node, ast.stmt))
    block = getattr(statement, "body", None)
    end = block[0].lineno if block else (statement.end_lineno or 0) + 1
    return range(statement.lineno, max(end, statement.lineno + 1))


def _is_consumed(value: _Step) -> bool:
    """Whether the method reads a call's value. Only changing it, as `result.x = 1` does, is not."""
    assert value.parent is not None
    user = value.parent.node
    targets = user.targets if isinstance(user, ast.Assign) else [getattr(user, "target", None)]
    if not isinstance(user, ast.Assign | ast.AnnAssign) or not isinstance(targets[0], ast.Name):
        return not isinstance(user, ast.Expr)
    function, name = [*_above(value)][-1][0], targets[0].id
    changed: list[ast.AST] = []
    for node in ast.walk(function):
        if isinstance(getattr(node, "ctx", None), ast.Store | ast.Del):
            changed.append(node)
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
            changed.append(node.value.func)  # as in `result.update(...)`
    only_changed = {each for node in changed for each in ast.walk(node)}
    uses = (node for node in ast.walk(function) if isinstance(node, ast.Name) and node.id == name)
    return not only_changed.issuperset(uses)


def _above(step: _Step) -> Iterator[tuple[ast.AST, ast.AST]]:
    """Yield each node around this one, innermost first, with the child that leads here."""
    while step.parent is not None:
        yield step.parent.node, step.node
        step = step.parent


def _branches(step: _Step) -> Iterator[tuple[ast.AST, int, Sequence[ast.stmt]]]:
    """Yield each `if`, `try` or `match` around a node, a number for its arm, and that block."""
    for node, child in _above(step):
        if isinstance(node, ast.If) and child is not node.test:
            is_first = child in node.body
            yield node, int(is_first), node.body if is_first else node.orelse
        elif isinstance(node, ast.IfExp) and child is not node.test:
            yield node, int(child is node.body), ()
        elif isinstance(node, ast.Try) and child not in node.finalbody:
            is_handler = isinstance(child, ast.ExceptHandler)
            yield (
                node,
                id(child) if is_handler else 0,
                getattr(child, "body", ()) if is_handler else (),
            )
        elif isinstance(node, ast.Match) and isinstance(child, ast.match_case):
            yield node, id(child), child.body


def _catches_attribute_errors(pair: tuple[ast.AST, ast.AST]) -> bool:
    node, child = pair
    if isinstance(node, ast.Try) and child in node.body:
        caught = [each.type for each in node.handlers]
    elif isinstance(node, ast.With):
        caught = [each.context_expr for each in node.items]
    else:
        return False
    return any(each is None or "AttributeError" in ast.unparse(each) for each in caught)


def _fate(value: _Step) -> Fate:
    assert value.parent is not None
    user = value.parent.node
    if isinstance(user, ast.Expr):
        return Fate.DROPPED
    if isinstance(user, ast.Return):
        return Fate.RETURNED
    if isinstance(user, ast.BoolOp):
        is_last = value.node is user.values[-1]
        return Fate.TESTED if not is_last or _fate(value.parent) is Fate.TESTED else Fate.USED
    is_negated = isinstance(user, ast.UnaryOp) and isinstance(user.op, ast.Not)
    return Fate.TESTED if is_negated or getattr(user, "test", None) is value.node else Fate.USED
