"""Forms: what a combination returns to say how its methods run.

Every form compiles for sync and async methods alike. Wherever a form is wanted, a `Method` stands
for a call of it, and a function `(self, *args, **kwargs)` for itself.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from mcombo._combine import nodes as _nodes
from mcombo._combine.nodes import Form
from mcombo._declare.method import Method
from mcombo._errors import CombinationError, NoPrimaryMethodError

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

SELF: Form = _nodes.Receiver()
ARGS: Form = _nodes.Args()
KWARGS: Form = _nodes.Kwargs()


def call(method: Method, next: Iterable[Any] = (), *, args: Any = None, kwargs: Any = None) -> Form:
    """Call a method. Its `call_next` runs `next`; `args` and `kwargs` replace all its arguments."""
    if not isinstance(method, Method):
        raise CombinationError(f"forms.call needs a Method, not {method!r}. Try forms.apply.")
    if isinstance(args, list | tuple):
        args = [_nodes.as_form(each) for each in args]
    elif args is not None:
        args = _nodes.as_form(args)
    if isinstance(kwargs, Mapping):
        kwargs = {name: _nodes.as_form(each) for name, each in kwargs.items()}
    elif kwargs is not None:
        kwargs = _nodes.as_form(kwargs)
    return _nodes.Call(method, tuple(next), args, kwargs)


def chain(items: Iterable[Any]) -> Form:
    """Call the first item, with the rest as its next methods."""
    items = tuple(items)
    if not items:
        raise NoPrimaryMethodError("there is no method to call")
    return _nodes.chain(items)


def progn(*forms: Any) -> Form:
    """Run the forms in order, and give the last value."""
    return _nodes.as_form(forms[0]) if len(forms) == 1 else _nodes.Progn(*forms or [const(None)])


def prog1(first: Any, *forms: Any) -> Form:
    """Run the forms in order, and give the first value."""
    return _nodes.Prog1(first, *forms) if forms else _nodes.as_form(first)


def and_(*forms: Any) -> Form:
    """Python's `and`; True of no forms."""
    return _nodes.ShortCircuit("{}", "and", *forms) if forms else const(True)


def or_(*forms: Any) -> Form:
    """Python's `or`; False of no forms."""
    return _nodes.ShortCircuit("not {}", "or", *forms) if forms else const(False)


def if_(test: Any, then: Any, otherwise: Any = None) -> Form:
    """Run one of two forms. Without `otherwise`, a false test gives None."""
    return _nodes.If(test, then, const(None) if otherwise is None else otherwise)


def apply(function: Callable[..., Any], *forms: Any) -> Form:
    """Call `function` on the forms' values, and await it if it is async."""
    if not callable(function):
        raise CombinationError(f"forms.apply needs a function first, not {function!r}.")
    return _nodes.Apply(function, *forms)


def const(value: object) -> Form:
    """The value itself."""
    return _nodes.Const(value)


def with_(manager: Any, body: Any) -> Form:
    """Run `body` inside the context manager; an async method enters async managers too."""
    return _nodes.With(manager, body)


def try_finally(body: Any, cleanup: Any) -> Form:
    """Run `body`, then `cleanup` whatever happened."""
    return _nodes.TryFinally(body, cleanup)


def arg(name_or_index: str | int, default: object = None) -> Form:
    """One argument of the call. If it wasn't passed: the parameter's default, else `default`."""
    is_index = isinstance(name_or_index, int) and name_or_index >= 0
    if not is_index and not isinstance(name_or_index, str):
        raise CombinationError(f"forms.arg needs a name or an index from 0, not {name_or_index!r}.")
    return _nodes.Arg(name_or_index, default)
