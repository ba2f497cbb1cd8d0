"""Step 3, combine: have the combination make a form, and settle what kind of function runs it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from mcombo._combine import checks as _plan_checks
from mcombo._combine import nodes as _nodes
from mcombo._combine.builtins import standard
from mcombo._combine.generic import GenericFunction, model_among
from mcombo._combine.nodes import Form
from mcombo._combine.patches import apply_patches
from mcombo._declare.method import Method
from mcombo._errors import CombinationError, InvalidMethodError, NoPrimaryMethodError
from mcombo._reflect.attributes import Kind, invoker
from mcombo._reflect.wrappers import Flavor, code_flavor, innermost, is_bare

Rewrite = Callable[[Sequence[Method]], Sequence[Method]]


class Plan:
    """All that the compiler needs. With no `form`, `problem` says why the method doesn't exist.

    `precedent` is the plan that this name had before, which tells what a mock stands in for.
    """

    def __init__(self, generic: GenericFunction, precedent: Plan | None = None) -> None:
        self.generic = generic
        levels, self._displaced = apply_patches(generic)
        self.is_none = _cut_at_none(levels)
        self.kind = self._kind(levels, precedent)
        self.levels = [level and list(map(self._fitted, level)) for level in levels]
        self.methods = [method for level in self.levels for method in level]
        self.form: Form | None = None
        self.problem = ""
        self.called: list[Method] = []
        self.primaries: list[Method] = []
        self.flavor = Flavor.SYNC
        self.is_exact = False
        try:
            self.form = self._form(self.levels)
        except NoPrimaryMethodError as error:
            self.problem = str(error)
            self.model = generic.declaration or model_among(self.methods or self.generic.declared)
            self.flavor = Flavor.ASYNC if self.model.flavor is Flavor.ASYNC else Flavor.SYNC
        else:
            self._study(self.form, precedent)

    def _form(self, levels: Sequence[Sequence[Method]]) -> Form:
        generic = self.generic
        if self.is_none:
            raise NoPrimaryMethodError("it is set to None")
        if generic.chosen_by is None and all(m.qualifiers for level in levels for m in level):
            # A mixin's qualifiers may be meant for a combination that another base declares.
            raise NoPrimaryMethodError("no class defines it")
        try:
            return generic.combination.form(levels, generic.options, generic)
        except NoPrimaryMethodError:
            raise
        except CombinationError as error:
            chooser = generic.chosen_by
            blame = "" if isinstance(error, InvalidMethodError) or not chooser else f"{chooser}: "
            error.args = (
                f"{generic.label}, combined by {generic.combination.name!r}: {blame}{error}",
            )
            raise

    def _kind(self, levels: list[list[Method]], precedent: Plan | None) -> Kind:
        every = [method for level in levels for method in level]
        primaries = [method for method in every if not method.is_auxiliary]
        operands = [method for method in primaries if method.qualifiers and not method.is_patch]
        candidates = operands or primaries
        if precedent and precedent.form and candidates and self._stands_in(candidates[0]):
            if candidates[0].kind in (Kind.METHOD, Kind.OTHER):
                return precedent.kind
        if not candidates:
            return (self.generic.declaration or (every or self.generic.declared)[0]).kind
        return _plan_checks.kind_of_primaries(self.generic, candidates)

    def _stands_in(self, method: Method) -> bool:
        """Whether this is a mock or wrapper that was assigned, rather than a `def` of the name."""
        if method.is_patch or not method.is_plain:
            return method.is_patch
        written = innermost(method.attribute)
        if written is None:
            return callable(method.attribute)
        return written.__code__.co_name != method.name or "mock" in written.__dict__

    def _fitted(self, method: Method) -> Method:
        if method.kind is self.kind or method.is_dispatching:
            return method
        return method.evolve(invoke=invoker(method.attribute, method.kind, self.kind))

    def _study(self, form: Form, precedent: Plan | None) -> None:
        self.called, direct, others, depth = _nodes.survey(form)
        if not self.called or _nodes.Function in map(type, others):
            reached = set(self.called)
            self.called += [method for method in self.methods if method not in reached]
        self.primaries = self._by_precedence([m for m in self.called if not m.is_auxiliary])
        declaration = self.generic.declaration
        self.model = declaration or model_among(
            self.primaries or self.called or self.generic.declared
        )
        self.flavor = self._flavor(precedent)
        sees_call = declaration is not None or self.model in direct
        self.is_exact = (
            sees_call
            and self._binds_like_model(self.model)
            and all(map(self._binds_like_model, direct))
            and all(map(self._suits_real_parameters, others))
        )
        _plan_checks.check_flavors(self.generic, self.flavor, self.called, self.primaries, others)
        _plan_checks.check_depth(self.generic, depth)
        if sees_call and not self.is_exact:
            _plan_checks.check_signatures(self.generic, self.model, direct)

    def _by_precedence(self, methods: list[Method]) -> list[Method]:
        if len(methods) < 2:
            return methods
        rank = {method: index for index, method in enumerate(self.methods)}
        return sorted(methods, key=lambda m: next((rank[x] for x in m.lineage() if x in rank), 0))

    def _flavor(self, precedent: Plan | None) -> Flavor:
        flavors = [method.flavor for method in self.primaries]
        if self.generic.declaration is not None:
            flavors.append(self.generic.declaration.flavor)
        if self.primaries and precedent and flavors[0] is Flavor.SYNC:
            lead = self.primaries[0]
            written = innermost(lead.attribute)
            if self._stands_in(lead) or (written and code_flavor(written) is precedent.flavor):
                flavors[0] = precedent.flavor
        if self.generic.combination is standard and flavors[0] is not Flavor.SYNC:
            return flavors[0]
        return Flavor.ASYNC if Flavor.ASYNC in flavors else Flavor.SYNC

    def _binds_like_model(self, method: Method) -> bool:
        wanted = self.model.parameters
        if not method.when_parameters.is_empty and not (
            is_bare(method.when) and method.when_parameters.same_as(wanted)
        ):
            return False
        if method.inline is not None or not method.takes_arguments:
            return True
        return method.is_bare and (method is self.model or method.parameters.same_as(wanted))

    def _suits_real_parameters(self, node: Form) -> bool:
        if type(node) is _nodes.Arg:
            return not (self.model.parameters.var_positional or self.model.parameters.var_keyword)
        return type(node) not in (_nodes.Args, _nodes.Kwargs, _nodes.Function)

    def no_primary(self, problem: str | None = None) -> NoPrimaryMethodError:
        generic = self.generic
        declared = [method for method in self.generic.declared if not method.is_plain]
        waiting = generic.declaration or (declared or generic.declared)[0]
        return NoPrimaryMethodError(
            f"{generic.label} has no primary method: {problem or self.problem}. {waiting} doesn't "
            f"make it exist. Define {generic.name} in {getattr(generic.owner, '__name__', 'it')} "
            "or a base class, or correct the name."
        )

    def whole(self, rewrite: Rewrite) -> Form:
        """The form of a whole call, after `muted` or `trace` has changed the methods."""
        try:
            return self._form([rewrite(level) for level in self.levels])
        except NoPrimaryMethodError as error:
            raise self.no_primary(str(error)) from None

    def reached_by_super(self, owner: Any) -> list[Method]:
        """What a `super()` call that arrives at `owner` runs, each the last one's `call_next`."""
        generic = self.generic
        displaced = self._displaced.get(owner)
        if displaced is not None and displaced.qualifiers:
            return [self._fitted(displaced)]
        is_operator = generic.combination.primary_qualifiers
        if is_operator and displaced is None and generic.options.get("plain") != "join":
            raise CombinationError(
                f"{generic.label}: {owner.__name__}.{generic.name} was called by super() or "
                f"its class, but {generic.combination.name!r} calls every primary itself. Delete "
                f"that call. The primaries are: {', '.join(map(str, self.primaries))}."
            )
        # A patch counts unless it is the one that is calling, or it stands in for an operand.
        skipped = {owner, *(m.owner for m in self.methods if m.is_patch and m.qualifiers)}
        return [
            self._fitted(method)
            for level in generic.methods[generic.owner.__mro__.index(owner) :]
            for method in level
            if not method.qualifiers and not (method.is_patch and method.owner in skipped)
        ]


def _cut_at_none(levels: list[list[Method]]) -> bool:
    """`name = None` hides the primaries after it. True if none comes before it."""
    cuts = [i for i, level in enumerate(levels) for method in level if method.attribute is None]
    if not cuts:
        return False
    for level in levels[cuts[0] :]:
        level[:] = [method for method in level if method.is_auxiliary]
    return all(method.is_auxiliary for level in levels for method in level)
