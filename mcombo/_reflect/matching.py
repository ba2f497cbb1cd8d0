"""Which argument of a call goes to which parameter of a method."""

from __future__ import annotations

from collections.abc import Iterator

from mcombo._reflect.classes import ABSENT
from mcombo._reflect.parameters import ANY_CALL, Parameters, is_identifier

Args = tuple[object, ...]
Kwargs = dict[str, object]


class Want:
    """One named parameter of a method, and where a call keeps its value."""

    __slots__ = ("default", "index", "is_keyword_only", "is_known", "keyword", "name")

    def __init__(self, name: str, own: Parameters, call: Parameters) -> None:
        self.name = name
        self.is_keyword_only = name in own.keyword_only
        self.is_known = name in call.positional or name in call.keyword_only
        self.default = own.defaults.get(name, call.defaults.get(name, ABSENT))
        self.keyword = None if name in call.positional[: call.positional_only] else name
        self.index = call.positional.index(name) if name in call.positional else None
        if not (self.is_known or self.is_keyword_only):
            # An unknown name goes by its position, unless the method asks for that one by name.
            index = own.positional.index(name)
            if index >= len(call.positional) or not own.has(call.positional[index]):
                self.index = index

    def find(self, args: Args, kwargs: Kwargs) -> object:
        if self.index is not None and self.index < len(args):
            return args[self.index]
        return self.default if self.keyword is None else kwargs.get(self.keyword, self.default)


class Matching:
    """How a method with the parameters `own` is given a call that has the parameters `call`.

    If `call` isn't certain, a decorator or an override may take other arguments than it says.
    """

    __slots__ = ("call", "is_as_passed", "is_certain", "outcome", "own", "wants")

    def __init__(
        self,
        own: Parameters,
        call: Parameters,
        is_certain: bool = True,
        outcome: tuple[str, ...] = (),
        is_as_passed: bool = False,
    ) -> None:
        self.own = own
        self.call = call
        self.is_certain = is_certain
        self.outcome = outcome  # `result` and `error`, which come from no argument
        self.wants = [Want(name, own, call) for name in (*own.positional, *own.keyword_only)]
        self.is_as_passed = is_as_passed or self._takes_call_as_it_is()

    def _takes_call_as_it_is(self) -> bool:
        own, call = self.own, self.call
        if own.is_empty or (self.outcome and own.var_keyword and call.var_keyword):
            return False
        if own.positional and not own.keyword_only and not any(w.is_known for w in self.wants):
            return True
        if not self.is_certain and self.misplaced():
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
            and all(w.name in own.defaults for w in self.wants if w.default is not ABSENT)
        )

    @property
    def is_simple(self) -> bool:
        """Whether each parameter can be looked up on its own, in generated code."""
        return (
            not (self.own.var_positional or self.own.var_keyword)
            and all(is_identifier(want.name) for want in self.wants)
            and (self.is_certain or not self._may_have_shifted())
        )

    def _may_have_shifted(self) -> bool:
        """Whether a required argument sits elsewhere than the method alone would suggest."""
        return any(
            want.default is ABSENT and want.index != index and not want.is_keyword_only
            for index, want in enumerate(self.wants)
        )

    def misplaced(self) -> list[str]:
        """Required names that the call lacks, standing where it has one that the method names."""
        return [
            want.name
            for want in self.wants
            if want.default is ABSENT
            and want.index is None
            and not (want.is_known or want.is_keyword_only or self.call.var_keyword)
        ]

    def unobtainable(self) -> list[str]:
        """Required names that no call can supply."""
        call = self.call
        return [
            want.name
            for want in self.wants
            if want.default is ABSENT
            and not (want.is_known or call.var_keyword)
            and (
                want.index is None
                or (want.index >= len(call.positional) and not call.var_positional)
            )
        ]

    def pick(self, args: Args, kwargs: Kwargs) -> tuple[Args, Kwargs]:
        """The method's own arguments, out of a call's."""
        if self.is_as_passed:
            return args, kwargs
        own, call = self.own, self.call
        values, named = [], {}
        for want in self.wants:
            value = want.find(args, kwargs)
            if value is ABSENT:
                return self.lacking(want.name) if self.is_certain else (args, kwargs)
            if want.is_keyword_only:
                named[want.name] = value
            else:
                values.append(value)
        taken = {*(w.index for w in self.wants), *(w.keyword for w in self.wants), *self.outcome}
        if own.var_keyword:
            if not own.var_positional:
                by_position = zip(enumerate(call.positional), args, strict=False)
                named.update((name, value) for (i, name), value in by_position if i not in taken)
            named.update((name, value) for name, value in kwargs.items() if name not in taken)
        elif own.var_positional:
            last = max((i for i, name in enumerate(call.positional) if name in kwargs), default=-1)
            later = call.positional[len(args) : last + 1]
            args += tuple(kwargs.get(name, call.defaults.get(name)) for name in later)
        if own.var_positional:
            values += [value for index, value in enumerate(args) if index not in taken]
        return tuple(values), named

    @staticmethod
    def lacking(name: str) -> tuple[Args, Kwargs]:
        raise TypeError(f"missing a required argument: {name!r}")

    def dropped_by_bare_call(self) -> list[str]:
        """The optional arguments that an around has in hand, so that `call_next()` omits them."""
        own, call = self.own, self.call
        held = [
            want.name
            for want in self.wants
            if not self._is_required(want.index, want.keyword)
            and (want.is_known or self._reaches_primary(want))
        ]
        if own.var_positional or own.var_keyword:
            rest = call.positional + call.keyword_only * bool(own.var_keyword)
            held += [name for name in rest if name in call.defaults and not own.has(name)]
            held += [f"*{own.var_positional}"] * bool(own.var_positional and call.var_positional)
            held += [f"**{own.var_keyword}"] * bool(own.var_keyword and call.var_keyword)
        return held

    def _reaches_primary(self, want: Want) -> bool:
        call = self.call
        if want.index is not None and (want.index < len(call.positional) or call.var_positional):
            return True
        return bool(call.var_keyword)

    def _is_required(self, index: int | None, keyword: str | None) -> bool:
        call = self.call
        name = (
            call.positional[index]
            if index is not None and index < len(call.positional)
            else keyword
        )
        return name is not None and call.has(name) and name not in call.defaults

    def passed_on(
        self, old_args: Args, old_kwargs: Kwargs, args: Args, kwargs: Kwargs
    ) -> tuple[Args, Kwargs]:
        """The call that goes on when an around that got the old one gives `call_next` the new."""
        own, call = self.own, self.call
        if own.is_empty and not (args or kwargs):
            return old_args, old_kwargs
        by_index, by_name = self._kept(old_args, old_kwargs)
        given: set[int | str] = set()
        for place, value in zip(self._places(), args, strict=False):
            given.add(place)
            if isinstance(place, str):
                by_name[place] = value
            else:
                by_index[place] = value
                if call.positional_only <= place < len(call.positional):
                    by_name.pop(call.positional[place], None)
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
        return self._without_gaps(by_index, by_name)

    def _kept(self, args: Args, kwargs: Kwargs) -> tuple[dict[int, object], Kwargs]:
        """What passes on by itself: what the around hasn't in hand, and what is required."""
        own, call = self.own, self.call
        held = {*(want.index for want in self.wants), *(want.keyword for want in self.wants)}
        by_index = {
            index: value
            for index, value in enumerate(args)
            if self._is_required(index, None)
            or not (
                index in held
                or own.var_positional
                or (own.var_keyword and index < len(call.positional))
            )
        }
        by_name = {
            name: value
            for name, value in kwargs.items()
            if self._is_required(None, name)
            or not (
                name in held or own.var_keyword or (own.var_positional and name in call.positional)
            )
        }
        return by_index, by_name

    def _places(self) -> Iterator[int | str]:
        """Where `call_next`'s positional arguments go: the around's own, then the others."""
        own = [w.name if w.index is None else w.index for w in self.wants if not w.is_keyword_only]
        yield from own
        held = {want.index for want in self.wants} if self.own.var_positional else own
        index = 0
        while True:
            if index not in held:
                yield index
            index += 1

    def _without_gaps(self, by_index: dict[int, object], by_name: Kwargs) -> tuple[Args, Kwargs]:
        call, args = self.call, []
        nameless = [i for i in by_index if not call.positional_only <= i < len(call.positional)]
        last = max(nameless, default=-1)
        for index in range(len(by_index) + max(last, 0) + 1):
            if index in by_index:
                args.append(by_index.pop(index))
            elif index > last:
                break
            elif index < len(call.positional):
                name = call.positional[index]
                value = by_name.pop(name, call.defaults.get(name, ABSENT))
                args.append(self.lacking(name) if value is ABSENT else value)
        by_name.update((call.positional[index], value) for index, value in by_index.items())
        return tuple(args), by_name


def match(
    own: Parameters, call: Parameters, is_certain: bool, *, is_after: bool, is_decorated: bool
) -> Matching:
    outcome: tuple[str, ...] = ()
    if is_after and own.keyword_only:
        outcome = tuple(n for n in ("result", "error") if n in own.keyword_only and not call.has(n))
        own = own.without(outcome)
    matching = Matching(own, call, is_certain, outcome)
    if is_decorated and any(
        want.default is ABSENT
        and not want.is_known
        and (not want.is_keyword_only or not call.var_keyword)
        for want in matching.wants
    ):
        # Its decorator supplies that one, and we can't tell where.
        return Matching(ANY_CALL, call, is_certain, outcome, is_as_passed=True)
    return matching
