"""Decide which argument of a call goes to which parameter, and what `call_next` passes on.

`bind` decides this once for each method, when its class is made. Generated code has the simple
cases of the answer written out, and calls the `Binding` for the others.
"""

from __future__ import annotations

import enum
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple, NoReturn

from mcombo._reflect.arguments import Args, Argument, Kwargs, argument_in
from mcombo._reflect.classes import ABSENT
from mcombo._reflect.parameters import ANY_CALL, Parameters, is_identifier, is_same


class ArgumentRule(enum.Enum):
    """The rule by which a method is given its arguments."""

    PLAINLY = enum.auto()  # by name, or else by position
    DECORATED = enum.auto()  # the same, unless it names one that its decorator must supply
    AS_PASSED = enum.auto()  # it is the primary, so the call was written for it
    UNSEEN = enum.auto()  # a patch, or a wrapper whose parameters tell nothing
    BY_NAME = enum.auto()  # and never by position, as it serves methods that it has never seen
    BY_KEYWORD = enum.auto()  # it has never seen the other arguments, as in a plugin


class BoundParameter(NamedTuple):
    """One parameter of a method, other than a starred one, with the argument that it gets."""

    name: str
    argument: Argument
    is_keyword_only: bool
    is_known: bool  # the call has a parameter of this name

    @property
    def is_required(self) -> bool:
        return self.argument.default is ABSENT


class Binding(NamedTuple):
    """How a method with the parameters `own` is given a call that has the parameters `call`."""

    own: Parameters  # without the injected ones
    call: Parameters
    is_certain: bool  # or a decorator or an override may take other arguments than `call` says
    injected: tuple[str, ...]  # such as `result`, which mcombo gives and no caller does
    params: tuple[BoundParameter, ...]
    rule: ArgumentRule

    @property
    def is_as_passed(self) -> bool:
        return self.rule is ArgumentRule.AS_PASSED

    @property
    def keyword_may_clash(self) -> bool:
        """Whether a caller could pass a keyword with the name of one that mcombo injects.

        With `save(self, **kwargs)` and an after that takes `result`, a caller may pass `result=1`.
        """
        return bool(self.injected and self.call.var_keyword)

    @property
    def is_simple(self) -> bool:
        """Whether each parameter can be looked up on its own, in generated code."""
        return (
            not (self.own.var_positional or self.own.var_keyword)
            and all(is_identifier(param.name) for param in self.params)
            and (self.is_certain or not self._may_have_shifted())
        )

    def _may_have_shifted(self) -> bool:
        """Whether a required parameter gets its argument from another position than its own."""
        return any(
            param.is_required and param.argument.index != index and not param.is_keyword_only
            for index, param in enumerate(self.params)
        )

    @property
    def needs_only_values(self) -> bool:
        """Whether the method can be served from the values of the call's parameters alone.

        If so, the generated function may take the primary's own parameters. If not, it must take
        `*args, **kwargs`, to see whether an argument was left out, or whether it came by keyword. A
        hook with a default of its own is such a case.
        """
        call = self.call
        if self.own.same_as(call):
            return not self.keyword_may_clash
        if not self.is_simple or (self.is_as_passed and not all(p.is_known for p in self.params)):
            return False
        return all(
            is_same(param.argument.default, call.defaults.get(param.name, param.argument.default))
            if param.is_known
            else param.is_keyword_only and call.var_keyword
            for param in self.params
        )

    def misplaced(self) -> list[str]:
        """Return the required parameters that the call lacks, and that can't go by position.

        For a hook `(self, who, amount)` on `pay(self, amount, to)`, that is `who`. The argument in
        its position is `amount`, which the hook asks for by name.
        """
        return [
            param.name
            for param in self.params
            if param.is_required
            and param.argument.index is None
            and not (param.is_known or param.is_keyword_only or self.call.var_keyword)
        ]

    def left_over(self) -> list[str]:
        """Return the call's parameters that the method doesn't ask for by name."""
        return [name for name in self.call.unstarred if not self.own.has(name)]

    def unobtainable(self) -> list[str]:
        """Return the method's required parameters for which no call can have an argument."""
        return [
            param.name
            for param in self.params
            if param.is_required and not (param.is_known or self._reaches_primary(param))
        ]

    def pick(self, args: Args, kwargs: Kwargs) -> tuple[Args, Kwargs]:
        """Return the arguments to call the method with, out of those of a call."""
        if self.is_as_passed:
            return args, {k: v for k, v in kwargs.items() if k not in self.injected}
        own, call = self.own, self.call
        values, keywords = [], {}
        for name, argument, is_keyword_only, _ in self.params:
            value = argument.find(args, kwargs)
            if value is ABSENT:
                if self.rule is ArgumentRule.BY_KEYWORD and is_keyword_only:
                    continue  # for its decorator to supply, or for Python to miss
                is_sure = self.is_certain or self.rule is ArgumentRule.BY_NAME
                return lacking(name) if is_sure else (args, kwargs)
            if is_keyword_only:
                keywords[name] = value
            else:
                values.append(value)
        if not (own.var_keyword or own.var_positional):
            return tuple(values), keywords
        taken = {*self._keys_taken(), *self.injected}
        if own.var_keyword:
            if not own.var_positional:
                by_position = zip(enumerate(call.positional), args, strict=False)
                keywords.update((k, v) for (i, k), v in by_position if taken.isdisjoint((i, k)))
            keywords.update((name, value) for name, value in kwargs.items() if name not in taken)
        else:
            last = max((i for i, name in enumerate(call.positional) if name in kwargs), default=-1)
            later = call.positional[len(args) : last + 1]
            args += tuple(kwargs.get(name, call.defaults.get(name)) for name in later)
        if own.var_positional:
            values += [value for index, value in enumerate(args) if index not in taken]
        return tuple(values), keywords

    def _keys_taken(self) -> set[int | str | None]:
        """Return the positions and the keywords of the arguments that the method names."""
        return {
            key for param in self.params for key in (param.argument.index, param.argument.keyword)
        }

    def _reaches_primary(self, param: BoundParameter) -> bool:
        """Whether the primary accepts an argument in this position, or by this keyword."""
        call, index = self.call, param.argument.index
        if index is not None and (index < len(call.positional) or call.var_positional):
            return True
        return bool(call.var_keyword)

    # What follows is about an around's `call_next`.

    def _is_kept(self, index: int | None, keyword: str | None) -> bool:
        """Whether an argument passes on even if the around takes it and gives `call_next` none.

        That is so for a required argument, as the primary has no default to use instead.
        """
        call = self.call
        has_position = index is not None and index < len(call.positional)
        name = call.positional[index or 0] if has_position else keyword
        is_required = name is not None and call.has(name) and name not in call.defaults
        return is_required or self.rule is ArgumentRule.BY_KEYWORD

    def dropped_by_bare_call(self) -> list[str]:
        """Return the optional arguments that are lost if the around just calls `call_next()`.

        An around passes on what it doesn't take. What it takes, it must pass on itself.
        """
        own, call = self.own, self.call
        if self.rule is ArgumentRule.BY_KEYWORD:
            return []
        dropped = [
            param.name
            for param in self.params
            if not self._is_kept(param.argument.index, param.argument.keyword)
            and (param.is_known or self._reaches_primary(param))
        ]
        if own.var_positional or own.var_keyword:
            rest = call.positional + (call.keyword_only if own.var_keyword else ())
            dropped += [name for name in rest if name in call.defaults and not own.has(name)]
        if own.var_positional and call.var_positional:
            dropped.append(f"*{own.var_positional}")
        if own.var_keyword and call.var_keyword:
            dropped.append(f"**{own.var_keyword}")
        return dropped

    def required_for_a_whole_call(self) -> list[Argument] | None:
        """Return the arguments that `call_next` must be given, for nothing to need filling in.

        Returns None if something may always need filling in, because the around takes only some of
        the arguments.
        """
        own, call = self.own, self.call
        if self.keyword_may_clash or (not self.is_as_passed and own.layout != call.layout):
            return None
        nameless = call.positional[: call.positional_only]  # but `call_next` takes them by name
        names = [name for name in call.unstarred if name in nameless or self._is_kept(None, name)]
        return [] if self.misplaced() else [argument_in(call, name, ABSENT) for name in names]

    @property
    def passes_everything(self) -> bool:
        """Whether `call_next` just passes on what it is given, with nothing filled in."""
        return self.required_for_a_whole_call() == []

    @property
    def has_header_for_call_next(self) -> bool:
        """Whether a function with `parameters_of_call_next` can do the work of `passed_on`."""
        own, call = self.own, self.call
        is_alike = own.layout == call.layout and not (call.positional_only or self.injected)
        return is_alike or not call.has_stars

    def parameters_of_call_next(self) -> Parameters:
        """Return the parameters of a `call_next` that lets Python match up its arguments.

        That is quicker than `passed_on`, but serves only a simple binding. A parameter whose
        default is ABSENT keeps the caller's value if the around leaves it out.
        """
        own, call = self.own, self.call
        positional = (*own.positional, *(n for n in call.positional if n not in own.positional))
        defaults = {
            name: call.defaults[name] if own.has(name) and not self._is_kept(None, name) else ABSENT
            for name in call.unstarred
        }
        keyword_only = tuple(name for name in call.unstarred if name not in positional)
        return Parameters(
            positional, 0, call.var_positional, keyword_only, call.var_keyword, defaults
        )

    def passed_on(
        self, old_args: Args, old_kwargs: Kwargs, args: Args, kwargs: Kwargs
    ) -> tuple[Args, Kwargs]:
        """Return the arguments for the rest of the method, when an around calls `call_next`.

        The old ones are those of the call that the around is in. The new ones are what it gave
        `call_next`.
        """
        own, call = self.own, self.call
        if own.is_empty and not (args or kwargs):
            return old_args, old_kwargs
        by_index, by_name = self._unchanged(old_args, old_kwargs)
        given: set[int | str] = set()
        for key, value in zip(self._keys_of_call_next(), args, strict=False):
            given.add(key)
            if isinstance(key, str):
                by_name[key] = value
            else:
                by_index[key] = value
                if call.positional_only <= key < len(call.positional):
                    by_name.pop(call.positional[key], None)
        for name, value in kwargs.items():
            index = call.positional.index(name) if name in call.positional else -1
            if index < call.positional_only and call.var_keyword:
                index = -1
            if name in given or index in given:
                raise TypeError(f"call_next() got multiple values for argument {name!r}")
            if index in by_index or 0 <= index < call.positional_only:
                by_index[index] = value
            else:
                by_name[name] = value
        if self.rule is ArgumentRule.BY_KEYWORD:  # so no function further on would refuse these
            if extra := [*(n for n in kwargs if not call.has(n)), *args[len(call.positional) :]]:
                raise TypeError(f"call_next() takes {call}, and has no place for {extra[0]!r}")
        return self._without_gaps(by_index, by_name)

    def _unchanged(self, args: Args, kwargs: Kwargs) -> tuple[dict[int, object], Kwargs]:
        """Return the arguments that pass on although `call_next` isn't given them.

        The first dict has those that came by position, and the second those that came by keyword.
        """
        own, call, taken = self.own, self.call, self._keys_taken()
        by_index = {
            index: value
            for index, value in enumerate(args)
            if self._is_kept(index, None)
            or not (
                index in taken
                or own.var_positional
                or (own.var_keyword and index < len(call.positional))
            )
        }
        by_name = {
            name: value
            for name, value in kwargs.items()
            if self._is_kept(None, name)
            or name in self.injected
            or not (
                name in taken or own.var_keyword or (own.var_positional and name in call.positional)
            )
        }
        return by_index, by_name

    def _keys_of_call_next(self) -> Iterator[int | str]:
        """Yield the position or keyword that each positional argument of `call_next` goes to.

        They follow the order of the around's own parameters. The call's other positions come after.
        """
        own = [
            param.name if param.argument.index is None else param.argument.index
            for param in self.params
            if not param.is_keyword_only
        ]
        taken = self._keys_taken() if self.own.var_positional else own
        return itertools.chain(own, (index for index in itertools.count() if index not in taken))

    def _without_gaps(self, by_index: dict[int, object], by_name: Kwargs) -> tuple[Args, Kwargs]:
        """Turn arguments by position and by name into a call that Python accepts.

        After a missing position, arguments go by keyword. If one can't, the gap gets its default.
        """
        call, args = self.call, []
        nameless = [i for i in by_index if not call.positional_only <= i < len(call.positional)]
        last = max(nameless, default=-1)
        for index in itertools.count():
            if index in by_index:
                args.append(by_index.pop(index))
            elif index > last:
                break
            elif index < len(call.positional):
                name = call.positional[index]
                value = by_name.pop(name, call.defaults.get(name, ABSENT))
                args.append(lacking(name) if value is ABSENT else value)
        by_name.update((call.positional[index], value) for index, value in by_index.items())
        return tuple(args), by_name


def lacking(name: str) -> NoReturn:
    raise TypeError(f"missing a required argument: {name!r}")


def bind(
    own: Parameters,
    call: Parameters,
    rule: ArgumentRule,
    *,
    is_certain: bool = True,
    injectable: Sequence[str] = (),
    takes_next: bool = False,
) -> Binding:
    """Decide how a method with the parameters `own` gets its arguments out of a call.

    `injectable` are the names for which mcombo has a value, such as `result`. If the target has a
    parameter of that name, the method gets that argument instead, unless it joined by a pattern.
    """
    injected = tuple(
        name
        for name in injectable
        if name in own.keyword_only and (rule is ArgumentRule.BY_NAME or not call.has(name))
    )
    if injected:
        own = own.without(injected)
    params = tuple([_bind_one(name, own, call, rule) for name in own.unstarred])
    binding = Binding(own, call, is_certain, injected, params, rule)
    if rule in (ArgumentRule.AS_PASSED, ArgumentRule.BY_NAME, ArgumentRule.BY_KEYWORD):
        return binding
    if (rule is ArgumentRule.UNSEEN and (injected or not own.is_empty)) or (
        rule is ArgumentRule.DECORATED and _is_fed_by_its_decorator(binding)
    ):
        return Binding(ANY_CALL, call, is_certain, injected, (), ArgumentRule.AS_PASSED)
    # An around may have callers put an argument of its own ahead of the primary's.
    if _fits_as_passed(binding) or (takes_next and binding.misplaced() and not own.overlaps(call)):
        return Binding(own, call, is_certain, injected, params, ArgumentRule.AS_PASSED)
    return binding


def _bind_one(name: str, own: Parameters, call: Parameters, rule: ArgumentRule) -> BoundParameter:
    index, keyword, default = argument_in(call, name, ABSENT)
    is_keyword_only, is_known = name in own.keyword_only, call.has(name)
    if not (is_known or is_keyword_only or rule in (ArgumentRule.BY_NAME, ArgumentRule.BY_KEYWORD)):
        # An unknown name goes by its position, unless the method asks for that one by name.
        position = own.positional.index(name)
        if position >= len(call.positional) or not own.has(call.positional[position]):
            index = position
    argument = Argument(index, keyword, own.defaults.get(name, default))
    return BoundParameter(name, argument, is_keyword_only, is_known)


def _is_fed_by_its_decorator(binding: Binding) -> bool:
    """Whether a decorated method needs an argument that no caller has.

    Its decorator must then supply that, and we can't tell in which position.
    """
    return any(
        param.is_required
        and not param.is_known
        and not (param.is_keyword_only and binding.call.var_keyword)
        for param in binding.params
    )


def _fits_as_passed(binding: Binding) -> bool:
    """Whether the method can be given the call exactly as it was made.

    That is so if its parameters line up with the call's. It is also so if it has none of the call's
    names, since then only the positions mean anything.
    """
    own, call, params = binding.own, binding.call, binding.params
    if own.is_empty or (binding.keyword_may_clash and own.var_keyword):
        return False
    if own.positional and not own.keyword_only and not any(param.is_known for param in params):
        return True
    if not binding.is_certain and binding.misplaced():
        return True
    takes_rest = own.var_positional and own.var_keyword
    return bool(
        all(one == other for one, other in zip(own.positional, call.positional, strict=False))
        and own.positional_only <= call.positional_only
        and (takes_rest or len(own.positional) >= len(call.positional))
        and (own.var_positional or not call.var_positional)
        and (own.var_keyword or not call.var_keyword)
        and all(own.var_keyword or name in own.keyword_only for name in call.keyword_only)
        and not any(name in call.positional for name in own.keyword_only)
        and not any(name in call.keyword_only for name in own.positional)
        and all(param.is_required or param.name in own.defaults for param in params)
    )
