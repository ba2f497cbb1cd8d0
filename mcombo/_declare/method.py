"""`Method`: one function's part in a combined method."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from types import ModuleType
from typing import Any, NoReturn, ParamSpec, Protocol, TypeVar

from mcombo._errors import InvalidMethodError, NoNextMethodError
from mcombo._reflect.attributes import Kind, bind, function_in, invoker, kind_of
from mcombo._reflect.parameters import ANY_CALL, Parameters, parameters_of, predicate_parameters
from mcombo._reflect.wrappers import Flavor, flavor_of, is_bare, place_of

_P = ParamSpec("_P")
_R_co = TypeVar("_R_co", covariant=True)

BEFORE, AFTER, AROUND = ("before",), ("after",), ("around",)
AUXILIARY = (BEFORE, AFTER, AROUND)


class Next(Protocol[_P, _R_co]):
    """The type of `call_next`, as in `Next[[int], str]`. Falsy where no method follows."""

    def __call__(self, *args: _P.args, **kwargs: _P.kwargs) -> _R_co: ...


class NoNext:
    """The `call_next` of a method that nothing follows."""

    def __init__(self, method: Method) -> None:
        self._method = method

    def __bool__(self) -> bool:
        return False

    def __call__(self, /, *args: object, **kwargs: object) -> NoReturn:
        raise NoNextMethodError(
            f"{self._method} called call_next, but no method follows it. "
            "Guard the call with `if call_next:`, or give a base class a primary method."
        )


class Method:
    """A function with its qualifiers and its owner. Call it as `method(self, ...)`."""

    # Rarely set, so they stay off most instances.
    combination: Any = None  # the one that its decorator selects
    options: Mapping[str, Any] = {}
    is_declaration = False  # a `@generic`, which never runs
    is_named = False  # also an attribute of its own, which subclasses may override
    is_patch = False  # assigned over a combined method
    wraps_entry = False  # a patch that calls what it replaced
    is_dispatching = False  # called by name, because it has hooks of its own
    is_adapted = False
    replaces: Method | None = None
    added_by: tuple[str, int] | None = None  # `add_method`'s calling module, and which run of it
    inline: Any = None
    note = ""
    when_parameters = Parameters()

    def __init__(
        self,
        function: Any,
        qualifiers: tuple[Any, ...] = (),
        *,
        owner: Any = None,
        name: str | None = None,
        priority: float = 0,
        when: Callable[..., Any] | None = None,
    ) -> None:
        name = name or str(getattr(function, "__name__", function))
        self.describe(tuple(qualifiers), owner, name, priority, when)
        self.is_plain = not qualifiers  # no decorator of ours
        self.take(function)

    def describe(
        self,
        qualifiers: tuple[Any, ...],
        owner: Any,
        name: str,
        priority: float,
        when: Callable[..., Any] | None,
    ) -> None:
        self.qualifiers = qualifiers
        self.owner = owner
        self.name = name
        self.priority = priority
        self.when = when
        if when is not None:
            self.when_parameters = predicate_parameters(when)
        self.is_auxiliary = qualifiers in AUXILIARY

    def take(self, attribute: Any, written: Any = None) -> None:
        """Read a class attribute; `written` is the function under wrappers that hide it."""
        self.attribute = attribute
        self.kind = kind_of(attribute, self.name)
        self.function = function = function_in(attribute)
        self.invoke = invoker(attribute, self.kind, self.kind)
        self.is_bare = is_bare(function)
        self.written = function if written is None else written
        self.flavor = flavor_of(function)
        if written is not None and flavor_of(written) is Flavor.ASYNC:
            self.flavor = Flavor.ASYNC
        self.all_parameters = parameters_of(self.written)
        self.read_parameters()

    def read_parameters(self) -> None:
        declared = self.all_parameters
        if declared is None or not declared.positional:
            self.takes_next = self.qualifiers == AROUND
            self.parameters: Parameters = ANY_CALL
            self.is_bare = False
        else:
            self.takes_next = not self.is_plain and declared.positional[1:2] == ("call_next",)
            self.parameters = declared.after(1 + self.takes_next)
        self.takes_arguments = self.is_plain or not self.parameters.is_empty

    def evolve(self, **changes: Any) -> Method:
        twin = object.__new__(Method)
        twin.__dict__.update(self.__dict__, **changes)
        return twin

    def overridden_by(self, attribute: Any, owner: type) -> Method:
        """The method that stands in this one's place when `owner` redefines its name."""
        twin = self.evolve(owner=owner, replaces=self)
        twin.take(attribute)
        if twin.all_parameters is None or not twin.all_parameters.positional:
            # A mock, or a wrapper that hides its signature, is called as the original was.
            twin.takes_next, twin.takes_arguments = self.takes_next, self.takes_arguments
            if self.flavor is Flavor.ASYNC:
                twin.flavor = Flavor.ASYNC
        else:
            twin.check_call_next()
        return twin

    def adapt(
        self,
        function: Callable[..., Any],
        *,
        qualifiers: tuple[Any, ...] | None = None,
        when: Callable[..., Any] | None = None,
        inline: Any = None,
        note: str = "",
    ) -> Method:
        """This method under its own name and place, but run by `function`.

        `when` takes the place of the old predicate. `inline` is a form that does what `function`
        does, and is compiled instead of a call to it. `explain` shows the `note`.
        """
        twin = self.evolve(replaces=self, inline=inline, note=note, is_adapted=True, is_plain=False)
        twin.combination, twin.options, twin.is_patch = None, {}, False
        qualifiers = self.qualifiers if qualifiers is None else tuple(qualifiers)
        twin.describe(qualifiers, self.owner, self.name, self.priority, when)
        twin.take(function)
        return twin

    def bound_to(self, receiver: Any) -> Any:
        """The method's own attribute as this instance, class or module has it, with no `when`."""
        if isinstance(receiver, ModuleType):
            return self.attribute
        if isinstance(receiver, type):
            return bind(self.attribute, None, receiver)
        return bind(self.attribute, receiver, type(receiver))

    def lineage(self) -> Iterator[Method]:
        """This method, then each one that it replaces."""
        method: Method | None = self
        while method is not None:
            yield method
            method = method.replaces

    @property
    def is_async(self) -> bool:
        """Whether a call gives a coroutine, by any of the function's decorators or by itself."""
        return self.flavor is Flavor.ASYNC

    @property
    def is_abstract(self) -> bool:
        return getattr(self.function, "__isabstractmethod__", False) is True

    @property
    def is_placeholder(self) -> bool:
        """Abstract methods and `object`'s own stand for nothing that a user wants run."""
        return self.owner is object or (self.is_abstract and not self.is_patch)

    @property
    def place(self) -> tuple[str, int] | None:
        return place_of(next(m for m in self.lineage() if not m.is_adapted).written)

    @property
    def label(self) -> str:
        owner = getattr(self.owner, "__name__", self.owner)
        return self.name if owner is None else f"{owner}.{self.name}"

    def check_call_next(self) -> None:
        if self.takes_next and self.qualifiers in (BEFORE, AFTER):
            raise InvalidMethodError(
                self,
                f"a {self.qualifiers[0]} method has no next method to call. "
                "Remove the call_next parameter, or use @around.",
            )
        if not self.takes_next and "call_next" in (
            *self.parameters.positional,
            *self.parameters.keyword_only,
        ):
            fix = "Remove it" if self.qualifiers in (BEFORE, AFTER) else "Put it right after self"
            raise InvalidMethodError(self, f"call_next is misplaced. {fix}.")
        if self.qualifiers == AROUND and not self.takes_next:
            raise InvalidMethodError(
                self,
                "an around method needs call_next to run the rest. "
                f"Write `def {self.name}(self, call_next, ...)`.",
            )

    def check_declaration(self) -> None:
        """Refuse what can't be a method, whatever it is later combined with."""
        declared = self.all_parameters
        if self.kind is Kind.STATICMETHOD:
            raise InvalidMethodError(
                self,
                "a staticmethod has no receiver to dispatch on. "
                "Make it an instance method or a classmethod.",
            )
        if declared is not None and (
            declared.positional[:1] == ("call_next",)
            or not (declared.positional or declared.var_positional)
        ):
            raise InvalidMethodError(self, "this is not a method. Add self as its first parameter.")
        self.check_call_next()
        if self.qualifiers in (BEFORE, AFTER) and self.flavor not in (Flavor.SYNC, Flavor.ASYNC):
            raise InvalidMethodError(
                self,
                f"the body of a generator would never run, as a {self.qualifiers[0]} method's "
                "value is ignored. Remove the yield, or use @around.",
            )

    def __call__(self, receiver: Any, /, *args: Any, **kwargs: Any) -> Any:
        if self.when is None and not self.takes_next:
            return (
                self.invoke(receiver, *args, **kwargs)
                if self.takes_arguments
                else self.invoke(receiver)
            )
        return self._call_with_extras(receiver, args, kwargs)

    def _call_with_extras(
        self, receiver: Any, args: tuple[Any, ...], kwargs: dict[str, Any]
    ) -> Any:
        def run() -> Any:
            first = (receiver, NoNext(self)) if self.takes_next else (receiver,)
            if self.takes_arguments:
                return self.invoke(*first, *args, **kwargs)
            return self.invoke(*first)

        if self.when is None:
            return run()
        if self.when_parameters.is_empty:
            wanted = self.when(receiver)
        else:
            wanted = self.when(receiver, *args, **kwargs)
        if self.flavor is Flavor.ASYNC:
            return self._await_if(wanted, run)
        return run() if wanted else None

    @staticmethod
    async def _await_if(wanted: Any, run: Callable[[], Any]) -> Any:
        if hasattr(wanted, "__await__"):
            wanted = await wanted
        return await run() if wanted else None

    def __str__(self) -> str:
        place = self.place
        return f"{self.label} ({place[0]}:{place[1]})" if place else self.label

    def __repr__(self) -> str:
        return f"<Method {self.label} {self.qualifiers!r}>"
