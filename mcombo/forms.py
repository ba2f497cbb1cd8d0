"""Forms: what a combination returns to say how its methods run.

Every form compiles for sync and async methods alike. Wherever a form is wanted, a `Method` stands
for a call of it, and a function `(self, *args, **kwargs)` for itself.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from mcombo._combine import nodes
from mcombo._combine.nodes import Form
from mcombo._declare.method import Method
from mcombo._errors import CombinationError, NoPrimaryMethodError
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
    "if_",
    "or_",
    "prog1",
    "progn",
    "try_finally",
    "with_",
]

SELF: Form = nodes.Receiver()
ARGS: Form = nodes.Args()
KWARGS: Form = nodes.Kwargs()


def call(
    method: Method, next: Iterable[object] = (), *, args: object = None, kwargs: object = None
) -> Form:
    """Call a method. Its `call_next` runs `next`; `args` and `kwargs` replace all its arguments."""
    if not isinstance(method, Method):
        raise CombinationError(f"forms.call needs a Method, not {method!r}. Try forms.apply.")
    if args is None and kwargs is None:
        return nodes.call_of(method, tuple(next))
    if isinstance(args, list | tuple):
        args = [nodes.as_form(each) for each in args]
    elif args is not None:
        args = nodes.as_form(args)
    if isinstance(kwargs, Mapping):
        kwargs = {name: nodes.as_form(each) for name, each in kwargs.items()}
    elif kwargs is not None:
        kwargs = nodes.as_form(kwargs)
    return nodes.Call(method, tuple(next), args, kwargs)


def chain(items: Iterable[object]) -> Form:
    """Call the first item, with the rest as its next methods."""
    items = tuple(items)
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
    """Python's `and`; True of no forms."""
    return nodes.ShortCircuit("{}", "and", *forms) if forms else const(True)


def or_(*forms: object) -> Form:
    """Python's `or`; False of no forms."""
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
    """The value itself."""
    return nodes.Const(value)


def with_(manager: object, body: object) -> Form:
    """Run `body` inside the context manager; an async method enters async managers too."""
    return nodes.With(manager, body)


def try_finally(body: object, cleanup: Any) -> Form:
    """Run `body`, then `cleanup` whatever happened."""
    return nodes.TryFinally(body, cleanup)


def arg(name_or_index: str | int, default: object = None) -> Form:
    """One argument of the call. If it wasn't passed: the parameter's default, else `default`."""
    is_index = isinstance(name_or_index, int) and name_or_index >= 0
    if not is_index and not isinstance(name_or_index, str):
        raise CombinationError(f"forms.arg needs a name or an index from 0, not {name_or_index!r}.")
    return nodes.Arg(name_or_index, default)
