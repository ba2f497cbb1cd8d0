"""`Method`: one function's part in a combined method."""

from __future__ import annotations

import enum
import warnings
from collections.abc import Awaitable, Callable, Iterable, Iterator, Sequence
from types import FunctionType, ModuleType
from typing import Any, Final, NamedTuple

from mcombo._declare.call_next import NoNext
from mcombo._declare.declaration import (
    AFTER,
    AROUND,
    BEFORE,
    HOOKS,
    WITH_ARTICLE,
    Declaration,
    Qualifiers,
    declare,
    is_pattern,
)
from mcombo._errors import CombinationWarning, InvalidMethodError
from mcombo._reflect.arguments import Args, Kwargs
from mcombo._reflect.attributes import Kind, looked_up
from mcombo._reflect.binding import ArgumentRule, Binding, bind
from mcombo._reflect.bytecode import global_names_in, returns_only_none, uses_of_call_next
from mcombo._reflect.callee import Callee, Predicate, bound_callee, callee_of, predicate_of
from mcombo._reflect.global_names import global_of
from mcombo._reflect.parameters import Parameters
from mcombo._reflect.styles import CallStyle, style_of_code
from mcombo._reflect.super_calls import calls_inherited
from mcombo._reflect.this_call import THIS_CALL
from mcombo._reflect.wrappers import UserFunction, innermost, location_of


class Source(enum.Enum):
    """How a method came to join its target."""

    UNNAMED = enum.auto()  # under its target's name or `_`, or from `add_method`
    NAMED = enum.auto()  # an attribute of its own, which subclasses may override
    PATCH = enum.auto()  # assigned over a combined method
    WRAPPING_PATCH = enum.auto()  # a patch that calls what it replaced
    ADAPTED = enum.auto()  # another method, run by another function


class Origin(NamedTuple):
    """Where a method came from: its class, its name, and the method that it replaces."""

    owner: object
    name: str
    source: Source = Source.UNNAMED
    replaces: Method | None = None
    added_by: tuple[str, int | None] | None = None  # `add_method`'s caller, and which run of it
    inline: object = None  # a form to compile instead of a call
    note: str = ""
    is_cut_off: bool = False  # from its place in a `super()` chain, so that it runs outside it
    expand: Callable[[Sequence[object]], object] | None = None  # to a form, given its next methods
    aliases: tuple[str, ...] = ()  # more names for `runs_before` and `runs_after` to know it by
    position: int = 0  # among all that its class declares


class Method:
    """A function with its qualifiers and its owner. Call it as `method(self, ...)`.

    `attribute` is what its class stores. `is_plain` means that it has no decorator, `is_patch` that
    it was assigned over a combined method, and `is_async` that a call gives a coroutine.
    """

    def __init__(
        self,
        function: object,
        qualifiers: Qualifiers = (),
        *,
        owner: object = None,
        name: str | None = None,
        priority: float = 0,
        when: UserFunction | None = None,
        runs_before: object = None,
        runs_after: object = None,
        _parts: tuple[Declaration, Callee, Origin] | None = None,
    ) -> None:
        if _parts is None:
            name = name or str(getattr(function, "__name__", function))
            declaration = declare(
                tuple(qualifiers), priority, when, runs_before, runs_after, is_plain=not qualifiers
            )
            _parts = declaration, read(function, name, declaration), Origin(owner, name)
        declaration, callee, origin = _parts
        self.declaration: Final = declaration  # what its decorator said
        self.callee: Final = callee  # what reflection found
        self.origin: Final = origin  # where it came from
        # These are read so often that properties would slow every class definition.
        self.qualifiers: Final = declaration.qualifiers
        self.is_plain: Final = declaration.is_plain
        self.is_hook: Final = declaration.qualifiers in HOOKS
        self.when: Final = declaration.when.function if declaration.when else None
        self.attribute: Final = callee.attribute
        self.function: Final = callee.function
        self.is_async: Final = callee.hidden_style is CallStyle.ASYNC  # by a decorator, or itself
        self.takes_arguments: Final = declaration.is_plain or callee.parameters != _NONE
        self.owner: Final[Any] = origin.owner
        self.name: Final = origin.name
        self.is_by_pattern: Final = is_pattern(declaration.target)
        self.is_patch: Final = origin.source in _PATCHES

    def but(
        self,
        declaration: Declaration | None = None,
        callee: Callee | None = None,
        origin: Origin | None = None,
    ) -> Method:
        """Return a copy with some parts replaced."""
        return method_of(
            declaration or self.declaration, callee or self.callee, origin or self.origin
        )

    @property
    def priority(self) -> float:
        return self.declaration.priority

    @property
    def runs_before(self) -> tuple[object, ...]:
        return self.declaration.runs_before

    @property
    def runs_after(self) -> tuple[object, ...]:
        return self.declaration.runs_after

    @property
    def is_placeholder(self) -> bool:
        """Whether it is abstract, or `object`'s own, and so does nothing that a user wants run."""
        return self.origin.owner is object or (self.callee.is_abstract and not self.is_patch)

    @property
    def location(self) -> tuple[str, int] | None:
        written = next(m for m in self.lineage() if m.origin.source is not Source.ADAPTED)
        return location_of(written.callee.written)

    @property
    def label(self) -> str:
        owner = getattr(self.owner, "__name__", self.owner)
        return self.name if owner is None else f"{owner}.{self.name}"

    def adapt(
        self,
        function: UserFunction,
        *,
        qualifiers: Qualifiers | None = None,
        when: UserFunction | None = None,
        inline: object = None,
        note: str = "",
        aliases: Sequence[str] = (),
        bound: bool = False,
        takes: Sequence[str] | None = None,
    ) -> Method:
        """Return a method with this one's name and location, which is run by `function`.

        `when` takes the place of the old predicate. `inline` is a form that does what `function`
        does, and is compiled instead of a call to it. `explain` shows the `note`. `runs_before` and
        `runs_after` also know it by its `aliases`.

        With `bound`, `function` and `when` get no receiver, and get arguments only by name.
        `call_next` then takes only the arguments to change. `takes` names all that `function` is
        given.
        """
        declaration = self.declaration._replace(
            qualifiers=self.qualifiers if qualifiers is None else tuple(qualifiers),
            when=predicate_of(when, is_bound=bound),
            combination=None,
            options={},
            is_plain=False,
        )
        if bound and self.is_by_pattern:
            raise InvalidMethodError(self, NOT_ACROSS_PLUGINS)
        origin = Origin(self.owner, self.name, Source.ADAPTED, self)
        origin = origin._replace(inline=inline, note=note, aliases=tuple(aliases))
        if bound:
            callee = _yielding_if_meant(bound_callee(function, takes), declaration)
        else:
            callee = read(function, self.name, declaration)
        return method_of(declaration, callee, origin)

    def bound_to(self, receiver: object) -> Any:
        """Return the method's attribute as this instance, class or module would give it.

        A call of the result ignores the method's `when`.
        """
        if isinstance(receiver, ModuleType):
            return self.attribute
        if isinstance(receiver, type):
            return looked_up(self.attribute, None, receiver)
        return looked_up(self.attribute, receiver, type(receiver))

    def globals_read(self) -> dict[str, Any]:
        """Return the globals that the function's own code reads. It imports nothing to do so."""
        function = self.function
        if type(function) is not FunctionType:
            return {}
        return {name: global_of(function, name) for name in global_names_in(function.__code__)}

    def calls_inherited(self, target: str) -> bool:
        """Whether it calls the inherited `target`, by `super()` or by a base's name.

        It is False for an adapter's bound function, whose `super()` calls stay inside its own
        plugin.
        """
        return not self.callee.is_bound and calls_inherited(self.callee.written, target, self.owner)

    def hook_replaced(self) -> Method | None:
        """Return the inherited hook that this undecorated method replaces by having its name."""
        old = self.origin.replaces
        return old if old and old.is_hook and old.declaration is self.declaration else None

    def is_like(self, other: Method) -> bool:
        """Whether the two are copies of one method."""
        return self.attribute is other.attribute and self.owner is other.owner

    def lineage(self) -> Iterator[Method]:
        """Yield this method, and then each one that it replaces."""
        method: Method | None = self
        while method is not None:
            yield method
            method = method.origin.replaces

    def warn(self, problem: str) -> None:
        """Give a `CombinationWarning` at this method's own line."""
        file, line = self.location or ("<unknown>", 0)
        # The registry keeps each subclass from repeating the warning.
        warnings.warn_explicit(
            f"{self}: {problem}", CombinationWarning, file, line, registry=_warned
        )

    def check_call_next(self) -> None:
        """Refuse a `call_next` that is missing, unwanted or in the wrong position."""
        takes_next, parameters = self.callee.takes_next, self.callee.parameters
        has_no_next = self.qualifiers in (BEFORE, AFTER)
        if takes_next and has_no_next:
            raise InvalidMethodError(
                self,
                f"{WITH_ARTICLE[self.qualifiers]} method has no next method to call. "
                "Remove the call_next parameter, or use @around.",
            )
        if not takes_next and parameters.has("call_next"):
            fix = "Remove it" if has_no_next else "Put it right after self, or after a *"
            raise InvalidMethodError(self, f"call_next is misplaced. {fix}.")
        if self.qualifiers == AROUND and not takes_next:
            other_way = "or a plain generator that ends in `return (yield)`"
            if self.callee.hidden_style.is_generator:
                other_way = "or a plain generator, with no `async` and no other decorator"
            raise InvalidMethodError(
                self,
                "an around method needs call_next to run the rest. "
                f"Write `def {self.name}(self, call_next, ...)`, {other_way}.",
            )
        if self.callee.yields and returns_only_none(self.callee.function):
            raise InvalidMethodError(
                self,
                "it returns nothing, so every call would give None. Write `return (yield)`.",
            )

    def check_defaults(self) -> None:
        """Refuse a default on a parameter of a pattern's hook, or of its `when`.

        The default would hide that some matched method has no parameter of that name.
        """
        when = self.declaration.when
        for own in (self.callee.parameters, *([when.parameters] if when else [])):
            names = [name for name in own.defaults if name not in (*OUTCOME, THIS_CALL)]
            if names and self.is_by_pattern:
                raise InvalidMethodError(
                    self,
                    f"it has a pattern, so it can't give {names[0]} a default of its own. Remove "
                    f"it, or take this_call and use this_call.arguments.get({names[0]!r}).",
                )

    def check_declaration(self) -> None:
        """Refuse what can't be a method, whatever it is later combined with."""
        declared = self.callee.all_parameters
        if self.callee.kind is Kind.STATICMETHOD:
            raise InvalidMethodError(self, NO_RECEIVER)
        if declared is not None and (
            declared.positional[:1] == ("call_next",)
            or not (declared.positional or declared.var_positional)
        ):
            raise InvalidMethodError(self, "this is not a method. Add self as its first parameter.")
        self.check_call_next()
        self.check_defaults()
        if self.qualifiers in (BEFORE, AFTER) and self.callee.style.is_generator:
            raise InvalidMethodError(
                self,
                f"the body of a generator would never run, as {WITH_ARTICLE[self.qualifiers]} "
                "method's value is ignored. Remove the yield, or use @around.",
            )
        if self.callee.is_bound and self.yields_past_call_next:
            raise InvalidMethodError(self, YIELDS_PAST_CALL_NEXT)

    @property
    def yields_past_call_next(self) -> bool:
        """Whether it is an around that takes `call_next`, but yields instead of calling it.

        People who know pytest's wrappers write that by mistake.
        """
        written = innermost(self.callee.written) if self.qualifiers == AROUND else None
        if self.callee.yields:
            return False
        return bool(
            written and style_of_code(written).is_generator and not uses_of_call_next(written)
        )

    @property
    def injectable(self) -> tuple[str, ...]:
        """The keyword-only parameters for which mcombo has a value."""
        if self.qualifiers == AFTER:
            return (*OUTCOME, THIS_CALL)
        return (THIS_CALL,) if self.is_hook else ()

    def binding(self, call: Parameters, is_certain: bool) -> Binding:
        """Decide how it gets its arguments out of a call that has these parameters."""
        callee = self.callee
        return bind(
            callee.parameters,
            call,
            ArgumentRule.UNSEEN if self.is_patch else self._strictly(callee.rule),
            is_certain=is_certain,
            injectable=self.injectable,
            takes_next=callee.takes_next,
        )

    def _strictly(self, rule: ArgumentRule) -> ArgumentRule:
        """Return the rule to use, which for a pattern's hook never goes by position."""
        is_loose = rule is ArgumentRule.PLAINLY or rule is ArgumentRule.DECORATED
        return ArgumentRule.BY_NAME if is_loose and self.is_by_pattern else rule

    def when_binding(self, call: Parameters, is_certain: bool) -> Binding:
        when = self.declaration.when or Predicate(bool, _NONE, ArgumentRule.PLAINLY)
        return bind(
            when.parameters,
            call,
            self._strictly(when.rule),
            is_certain=is_certain,
            injectable=self.injectable,
        )

    def __call__(self, receiver: object, /, *args: object, **kwargs: object) -> Any:
        callee, when = self.callee, self.declaration.when
        if when is None:
            return self._run(receiver, args, kwargs)
        values, keywords = self._arguments_for(when.parameters, self.when_binding, args, kwargs)
        wanted = when.function(*(values if when.is_bound else (receiver, *values)), **keywords)
        if callee.style is CallStyle.ASYNC or (self.is_async and isinstance(wanted, Awaitable)):
            return _await_if(wanted, lambda: self._run(receiver, args, kwargs))
        return self._run(receiver, args, kwargs) if wanted else None

    def _run(self, receiver: object, args: Args, kwargs: Kwargs) -> object:
        callee = self.callee
        args, kwargs = self._arguments_for(callee.parameters, self.binding, args, kwargs)
        if callee.yields:
            raise InvalidMethodError(self, "it yields, so only forms.call can run it. Use that.")
        if callee.next_is_keyword:
            kwargs = kwargs | {"call_next": NoNext(self, self.name)}
        elif callee.takes_next:
            args = (NoNext(self, self.name), *args)
        return callee.invoke(receiver, *args, **kwargs)

    def _arguments_for(
        self,
        own: Parameters,
        binding_to: Callable[[Parameters, bool], Binding],
        args: Args,
        kwargs: Kwargs,
    ) -> tuple[Args, Kwargs]:
        """Return the arguments to pass, when a combination's own code calls this method.

        If they look like a call of the target, the method gets just those that it names. Otherwise
        it gets them as they were given.
        """
        target = self.callee.target
        if target is None or not target.call.accepts(args, kwargs.keys() - OUTCOME):
            return ((), {}) if own.is_empty and not self.is_plain else (args, kwargs)
        binding = binding_to(target.call, False)
        values, keywords = binding.pick(args, kwargs)
        injected = {name: kwargs.get(name) for name in binding.injected}
        if THIS_CALL in injected:
            given = {k: v for k, v in kwargs.items() if k not in OUTCOME or target.call.has(k)}
            injected[THIS_CALL] = target(args, given)
        return values, keywords | injected

    def __str__(self) -> str:
        location = self.location
        return f"{self.label} ({location[0]}:{location[1]})" if location else self.label

    def __repr__(self) -> str:
        return f"<Method {self.label} {self.qualifiers!r}>"


NO_RECEIVER = (
    "a staticmethod gets no self or cls, so it can't be combined. "
    "Make it an instance method or a classmethod."
)
YIELDS_PAST_CALL_NEXT = (
    "it yields and never uses call_next, so the rest of the method never runs. Call "
    "call_next() where it yields; or if it means to skip the rest, write `del call_next`."
)
NOT_ACROSS_PLUGINS = (
    "a pattern matches the methods of one class, and can't apply across plugins. Name its targets."
)
_warned: dict[str | tuple[str, type[Warning], int], int] = {}
OUTCOME = ("result", "error")
_NONE = Parameters()
_PATCHES = (Source.PATCH, Source.WRAPPING_PATCH)


def non_hooks(methods: Iterable[Method]) -> list[Method]:
    """Return the methods that are no before, after or around.

    Under the built-in combinations, those are the primaries. A user's combination may have other
    methods too, such as preconditions, so only `Combination.is_primary` can tell for all.
    """
    return [method for method in methods if not method.is_hook]


def unqualified(methods: Iterable[Method]) -> list[Method]:
    """Return the plain `def`s and bare `@primary`s: the primaries that override one another."""
    return [method for method in methods if not method.qualifiers]


def method_of(declaration: Declaration, callee: Callee, origin: Origin) -> Method:
    return Method(None, _parts=(declaration, callee, origin))


def read(attribute: object, name: str, declaration: Declaration, written: object = None) -> Callee:
    """Describe an attribute, given that an around has a `call_next` and a plain `def` hasn't."""
    takes_next = False if declaration.is_plain else declaration.qualifiers == AROUND or None
    callee = callee_of(attribute, name, takes_next=takes_next, written=written)
    return _yielding_if_meant(callee, declaration)


def _yielding_if_meant(callee: Callee, declaration: Declaration) -> Callee:
    """Treat a generator as an around that yields, if it is an around with no `call_next`."""
    is_around = declaration.qualifiers == AROUND and not declaration.is_plain
    has_next = callee.takes_next or callee.parameters.has("call_next")
    is_meant = is_around and callee.style is CallStyle.GENERATOR and not has_next
    return callee.as_yielding() if is_meant else callee


async def _await_if(wanted: object, run: Callable[[], object]) -> object:
    if isinstance(wanted, Awaitable):
        wanted = await wanted
    result = run() if wanted else None
    return await result if isinstance(result, Awaitable) else result
