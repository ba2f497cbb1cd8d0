"""Forms: what a combination returns to say how its methods run.

Every form compiles for sync and async methods alike. Wherever a form is wanted, a `Method` stands
for a call of it, and a function `(self, *args, **kwargs)` for itself.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from mcombo._combine import nodes, placeholders
from mcombo._combine.nodes import Form
from mcombo._declare.method import Method
from mcombo._errors import CombinationError, NoPrimaryMethodError
from mcombo._reflect.classes import ABSENT
from mcombo._reflect.wrappers import UserFunction

__all__ = [
    "ARGS",
    "KWARGS",
    "SELF",
    "Form",
    "and_",
    "apply",
    "arg",
    "call",
    "chain",
    "const",
    "context",
    "defer",
    "if_",
    "let",
    "or_",
    "prog1",
    "progn",
    "rest",
    "supplied",
    "try_except",
    "try_finally",
    "with_",
    "with_arg",
    "with_as",
]

SELF: Form = nodes.Receiver()
ARGS: Form = nodes.Args()
KWARGS: Form = nodes.Kwargs()


def call(
    method: Method | Form,
    next: Iterable[object] = (),
    *,
    args: object = None,
    kwargs: object = None,
) -> Form:
    """Call a method, or run a form as if it were one.

    The method's `call_next` runs `next`. `args` and `kwargs` replace all the arguments.
    """
    if not isinstance(method, Method | Form):
        raise CombinationError(f"forms.call needs a Method, not {method!r}. Try forms.apply.")
    is_link, following = next != (), placeholders.in_a_chain(next)
    is_same_call = args is None and kwargs is None
    if isinstance(method, Method):
        following = (*placeholders.behind(method), *following)
        if is_same_call:
            return nodes.call_of(method, following, is_link=is_link)
    elif is_same_call:
        return method
    if isinstance(args, list | tuple):
        args = [nodes.as_form(each) for each in args]
    elif args is not None:
        args = nodes.as_form(args)
    if isinstance(kwargs, Mapping):
        kwargs = {name: nodes.as_form(each) for name, each in kwargs.items()}
    elif kwargs is not None:
        kwargs = nodes.as_form(kwargs)
    if isinstance(method, Form):
        return nodes.FormCall(method, args, kwargs)
    return nodes.MethodCall(method, following, args, kwargs, is_link=is_link)


def chain(items: Iterable[object]) -> Form:
    """Call the first item, with the rest as its next methods."""
    items = placeholders.in_a_chain(items)
    if not items:
        raise NoPrimaryMethodError("there is no method to call")
    return nodes.chain(items)


def progn(*forms: object) -> Form:
    """Run the forms in order, and give the last value."""
    return nodes.as_form(forms[0]) if len(forms) == 1 else nodes.Progn(*forms or [const(None)])


def prog1(first: object, *forms: object) -> Form:
    """Run the forms in order, and give the first value."""
    return nodes.Prog1(first, *forms) if forms else nodes.as_form(first)


def and_(*forms: object) -> Form:
    """Join the forms as Python's `and` does. With no forms, the value is True."""
    return nodes.ShortCircuit("{}", "and", *forms) if forms else const(True)


def or_(*forms: object) -> Form:
    """Join the forms as Python's `or` does. With no forms, the value is False."""
    return nodes.ShortCircuit("not {}", "or", *forms) if forms else const(False)


def if_(test: object, then: object, otherwise: object = None) -> Form:
    """Run one of two forms. Without `otherwise`, a false test gives None."""
    return nodes.If(test, then, const(None) if otherwise is None else otherwise)


def apply(function: UserFunction, *forms: object) -> Form:
    """Call `function` on the forms' values, and await it if it is async."""
    if not callable(function):
        raise CombinationError(f"forms.apply needs a function first, not {function!r}.")
    return nodes.Apply(function, *forms)


def const(value: object) -> Form:
    """Make a form that gives this value."""
    return nodes.Const(value)


def with_(manager: object, body: object) -> Form:
    """Run `body` inside the context manager; an async method enters async managers too."""
    return nodes.With(manager, lambda entered: body)


def with_as(manager: object, body: Callable[[Form], object]) -> Form:
    """Run a form inside a context manager, as `with_` does, and let it use what was entered.

    `body` is given a form for the entered value, and returns the form to run.
    """
    return nodes.With(manager, body)


def let(value: object, body: Callable[[Form], object]) -> Form:
    """Run `value` once. `body` is given a form for its result, and returns the form to run."""
    return nodes.Let(value, body)


def try_except(body: object, exceptions: Any, handler: Callable[[Form], object]) -> Form:
    """Run `body`. `handler` is given a form for the exception, and returns the form to run."""
    classes = exceptions if isinstance(exceptions, tuple) else (exceptions,)
    if not all(isinstance(each, type) and issubclass(each, BaseException) for each in classes):
        raise CombinationError(f"forms.try_except needs exception classes, not {exceptions!r}.")
    form = nodes.TryExcept(body, handler)
    form.caught = exceptions
    return form


def defer(form: object) -> Form:
    """Make a form that gives a function of no arguments, which runs `form` when it is called.

    In an async method, that function is async.
    """
    return nodes.Deferred(form)


def context(body: Callable[[Callable[[object], Form]], object]) -> Form:
    """Make a form that gives a context manager, for `with` or `async with`.

    `body` is given `pause`, and returns the form that runs when the manager is entered. The `with`
    statement's own block runs at `pause(value)`, and gets the value by its `as`.
    """
    return nodes.Context(body(nodes.Pause))


def try_finally(body: object, cleanup: Any) -> Form:
    """Run `body`, then `cleanup` whatever happened."""
    return nodes.TryFinally(body, cleanup)


def _key(name_or_index: str | int) -> str | int:
    is_index = isinstance(name_or_index, int) and name_or_index >= 0
    if not is_index and not isinstance(name_or_index, str):
        raise CombinationError(f"forms.arg needs a name or an index from 0, not {name_or_index!r}.")
    return name_or_index


def arg(name_or_index: str | int, default: object = ABSENT) -> Form:
    """Make a form that gives one argument of the call.

    If the caller left it out, the form gives the parameter's default, or else `default`.
    """
    return nodes.Arg(_key(name_or_index), default)


def supplied(name_or_index: str | int) -> Form:
    """Make a form that says whether the caller passed this argument."""
    return nodes.Supplied(_key(name_or_index), ABSENT)


def rest(start: int = 0) -> Form:
    """Make a form that gives a tuple of the positional arguments, from this index on."""
    if not isinstance(start, int) or start < 0:
        raise CombinationError(f"forms.rest needs an index from 0, not {start!r}.")
    return nodes.RestOfArgs(start)


def with_arg(name_or_index: str | int, value: object, body: object) -> Form:
    """Run `body` with one argument changed to `value`, and the others as they are."""
    return nodes.WithArg(_key(name_or_index), value, body)
