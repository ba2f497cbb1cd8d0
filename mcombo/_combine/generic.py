"""`GenericFunction`: a name's methods, with the combination and options that they agree on."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from mcombo._collect.chain import Chain
from mcombo._collect.mro import ByClass, Collected
from mcombo._combine.builtins import standard
from mcombo._combine.combination import Combination, find
from mcombo._combine.interface import lead_among
from mcombo._declare.method import Method
from mcombo._errors import CombinationError, InvalidMethodError
from mcombo._reflect.parameters import signature_of

if TYPE_CHECKING:
    from inspect import Signature


class GenericFunction:
    """One combined method as one class sees it. `methods` has one list for each class."""

    def __init__(
        self,
        name: str,
        owner: Any,
        methods: Sequence[Sequence[Method]],
        turned_off: Sequence[Method] = (),
    ) -> None:
        self.name = name
        self.owner = owner
        self.methods = list(map(list, methods))
        self.declaration: Method | None = None
        self.chosen_by: Method | None = None
        self.combination: Combination = standard
        self.options: Mapping[str, object] = {}
        # A method that is turned off doesn't run, but its choice of combination stands.
        self.declared = [*itertools.chain(*methods), *turned_off]
        choosers = [m for m in self.declared if m.declaration.combination or m.declaration.options]
        if choosers:
            self.methods = [[m for m in row if not m.declaration.is_generic] for row in methods]
            self._choose(choosers)

    def part(
        self, methods: Sequence[Sequence[Method]], *, is_same_combination: bool
    ) -> GenericFunction:
        """Return the same name with fewer methods, such as those that a `super()` call reaches."""
        part = GenericFunction(self.name, self.owner, [])
        part.methods, part.declared = list(map(list, methods)), self.declared
        if is_same_combination:
            part.combination, part.options = self.combination, self.options
            part.chosen_by, part.declaration = self.chosen_by, self.declaration
        return part

    def _choose(self, choosers: list[Method]) -> None:
        """Take the combination and the options from these methods, and refuse any that disagree."""
        self.declaration = next(
            (method for method in choosers if method.declaration.is_generic), None
        )
        for method in choosers:
            if method.declaration.combination is not None:
                self._agree_on_combination(method)
        givers: dict[str, Method] = {}
        for method in choosers:
            for option, value in method.declaration.options.items():
                try:
                    self.combination.check_option(option)
                except CombinationError as error:
                    raise InvalidMethodError(method, str(error)) from None
                giver = givers.setdefault(option, method)
                given = giver.declaration.options[option]
                if given != value:
                    raise InvalidMethodError(
                        giver,
                        f"it says {option}={given!r}, which disagrees with "
                        f"{option}={value!r} in {method}. Give it once, or make them equal.",
                    )
        self.options = {name: giver.declaration.options[name] for name, giver in givers.items()}
        self.chosen_by = next(iter(givers.values()), self.chosen_by)

    def _agree_on_combination(self, method: Method) -> None:
        try:
            chosen = find(method.declaration.combination)
        except CombinationError as error:
            raise InvalidMethodError(method, str(error)) from None
        if self.chosen_by is None:
            self.chosen_by, self.combination = method, chosen
        elif (chosen.name, chosen.module) != (self.combination.name, self.combination.module):
            raise InvalidMethodError(
                self.chosen_by,
                f"it combines {self.name} by {self.combination.name!r}, which disagrees with "
                f"{chosen.name!r} in {method}. Use one combination in both.",
            )

    @property
    def primary_qualifiers(self) -> tuple[object, ...]:
        """The qualifiers that make a primary of a plain `def`. It is empty if that needs none."""
        return self.combination.primary_qualifiers_among(self.declared)

    @property
    def chains_operands(self) -> bool:
        """Whether its operands stand in the `super()` chain, as `plain="chain"` asks."""
        return self.combination.is_short_form and self.options.get("plain") == "chain"

    @property
    def has_chain(self) -> bool:
        """Whether all its primaries stand in one `super()` chain."""
        return not self.primary_qualifiers or self.chains_operands

    @property
    def follows_super(self) -> bool:
        """Whether a plain `def` may reach the next one by `super()`."""
        return self.has_chain or self.options.get("plain") == "join"

    def chain_of(self, rows: ByClass) -> Chain:
        return Chain(self.owner, self.name, rows, has_operands=self.chains_operands)

    @property
    def signature(self) -> Signature:
        """The signature that callers see.

        It is the `@generic`'s, or else that of the most specific primary that has all the
        parameters.
        """
        every = self.declared
        lead = self.declaration or lead_among(self.combination.primaries_among(every) or every)
        signature = signature_of(lead.function)
        hidden = "call_next" if lead.callee.takes_next else None
        kept = [each for each in signature.parameters.values() if each.name != hidden]
        return signature.replace(parameters=kept)

    @property
    def label(self) -> str:
        return f"{getattr(self.owner, '__name__', self.owner)}.{self.name}"

    @property
    def qualified_name(self) -> str:
        owner = self.owner
        return f"{owner.__qualname__}.{self.name}" if isinstance(owner, type) else self.label

    def __repr__(self) -> str:
        return f"<GenericFunction {self.label} by {self.combination.name!r}>"


def generic_of(cls: type, name: str, collected: Collected) -> GenericFunction:
    return GenericFunction(
        name, cls, collected.by_class, [method for method, _ in collected.turned_off]
    )
