"""The tree that forms are made of: what a combination returns and the compiler reads."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from mcombo._declare.method import Method
from mcombo._errors import CombinationError
from mcombo._reflect.classes import ABSENT
from mcombo._reflect.wrappers import UserFunction


class Form:
    """A piece of a combined method. Make one with the functions in `mcombo.forms`."""

    def __init__(self, *parts: object) -> None:
        self.parts = tuple(map(as_form, parts))


class MethodCall(Form):
    def __init__(
        self,
        method: Method,
        following: Sequence[object] = (),
        args: Sequence[Form] | Form | None = None,
        kwargs: Mapping[str, Form] | Form | None = None,
        *,
        is_link: bool = True,
    ) -> None:
        self.method = method
        self.following = following
        self.is_link = is_link  # it heads a chain, in which later methods would only be its next
        self.args = args
        self.kwargs = kwargs
        self.replaces_arguments = args is not None or kwargs is not None
        self.parts = _argument_parts(args, kwargs) if self.replaces_arguments else ()

    def next_form(self) -> Form | None:
        """What `call_next` runs, or a false `when` skips to."""
        method = self.method
        if self.following and (method.callee.takes_next or method.when is not None):
            return chain(self.following)
        return None


class FormCall(Form):
    """Runs a form as if on another call. Its parts are that call's arguments."""

    def __init__(
        self,
        body: Form,
        args: Sequence[Form] | Form | None,
        kwargs: Mapping[str, Form] | Form | None,
    ) -> None:
        self.body = body
        self.args = args
        self.kwargs = kwargs
        self.parts = _argument_parts(args, kwargs)


def _argument_parts(
    args: Sequence[Form] | Form | None, kwargs: Mapping[str, Form] | Form | None
) -> tuple[Form, ...]:
    return (
        *((args,) if isinstance(args, Form) else args or ()),
        *((kwargs,) if isinstance(kwargs, Form) else (kwargs or {}).values()),
    )


class Progn(Form):
    pass


class Prog1(Form):
    pass


class Enclosed(Form):
    """A form that stands for a call of one method, and is no part of the sequence around it."""

    def __init__(self, method: Method, form: Form) -> None:
        super().__init__(form)
        self.method = method


class If(Form):
    pass


class Variable(Form):
    pass


class BindsVariable(Form):
    """Its last part may use a variable, which holds what the first part gave."""

    def __init__(self, first: object, body: Callable[[Form], object]) -> None:
        if not callable(body) or isinstance(body, Method):
            raise CombinationError(
                f"{body!r} can't be given a value. Pass a function, as in lambda value: form."
            )
        self.variable = Variable()
        super().__init__(first, body(self.variable))


class Let(BindsVariable):
    pass


class With(BindsVariable):
    pass


class TryExcept(BindsVariable):
    caught: type[BaseException] | tuple[type[BaseException], ...]


class Deferred(Form):
    """Gives a function that evaluates its part."""


class Context(Form):
    """Gives a context manager that evaluates its part, sync or async as it is entered."""


class Pause(Form):
    """Where the body of the `with` statement runs, inside a `Context`."""


class TryFinally(Form):
    pass


class ShortCircuit(Form):
    """Evaluates parts while `goes_on` holds of the last value; `keyword` is Python's own way."""

    def __init__(self, goes_on: str, keyword: str | None, *parts: object) -> None:
        super().__init__(*parts)
        self.goes_on = goes_on
        self.keyword = keyword


class ListOf(Form):
    """Gives a list of its parts' values."""


class Operation(Form):
    """An operator at work on its operands' values, which names the operand if it fails.

    Each step is a statement about `{total}`, `{function}` and `{values}`, with the operands that
    it takes. An eager one has every value before its first step.
    """

    def __init__(
        self,
        operands: Sequence[Form],
        steps: Sequence[tuple[str, Sequence[int]]],
        function: UserFunction | None = None,
        is_eager: bool = True,
    ) -> None:
        super().__init__(*operands)
        self.steps = steps
        self.function = function
        self.is_eager = is_eager


class Apply(Form):
    def __init__(self, function: UserFunction, *parts: object) -> None:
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
        self.has_default = default is not ABSENT
        self.default = default if self.has_default else None


class Supplied(Arg):
    pass


class RestOfArgs(Form):
    def __init__(self, start: int) -> None:
        self.parts = ()
        self.start = start


class WithArg(Form):
    """Evaluates its second part with one argument set to its first."""

    def __init__(self, key: str | int, value: object, body: object) -> None:
        super().__init__(value, body)
        self.key = key


class Function(Form):
    """A function `(self, *args, **kwargs)`, whose calls we can't see."""

    def __init__(self, function: UserFunction) -> None:
        self.parts = ()
        self.function = function


def as_form(value: object) -> Form:
    if isinstance(value, Form):
        return value
    if isinstance(value, Method):
        return call_of(value, is_link=False)
    if callable(value):
        return Function(value)
    raise CombinationError(
        f"{value!r} is not a form. Build one with mcombo.forms; a value needs forms.const()."
    )


def call_of(method: Method, following: Sequence[object] = (), *, is_link: bool = True) -> Form:
    expand = method.origin.expand
    return as_form(expand(following)) if expand else MethodCall(method, following, is_link=is_link)


def chain(items: Sequence[object]) -> Form:
    first = items[0]
    return call_of(first, items[1:]) if isinstance(first, Method) else as_form(first)


def starts_a_call(method: Method) -> bool:
    """A primary's `call_next` is like `super()`: it passes on exactly what it is given."""
    callee = method.callee
    return callee.takes_next and method.takes_arguments and not (method.is_hook or callee.is_bound)


def may_change_the_call(method: Method) -> bool:
    """An around's `call_next` takes some arguments, and passes on the others as they were."""
    return method.callee.takes_next and not (method.callee.yields or starts_a_call(method))


def steps_in(form: Form) -> tuple[list[Form], int]:
    """The forms that nested `progn`s and `prog1`s run in turn, and which one gives the value."""
    steps: list[Form] = []
    value, pending = 0, [(form, True)]
    while pending:
        node, gives_value = pending.pop()
        if type(node) is Progn or type(node) is Prog1:
            chosen = 0 if type(node) is Prog1 else len(node.parts) - 1
            pending += [(p, gives_value and i == chosen) for i, p in enumerate(node.parts)][::-1]
        else:
            value = len(steps) if gives_value else value
            steps.append(node)
    return steps, value
