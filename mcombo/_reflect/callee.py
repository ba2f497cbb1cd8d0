"""`Callee`: what mcombo needs to know about a class attribute in order to call it."""

from __future__ import annotations

from collections.abc import Sequence
from types import FunctionType
from typing import Any, NamedTuple

from mcombo._reflect.attributes import Kind, function_in, invoker, is_copied_descriptor, kind_of
from mcombo._reflect.binding import ArgumentRule
from mcombo._reflect.bytecode import NextCall, uses_of_call_next
from mcombo._reflect.descriptors import function_in_descriptor
from mcombo._reflect.forwarding import with_names_behind_stars
from mcombo._reflect.parameters import (
    ANY_CALL,
    Parameters,
    callable_parameters,
    has_renaming_wrapper,
    parameters_of,
)
from mcombo._reflect.styles import CallStyle, hidden_style_of, style_of
from mcombo._reflect.this_call import CallMaker
from mcombo._reflect.wrappers import UserFunction, innermost, is_undecorated


class Callee(NamedTuple):
    """A class attribute, with its kind, style and parameters, and a function that runs it."""

    attribute: object  # as the class stores it
    kind: Kind
    function: UserFunction  # the attribute, less `classmethod` or `property`
    written: object  # the same, unless a decorator without `functools.wraps` hides it
    invoke: UserFunction  # runs it, given the receiver first
    style: CallStyle
    hidden_style: CallStyle  # of the function under its decorators
    all_parameters: Parameters | None  # None if there is no telling
    parameters: Parameters  # less the receiver and `call_next`
    takes_next: bool
    is_undecorated: bool  # so its code tells the truth about it
    is_called_by_name: bool = False
    yields: bool = False  # an around whose `yield` stands for `call_next()`
    is_bound: bool = False  # an adapter's function, which gets no receiver
    target: CallMaker | None = None  # where a combination's own code calls this
    replaced: Callee | None = None  # the hook that it passes its arguments on to

    @property
    def next_is_keyword(self) -> bool:
        every = self.all_parameters
        if self.replaced is not None and not (every and every.has("call_next")):
            return self.replaced.next_is_keyword
        return every is not None and "call_next" in every.keyword_only

    @property
    def hides_its_arguments(self) -> bool:
        """Whether its parameters are unknown, or a decorator takes others than it does."""
        every = self.all_parameters
        return every is None or (
            not self.is_undecorated and has_renaming_wrapper(self.function, every)
        )

    @property
    def rule(self) -> ArgumentRule:
        if self.is_bound:
            return ArgumentRule.BY_KEYWORD
        if self.replaced is not None:
            return self.replaced.rule
        if self.is_undecorated:
            return ArgumentRule.PLAINLY
        return ArgumentRule.UNSEEN if self.hides_its_arguments else ArgumentRule.DECORATED

    @property
    def uses_of_call_next(self) -> tuple[NextCall | None, ...]:
        """Its uses of `call_next`. Under a decorator they are unknown, which gives None."""
        return uses_of_call_next(self.function) if self.is_undecorated else (None,)

    @property
    def is_abstract(self) -> bool:
        return getattr(self.function, "__isabstractmethod__", False) is True

    def forwarding_to(self, replaced: Callee) -> Callee:
        """Return this override of a hook, changed to get the arguments that the hook would get.

        It is for an override or a spy that only passes its stars on:

            def check(self, *args, **kwargs):
                super().check(*args, **kwargs)  # the base's `check` takes just `user`
        """
        own, theirs = self.parameters, replaced.parameters
        if own.var_positional and own.var_keyword and not own.unstarred:
            parameters = theirs
        else:
            parameters = with_names_behind_stars(own, theirs, innermost(self.written))._replace(
                var_positional=theirs.var_positional and own.var_positional,
                var_keyword=theirs.var_keyword and own.var_keyword,
            )
            if not own.var_keyword:
                parameters = parameters.without(
                    tuple({*parameters.keyword_only} - {*own.unstarred})
                )
        callee = self._replace(parameters=parameters, replaced=replaced, is_undecorated=False)
        if replaced.hidden_style is CallStyle.ASYNC:
            callee = callee._replace(hidden_style=CallStyle.ASYNC)
        if self.all_parameters is not None and self.all_parameters.has("call_next"):
            return callee
        if replaced.yields and not self.yields:
            return callee.as_yielding()
        # Its stars must have room for the `call_next` that it doesn't name.
        has_room = callee.next_is_keyword or bool(own.var_positional and not own.positional)
        return callee._replace(takes_next=self.yields or (replaced.takes_next and has_room))

    def as_yielding(self) -> Callee:
        """Return an around that yields, changed so that it can be called like any other.

        Where an ordinary around gets `call_next`, this one gets a tuple: a function that runs the
        generator, the rest of the method, and the arguments for that.
        """
        sync = CallStyle.SYNC
        ordinary = self._replace(yields=True, takes_next=True, style=sync, hidden_style=sync)
        return ordinary._invoking(self.invoke)

    def _invoking(self, function: UserFunction) -> Callee:
        def driven(
            receiver: object, onward: tuple[Any, ...], /, *args: object, **kwargs: object
        ) -> object:
            drive, rest, call = onward
            return drive(rest, call, function(receiver, *args, **kwargs))

        return self._replace(invoke=driven if self.yields else function)

    def called_as(self, kind: Kind) -> Callee:
        """Return a copy whose `invoke` takes the receiver of that kind: an instance, or a class."""
        if kind is self.kind or self.is_called_by_name or self.is_bound:
            return self
        return self._invoking(invoker(self.attribute, self.kind, kind))

    def called_from_inside(self) -> Callee:
        """Return a copy that calls the bare function, and not its descriptor.

        This is for a primary whose descriptor was copied to hold the combined method. The copy has
        already done the descriptor's work, such as caching, by the time that the primary runs.
        """
        if self.invoke is self.function or not is_copied_descriptor(self.attribute, self.kind):
            return self
        return self._replace(invoke=self.function)

    def called_by_name(self, name: str) -> Callee:
        """Return a copy that looks the method up on the receiver at each call.

        A hook that has hooks of its own must be called so, or those wouldn't run.
        """
        is_getter = self.kind.is_getter

        def by_name(receiver: object, /, *args: object, **kwargs: object) -> object:
            found = getattr(receiver, name)
            return found if is_getter else found(*args, **kwargs)

        return self._invoking(by_name)._replace(is_called_by_name=True)


class WithoutReceiver:
    """Calls a bound function, and drops the receiver. Generated code skips this step."""

    def __init__(self, function: UserFunction) -> None:
        self.function = function

    def __call__(self, receiver: object, /, *args: object, **kwargs: object) -> object:
        return self.function(*args, **kwargs)


def bound_callee(function: UserFunction, takes: Sequence[str] | None) -> Callee:
    """Describe a function that needs no receiver. `takes` names the only arguments that it gets."""
    own = callable_parameters(function) or ANY_CALL
    if takes is not None:
        defaults = {name: own.defaults[name] for name in takes if name in own.defaults}
        required = tuple(name for name in takes if name not in defaults)
        own = Parameters(required, keyword_only=tuple(defaults), defaults=defaults)
    takes_next = takes is None and "call_next" in (*own.positional[:1], *own.keyword_only)
    return Callee(
        function,
        Kind.METHOD,
        function,
        function,
        WithoutReceiver(function),
        style_of(function),
        hidden_style_of(function),
        own._replace(positional=("self", *own.positional), positional_only=own.positional_only + 1),
        own.without(("call_next",)) if takes_next else own,
        takes_next,
        is_undecorated(getattr(function, "__func__", function)),
        is_bound=True,
    )


def callee_of(
    attribute: object, name: str, *, takes_next: bool | None = None, written: object = None
) -> Callee:
    """Describe a class attribute.

    `takes_next=False` says that no parameter is a `call_next`. `True` says that it takes one even
    if its parameters can't be seen. `written` is the user's `def`, if a decorator hides that.
    """
    kind, function = kind_of(attribute, name), function_in(attribute)
    if kind is Kind.DESCRIPTOR:
        function = function_in_descriptor(attribute, name)
    style = hidden_style = style_of(function)
    if style is CallStyle.SYNC and (
        type(function) is not FunctionType or function.__dict__ or written
    ):
        hidden_style = hidden_style_of(function if written is None else written)
    written = function if written is None else written
    every = parameters_of(written)
    is_clear = every is not None and bool(every.positional) and is_undecorated(function)
    if every is None:
        parameters = ANY_CALL
    elif takes_next is not False and "call_next" in (*every.positional[1:2], *every.keyword_only):
        parameters, takes_next = every.without(("call_next",)).after(1), True
    else:
        parameters = every.after(1) if every.positional or every.var_positional else ANY_CALL
        takes_next = takes_next and not every.positional
    invoke = invoker(attribute, kind, kind)
    return Callee(
        attribute,
        kind,
        function,
        written,
        invoke,
        style,
        hidden_style,
        every,
        parameters,
        bool(takes_next),
        is_clear,
    )


class Predicate(NamedTuple):
    """A `when=` function."""

    function: UserFunction
    parameters: Parameters  # less the receiver
    rule: ArgumentRule
    is_bound: bool = False  # so it gets no receiver


def predicate_of(function: UserFunction | None, *, is_bound: bool = False) -> Predicate | None:
    if function is None:
        return None
    every = callable_parameters(function) or Parameters()
    if is_bound:
        return Predicate(function, every, ArgumentRule.BY_KEYWORD, is_bound)
    rule = ArgumentRule.DECORATED if hasattr(function, "__wrapped__") else ArgumentRule.PLAINLY
    return Predicate(function, every.after(1), rule)
