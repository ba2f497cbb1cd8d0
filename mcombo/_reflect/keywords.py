"""`KeywordBinding`, for adapters whose host passes every argument by keyword."""

from __future__ import annotations

from collections.abc import Mapping

from mcombo._reflect.binding import ArgumentRule, bind
from mcombo._reflect.parameters import Parameters, callable_parameters
from mcombo._reflect.wrappers import UserFunction

_ANY_KEYWORDS = Parameters(var_keyword="kwargs")


class KeywordBinding:
    """Gives a function, after its first parameter, only the keyword arguments that it asks for.

    `names` are those that it names, `required` those of them with no default, and `takes_all` says
    whether it has `**kwargs`.
    """

    def __init__(self, function: UserFunction) -> None:
        every = callable_parameters(function) or Parameters()
        self.names = every.unstarred[1:]
        self.required = tuple(name for name in self.names if name not in every.defaults)
        self.takes_all = every.var_keyword is not None
        own = Parameters(keyword_only=self.names, var_keyword=every.var_keyword)
        self._binding = bind(own, _ANY_KEYWORDS, ArgumentRule.BY_KEYWORD)

    def pick(self, arguments: Mapping[str, object]) -> dict[str, object]:
        """Return those of these arguments that the function asks for."""
        return self._binding.pick((), dict(arguments))[1]
