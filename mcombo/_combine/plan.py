"""`Plan`: a name's methods, arranged by their combination into a form."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence

from mcombo._collect.mro import ByClass
from mcombo._collect.patches import apply_patches
from mcombo._combine import checks, fit, in_place, nodes, shape
from mcombo._combine.combination import EmptyGroupError
from mcombo._combine.contents import contents_of
from mcombo._combine.generic import GenericFunction
from mcombo._combine.interface import Interface, lead_among
from mcombo._combine.nodes import Form
from mcombo._combine.shape import Shape
from mcombo._declare.method import Method, non_hooks
from mcombo._errors import CombinationError, InvalidMethodError, NoPrimaryMethodError
from mcombo._reflect.styles import CallStyle
from mcombo._reflect.this_call import CallMaker

Rewrite = Callable[[Sequence[Method]], Sequence[Method]]


class Plan:
    """One name's form in one class, checked, and with all else that the compiler needs.

    If there is no `form`, the class has no such method, and `problem` says why. `previous` is the
    shape that this name had before, which tells what a mock stands for. `is_part` is for the part
    of a chain that a `super()` call reaches.
    """

    def __init__(
        self, generic: GenericFunction, previous: Shape | None = None, *, is_part: bool = False
    ) -> None:
        self.generic = generic
        rows = generic.methods
        every = [*itertools.chain(*rows)]
        # Whether the chain holds hooks or operands, and not only primaries.
        self.runs_in_place = generic.chains_operands or any(m.declaration.in_place for m in every)
        self.skipped: dict[Method, Method] = {}  # by a subclass's override
        if self.runs_in_place and not is_part:
            rows = list(map(list, rows))
            self.skipped = in_place.rescue_cut_off(generic, rows)
        self.chain = generic.chain_of(rows)
        rows = list(map(list, rows))  # for the steps below to change
        self.displaced = {}
        if not generic.chains_operands and any(m.is_patch for m in every):  # else a plain `def`
            plain = generic.options.get("plain")
            self.displaced = apply_patches(rows, generic.primary_qualifiers, plain)
        self.is_none = _cut_at_none(rows, generic.combination.is_primary)
        candidates = shape.candidates_among(generic, rows)
        self.kind = (
            previous.kind
            if previous and is_part
            else shape.combined_kind(generic, rows, candidates, previous)
        )
        # The primary whose descriptor the combined method keeps.
        self.template = candidates[0] if candidates else None
        self.by_class = [[self.fitted(m, m is self.template) for m in row] for row in rows]
        self.methods = [*itertools.chain(*self.by_class)]
        self.form: Form | None = None
        self.problem = ""
        self.called: list[Method] = []
        self.primaries: list[Method] = []
        self.extra_methods: list[Method] = []  # neither hooks nor primaries, such as preconditions
        self.is_chained = False  # only its first primary is called, which may go on to the next
        self.lacks_a_def = True  # if it has no form
        self.mistakes: list[tuple[Method, str]] = []  # to warn of
        try:
            self.form = self._form(self.by_class)
        except NoPrimaryMethodError as error:
            self.problem, self.lacks_a_def = str(error), not isinstance(error, EmptyGroupError)
            lead = generic.declaration or lead_among(self.methods or generic.declared)
            style = CallStyle.ASYNC if lead.callee.style is CallStyle.ASYNC else CallStyle.SYNC
            self.shape = Shape(self.kind, style, Interface(lead, lead.callee.parameters, False))
        else:
            self.shape = self._study(self.form, previous)
            if self._has_own_code:
                self._tell_methods_their_target(previous)

    @property
    def is_missing(self) -> bool:
        """Whether the class lacks the method, rather than having it or setting it to None."""
        return self.form is None and not self.is_none

    def _tell_methods_their_target(self, previous: Shape | None) -> None:
        """Make the form again, with methods that know the parameters of the combined method.

        A combination's own function calls methods with the whole call. So each must pick out its
        own arguments, which generated code otherwise does for it.
        """
        interface = self.shape.interface
        target = CallMaker(self.generic.name, interface.names)
        self.by_class = [
            [
                m if m is interface.lead else m.but(callee=m.callee._replace(target=target))
                for m in row
            ]
            for row in self.by_class
        ]
        self.methods = [method for row in self.by_class for method in row]
        self.form = self._form(self.by_class)
        self.shape = self._study(self.form, previous)

    def _form(self, rows: ByClass) -> Form:
        """Combine these rows into a form, and add the combined method's name to any error."""
        generic = self.generic
        if self.is_none:
            raise NoPrimaryMethodError("it is set to None")
        if generic.chosen_by is None and () not in [m.qualifiers for row in rows for m in row]:
            # A mixin's qualifiers may be meant for a combination that another base declares.
            raise NoPrimaryMethodError("no class defines it")
        try:
            return self._combined(rows)
        except NoPrimaryMethodError:
            raise
        except CombinationError as error:
            chooser = generic.chosen_by
            blame = "" if isinstance(error, InvalidMethodError) or not chooser else f"{chooser}: "
            error.args = (
                f"{generic.label}, combined by {generic.combination.name!r}: {blame}{error}",
            )
            raise

    def _combined(self, rows: ByClass) -> Form:
        generic = self.generic
        if generic.chains_operands:
            rows = in_place.up_to_first_override(generic.chain_of(rows).links, self._combined)
        elif self.runs_in_place:
            rows = in_place.with_hooks_attached(generic.chain_of(rows).links)
        return generic.combination.form(rows, generic)

    def fitted(self, method: Method, is_first: bool = False) -> Method:
        """Return the method, changed if need be to take this combined method's receiver.

        `is_first` is for the primary whose descriptor the combined method is inside.
        """
        callee = method.callee.called_as(self.kind)
        if is_first and not method.is_patch:
            callee = callee.called_from_inside()
        return method if callee is method.callee else method.but(callee=callee)

    def _study(self, form: Form, previous: Shape | None) -> Shape:
        """Find what the form runs, refuse what can't work, and return the shape that it needs."""
        generic, combination = self.generic, self.generic.combination
        found = contents_of(form, combination.is_primary)
        self.called = list(found.called)
        self._has_own_code = nodes.Function in map(type, found.others)
        if not self.called or self._has_own_code:
            reached = set(self.called)
            self.called += [method for method in self.methods if method not in reached]
        self.primaries = self._by_precedence(combination.primaries_among(self.called))
        self.extra_methods = [m for m in non_hooks(self.called) if m not in self.primaries]
        self.is_chained = (
            len(found.primary_calls) == 1
            and found.primary_calls[0].is_link
            and not generic.primary_qualifiers
        )
        interface = shape.interface_of_whole(generic, found, self.primaries, self.methods, previous)
        called, primaries, every = self.called, self.primaries, self.methods
        if found.in_context:  # which have no say in the style
            called, primaries, every = (
                [m for m in some if m not in found.in_context]
                for some in (called, primaries, every)
            )
            found_outside = found._replace(
                others=[n for n in found.others if n not in found.in_context]
            )
        else:
            found_outside = found
        hidden = shape.hidden_style(generic, primaries, every, previous)
        style = shape.combined_style(generic, primaries, called, found_outside, hidden, previous)
        checks.check_styles(generic, style, called, primaries, found_outside.others)
        if found.others:
            checks.check_argument_names(generic, interface.names, found.others)
        if len(found.primary_calls) > 1 and not combination.is_short_form:
            checks.check_none_runs_twice(generic, [call.method for call in found.primary_calls])
        checks.check_depth(generic, found.depth)
        if self._has_own_code:
            checks.check_all_are_seen(generic, self.called[len(found.called) :])
        if self.runs_in_place and any(m.origin.expand for m in found.called):
            checks.check_all_are_seen(generic, [m for m in self.methods if m.declaration.in_place])
        self.mistakes = fit.check(generic, interface, found.direct)
        return Shape(self.kind, style, interface, hidden)

    def _by_precedence(self, methods: list[Method]) -> list[Method]:
        """Sort methods most specific first, whatever order the form runs them in."""
        if len(methods) < 2:
            return methods
        rank = {method: index for index, method in enumerate(self.methods)}
        return sorted(methods, key=lambda m: next((rank[x] for x in m.lineage() if x in rank), 0))

    def no_primary(self, problem: str | None = None) -> NoPrimaryMethodError:
        """Make the error for a call or a lookup of a method that doesn't exist."""
        generic = self.generic
        if self.is_none and generic.name == "__hash__":
            return NoPrimaryMethodError(
                f"unhashable type: {getattr(generic.owner, '__name__', '')!r}"
            )
        if problem is None and not self.lacks_a_def:
            return NoPrimaryMethodError(f"{generic.label} doesn't exist: {self.problem}.")
        declared = [method for method in self.generic.declared if not method.is_plain]
        waiting = generic.declaration or (declared or generic.declared)[0]
        return NoPrimaryMethodError(
            f"{generic.label} has no primary method: {problem or self.problem}. {waiting} needs "
            f"one to run with. Define {generic.name} in {getattr(generic.owner, '__name__', 'it')} "
            "or a base class, or correct the name."
        )

    def rewritten(self, rewrite: Rewrite) -> Form:
        """Return the form of a whole call, after `muted` or `trace` has changed the methods."""
        try:
            return self._form([rewrite(row) for row in self.by_class])
        except NoPrimaryMethodError:
            raise NoPrimaryMethodError(
                f"{self.generic.label} has no primary method here, as every one of them is muted. "
                "Leave one out of muted(...), or patch the method instead."
            ) from None


def _cut_at_none(rows: list[list[Method]], is_primary: Callable[[Method], bool]) -> bool:
    """Drop the primaries that `name = None` hides. Returns whether that leaves none."""
    cuts = [i for i, row in enumerate(rows) for method in row if method.attribute is None]
    if not cuts:
        return False
    for row in rows[cuts[0] :]:
        row[:] = [method for method in row if not is_primary(method)]
    return not any(is_primary(method) for row in rows for method in row)
