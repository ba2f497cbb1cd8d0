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
    """Calls one method. `following` are the methods or forms that its `call_next` runs."""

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
        """Return the form that `call_next` runs, and that a false `when` skips to, or None."""
        method = self.method
        if self.following and (method.callee.takes_next or method.when is not None):
            return chain(self.following)
        return None


class FormCall(Form):
    """Runs a form with new arguments, as if it were a method. Its parts give those arguments."""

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
    """Runs its parts in order, and gives the last value."""


class Prog1(Form):
    """Runs its parts in order, and gives the first value."""


class Enclosed(Form):
    """Runs a form as if it were the call of one method.

    Its steps stay apart from any sequence around it, so its afters see only its own result or
    error.
    """

    def __init__(self, method: Method, form: Form) -> None:
        super().__init__(form)
        self.method = method


class If(Form):
    """Runs its second part if the first gives a true value, and else its third."""


class Variable(Form):
    """Gives the value that a `Let`, a `With` or a `TryExcept` has bound."""


class BindsVariable(Form):
    """A form of two parts, of which the second may use a `Variable` that it binds."""

    def __init__(self, first: object, body: Callable[[Form], object]) -> None:
        if not callable(body) or isinstance(body, Method):
            raise CombinationError(
                f"{body!r} can't be given a value. Pass a function, as in lambda value: form."
            )
        self.variable = Variable()
        super().__init__(first, body(self.variable))


class Let(BindsVariable):
    """Runs its first part, binds the value, and runs its second part."""


class With(BindsVariable):
    """Enters the context manager that its first part gives, and runs its second part inside."""


class TryExcept(BindsVariable):
    """Runs its first part. If that raises, it binds the error and runs its second part."""

    caught: type[BaseException] | tuple[type[BaseException], ...]


class Deferred(Form):
    """Gives a function that evaluates its part."""


class Context(Form):
    """Gives a context manager that evaluates its part, sync or async as it is entered."""


class Pause(Form):
    """Lets the body of the user's `with` statement run, inside a `Context`."""


class TryFinally(Form):
    """Runs its first part, and then its second whatever happened."""


class ShortCircuit(Form):
    """Runs its parts in order, for as long as the last value passes the test `goes_on`.

    `goes_on` is source text with `{}` for the value. `keyword` is `and` or `or`, if Python has an
    operator that does the same.
    """

    def __init__(self, goes_on: str, keyword: str | None, *parts: object) -> None:
        super().__init__(*parts)
        self.goes_on = goes_on
        self.keyword = keyword


class ListOf(Form):
    """Gives a list of its parts' values."""


class Operation(Form):
    """Joins its operands' values by an operator, and names the operand at fault if that fails.

    Each step has the text of a statement about `{total}`, `{function}` and `{values}`, and the
    positions of the operands that it takes. An eager operation runs all its operands before its
    first step.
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
    """Calls a function on its parts' values."""

    def __init__(self, function: UserFunction, *parts: object) -> None:
        super().__init__(*parts)
        self.function = function


class LazyApply(Apply):
    """Calls a function with one iterator, which runs each part when its value is asked for."""


class RunAll(Form):
    """Runs every part, even if some raise, and then raises their errors together."""


class Const(Form):
    def __init__(self, value: object) -> None:
        self.parts = ()
        self.value = value


class Receiver(Form):
    """Gives `self`, or `cls` in a classmethod."""


class Args(Form):
    """Gives the call's positional arguments."""


class Kwargs(Form):
    """Gives the call's keyword arguments."""


class Arg(Form):
    """Gives one argument of the call, by its name or its position."""

    def __init__(self, key: str | int, default: object) -> None:
        self.parts = ()
        self.key = key
        self.has_default = default is not ABSENT
        self.default = default if self.has_default else None


class Supplied(Arg):
    """Gives whether the caller passed one argument."""


class RestOfArgs(Form):
    """Gives the positional arguments from one position on."""

    def __init__(self, start: int) -> None:
        self.parts = ()
        self.start = start


class WithArg(Form):
    """Runs its second part with one argument set to the value of its first."""

    def __init__(self, key: str | int, value: object, body: object) -> None:
        super().__init__(value, body)
        self.key = key


class Function(Form):
    """Calls a combination's own function `(self, *args, **kwargs)`. We can't see what it runs."""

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
    """Whether the method's `call_next` passes on exactly what it is given, as `super()` does.

    That is so for a primary that declares arguments.
    """
    callee = method.callee
    return callee.takes_next and method.takes_arguments and not (method.is_hook or callee.is_bound)


def may_change_the_call(method: Method) -> bool:
    """Whether the method's `call_next` changes some arguments, and passes on the others.

    That is so for an around, and for a primary that declares no arguments.
    """
    return method.callee.takes_next and not (method.callee.yields or starts_a_call(method))


def steps_in(form: Form) -> tuple[list[Form], int]:
    """Flatten nested `progn`s and `prog1`s. Return the steps, and which of them gives the value."""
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
