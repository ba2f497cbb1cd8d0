"""Read a function's parameters from its code, as `inspect.signature` costs ten times as much."""

from __future__ import annotations

import functools
import keyword
import sys
from collections.abc import Callable, Mapping, Sequence
from types import FunctionType
from typing import TYPE_CHECKING, NamedTuple

from mcombo._reflect.wrappers import UserFunction, innermost, is_undecorated, layers

if TYPE_CHECKING:
    from inspect import Signature

_HAS_ARGS, _HAS_KWARGS = 0x04, 0x08  # code flags; importing `inspect` for them is slow
_VALUE_TYPES = (int, str, bytes, float)

_Layout = tuple[tuple[str, ...], int, str | None, tuple[str, ...], str | None]


class Parameters(NamedTuple):
    """A function's parameters, by name. `positional_only` counts those before the `/`."""

    positional: tuple[str, ...] = ()
    positional_only: int = 0
    var_positional: str | None = None
    keyword_only: tuple[str, ...] = ()
    var_keyword: str | None = None
    defaults: Mapping[str, object] = {}
    forwards_args: bool = False  # `*args` only stands for some of the other parameters

    @property
    def names(self) -> tuple[str, ...]:
        every = (*self.positional, self.var_positional, *self.keyword_only, self.var_keyword)
        return tuple(filter(None, every))

    @property
    def unstarred(self) -> tuple[str, ...]:
        """The names of all the parameters but `*args` and `**kwargs`."""
        return self.positional + self.keyword_only

    @property
    def layout(self) -> _Layout:
        """The parameters without their defaults, which makes them hashable and safe to compare."""
        return self[:5]

    @property
    def is_empty(self) -> bool:
        return not (self.positional or self.var_positional or self.keyword_only or self.var_keyword)

    @property
    def has_stars(self) -> bool:
        return bool(self.var_positional or self.var_keyword)

    def has(self, name: str) -> bool:
        return name in self.positional or name in self.keyword_only

    def without(self, names: tuple[str, ...]) -> Parameters:
        """Return the parameters that are left when these are taken out."""
        return Parameters(
            tuple(name for name in self.positional if name not in names),
            sum(name not in names for name in self.positional[: self.positional_only]),
            self.var_positional,
            tuple(name for name in self.keyword_only if name not in names),
            self.var_keyword,
            {name: value for name, value in self.defaults.items() if name not in names},
        )

    def after(self, count: int) -> Parameters:
        """Return the parameters that are left when the first `count` positional ones are bound."""
        return Parameters(self.positional[count:], max(0, self.positional_only - count), *self[2:])

    def same_as(self, other: Parameters) -> bool:
        """Whether each call gives both the same values, defaults included."""
        return (
            self.positional == other.positional
            and self.positional_only == other.positional_only
            and (self.var_positional is None) == (other.var_positional is None)
            and (self.var_keyword is None) == (other.var_keyword is None)
            and set(self.keyword_only) == set(other.keyword_only)
            and self.defaults.keys() == other.defaults.keys()
            and all(is_same(value, other.defaults[name]) for name, value in self.defaults.items())
        )

    def overlaps(self, other: Parameters) -> bool:
        """Whether there is a call that both would accept."""
        for count in range(max(len(self.positional), len(other.positional)) + 1):
            keywords = self._still_required(count) | other._still_required(count)
            if self._accepts(count, keywords) and other._accepts(count, keywords):
                return True
        return False

    def accepts(self, args: Sequence[object], keywords: set[str]) -> bool:
        return self._still_required(len(args)) <= keywords and self._accepts(len(args), keywords)

    def _still_required(self, count: int) -> set[str]:
        return {*self.positional[count:], *self.keyword_only} - self.defaults.keys()

    def _accepts(self, count: int, keywords: set[str]) -> bool:
        if count > len(self.positional) and not self.var_positional:
            return False
        if any(name not in self.defaults for name in self.positional[count : self.positional_only]):
            return False
        if not keywords.isdisjoint(self.positional[self.positional_only : count]):
            return False
        listed = {*self.unstarred[self.positional_only :]}
        return bool(self.var_keyword) or keywords <= listed

    def without_defaults(
        self, args: tuple[object, ...], kwargs: dict[str, object]
    ) -> tuple[tuple[object, ...], dict[str, object]]:
        """Take the defaults that Python filled in out of a call again.

        The call can then go to another function, such as a patch, whose own defaults should apply.
        """
        defaults = self.defaults
        if not defaults:
            return args, kwargs
        if len(args) == len(self.positional):
            keep = max(self.positional_only, sum(name not in defaults for name in self.positional))
            kwargs = dict(zip(self.positional[keep:], args[keep:], strict=True)) | kwargs
            args = args[:keep]
        passed = {k: v for k, v in kwargs.items() if k not in defaults or defaults[k] is not v}
        return args, passed

    def __str__(self) -> str:
        def shown(names: tuple[str, ...]) -> list[str]:
            return [f"{n}={self.defaults[n]!r}" if n in self.defaults else n for n in names]

        return f"({self.joined(shown)})"

    def joined(self, spell: Callable[[tuple[str, ...]], list[str]]) -> str:
        """Spell the parameters as a `def` lists them. `spell` writes those that have no star."""
        parts = spell(self.positional)
        if self.positional_only:
            parts.insert(self.positional_only, "/")
        if self.var_positional or self.keyword_only:
            parts.append(f"*{self.var_positional or ''}")
        parts += spell(self.keyword_only)
        return ", ".join([*parts, f"**{self.var_keyword}"] if self.var_keyword else parts)


ANY_CALL = Parameters(var_positional="args", var_keyword="kwargs")


@functools.lru_cache(maxsize=2048)
def is_identifier(name: str) -> bool:
    """Whether the name can stand in source text, and mean itself there."""
    return name.isidentifier() and not keyword.iskeyword(name) and normalised(name) == name


def normalised(name: str) -> str:
    """Return the name as Python would read it in source text, where `ﬁ` is `fi`."""
    if name.isascii() or not name.isidentifier():
        return name
    import unicodedata

    return unicodedata.normalize("NFKC", name)


def is_same(one: object, other: object) -> bool:
    """Whether two defaults are the same object, or are equal and immutable."""
    # Equal mutable defaults are still two objects, and `repr` tells 0.0 from -0.0.
    return one is other or (
        type(one) is type(other) and type(one) in _VALUE_TYPES and repr(one) == repr(other)
    )


def parameters_of(value: object) -> Parameters | None:
    """Return the parameters of the function under any decorators, or None if they can't be seen."""
    if type(value) is FunctionType and "__signature__" in value.__dict__:
        return callable_parameters(value)
    function = innermost(value)
    return None if function is None else own_parameters(function)


def callable_parameters(function: UserFunction) -> Parameters | None:
    """Return the parameters of any callable as `inspect` sees them, or None if it can't."""
    if is_undecorated(function):
        return own_parameters(function)
    try:
        every = signature_of(function).parameters.values()
    except (TypeError, ValueError):  # such as `operator.attrgetter`
        return None
    only, either, star, listed, stars = ([p.name for p in every if p.kind == n] for n in range(5))
    defaults = {p.name: p.default for p in every if p.default is not p.empty}
    return Parameters(
        (*only, *either),
        len(only),
        "".join(star) or None,
        (*listed,),
        "".join(stars) or None,
        defaults,
    )


def signature_of(function: UserFunction) -> Signature:
    """Return `inspect.signature`, even if an annotation names something that isn't defined yet."""
    import inspect

    if sys.version_info >= (3, 14):
        from typing_extensions import Format

        return inspect.signature(function, annotation_format=Format.FORWARDREF)
    return inspect.signature(function)


def has_renaming_wrapper(value: object, inner: Parameters) -> bool:
    """Whether a decorator's wrapper has other names than `inner` has in the same positions."""
    for layer in layers(value):
        if type(layer) is FunctionType and "__wrapped__" in layer.__dict__:
            listed = own_parameters(layer).positional[1:]
            if listed != inner.positional[1 : len(listed) + 1]:
                return True
    return False


def own_parameters(function: FunctionType) -> Parameters:
    """Return the parameters in a function's own code, even if it wraps another function."""
    code = function.__code__
    names = code.co_varnames
    count = code.co_argcount
    end = count + code.co_kwonlyargcount
    has_args = bool(code.co_flags & _HAS_ARGS)
    defaults = dict(function.__kwdefaults__ or ())
    if function.__defaults__:
        defaults.update(zip(names[:count][::-1], function.__defaults__[::-1], strict=False))
    return Parameters(
        names[:count],
        code.co_posonlyargcount,
        names[end] if has_args else None,
        names[count:end],
        names[end + has_args] if code.co_flags & _HAS_KWARGS else None,
        defaults,
    )
