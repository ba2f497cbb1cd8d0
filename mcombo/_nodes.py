"""The tree that forms are made of: what a combination returns and the compiler reads."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from mcombo._errors import CombinationError
from mcombo._method import Method


class Form:
    """A piece of a combined method. Make one with the functions in `mcombo.forms`."""

    def __init__(self, *parts: object) -> None:
        self.parts = tuple(map(as_form, parts))


class Call(Form):
    def __init__(
        self,
        method: Method,
        following: Sequence[Any] = (),
        args: Sequence[Form] | Form | None = None,
        kwargs: Mapping[str, Form] | Form | None = None,
    ) -> None:
        self.method = method
        self.following = following
        self.args = args
        self.kwargs = kwargs
        self.replaces_arguments = args is not None or kwargs is not None
        self.parts = ()
        if self.replaces_arguments:
            self.parts = (
                *((args,) if isinstance(args, Form) else args or ()),
                *((kwargs,) if isinstance(kwargs, Form) else (kwargs or {}).values()),
            )

    def next_form(self) -> Form | None:
        """What `call_next` runs, or a false `when` skips to."""
        method = self.method
        if self.following and (method.takes_next or method.when is not None):
            return chain(self.following)
        return None


class Progn(Form):
    pass


class Prog1(Form):
    pass


class If(Form):
    pass


class With(Form):
    pass


class TryFinally(Form):
    pass


class ShortCircuit(Form):
    """Evaluates parts while `goes_on` holds of the last value; `keyword` is Python's own way."""

    def __init__(self, goes_on: str, keyword: str | None, *parts: object) -> None:
        super().__init__(*parts)
        self.goes_on = goes_on
        self.keyword = keyword


class Display(Form):
    """A Python expression over the parts' values, written by `spell`."""

    def __init__(self, spell: Callable[[list[str]], str], *parts: object) -> None:
        super().__init__(*parts)
        self.spell = spell


class Apply(Form):
    def __init__(self, function: Callable[..., Any], *parts: object) -> None:
        super().__init__(*parts)
        self.function = function


class LazyApply(Apply):
    """The function gets one iterator, which evaluates each part on demand."""


class RunAll(Form):
    """Evaluates every part whatever they raise, then raises what they did."""


class Const(Form):
    def __init__(self, value: object) -> None:
        self.parts = ()
        self.value = value


class Receiver(Form):
    pass


class Args(Form):
    pass


class Kwargs(Form):
    pass


class Arg(Form):
    def __init__(self, key: str | int, default: object) -> None:
        self.parts = ()
        self.key = key
        self.default = default


class Function(Form):
    """A function `(self, *args, **kwargs)`, whose calls we can't see."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.parts = ()
        self.function = function


def as_form(value: object) -> Form:
    if isinstance(value, Form):
        return value
    if isinstance(value, Method):
        return Call(value)
    if callable(value):
        return Function(value)
    raise CombinationError(
        f"{value!r} is not a form. Build one with mcombo.forms; a value needs forms.const()."
    )


def chain(items: Sequence[Any]) -> Form:
    first = items[0]
    return Call(first, items[1:]) if isinstance(first, Method) else as_form(first)


def walk(form: Form) -> Iterator[tuple[Form, bool, int]]:
    """Each node that can run, whether it gets the caller's arguments, and its `call_next` depth."""
    pending = [(form, True, 0)]
    while pending:
        node, as_called, depth = pending.pop()
        if type(node) is Call:
            yield node, as_called and not node.replaces_arguments, depth
            following = node.next_form()
            if following is not None:
                pending.append((following, as_called and not node.replaces_arguments, depth + 1))
        else:
            yield node, as_called, depth
        if node.parts:
            pending += [(part, as_called, depth) for part in reversed(node.parts)]
