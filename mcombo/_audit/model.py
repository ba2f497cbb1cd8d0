"""Classes and methods as the rules see them, whether they were read from source or imported."""

from __future__ import annotations

import enum
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mcombo._audit.findings import Location
from mcombo._reflect.bytecode import Fate
from mcombo._reflect.parameters import Parameters

Path = tuple[str, ...]  # a dotted name
OWN_TYPE: Path = ("type(self)",)


class CallArguments(NamedTuple):
    """The arguments of one call, without the receiver. Each is given as its text."""

    positional: tuple[str, ...]
    keywords: Mapping[str, str]
    has_star: bool
    has_stars: bool
    starred: tuple[str, ...] = ()  # the variables that have one star


class InheritedCall(NamedTuple):
    """One `super().name`, `super(Cls, self).name` or `Cls.name` in a method."""

    name: str
    is_super: bool
    path: Path  # how `Cls` is spelt
    line: int
    given: CallArguments | None = None  # None if it isn't called there
    fate: Fate = Fate.USED
    is_awaited: bool = False
    has_receiver: bool = True  # false of `Cls.name()`, which may be another object's method
    is_of_another: bool = False  # as in `super(Cls, other)`
    is_guarded: bool = False  # against there being no such method
    branches: tuple[tuple[int, int], ...] = ()  # each `if` or `try` around it, and which arm
    leaves: bool = False  # its block returns or raises
    is_consumed: bool = False  # the method itself does something with the value
    span: range = range(0)  # the lines of its statement

    def excludes(self, later: InheritedCall) -> bool:
        """Whether one run of the method can't make both calls."""
        theirs = dict(later.branches)
        if any(theirs.get(at, arm) != arm for at, arm in self.branches):
            return True
        return self.leaves and any(at not in theirs for at, _ in self.branches)


@dataclass
class Body:
    """What a method does. Without its source, only the first three fields are known."""

    inherited_calls: list[InheritedCall] = field(default_factory=list)
    is_empty: bool = False  # it does nothing, or only says that it isn't implemented
    hides_super: bool = False  # it may pass the call on in a way that we can't follow
    has_source: bool = False
    # Less the receiver, and with each default as its text.
    parameters: Parameters = field(default_factory=Parameters)
    is_async: bool = False
    is_generator: bool = False
    is_decorated: bool = False  # by something that may change its arguments or its result
    only_raises: bool = False
    only_passes_on: bool = False
    docstring: str = ""
    return_annotation: str | None = None
    results: list[Path | None] = field(default_factory=list)  # for each value, the function called
    may_give_none: bool = True
    variables: set[str] = field(default_factory=set)  # that it reads
    examined: set[str] = field(default_factory=set)  # those that it doesn't only hand on with `**`
    handed_over: set[str] = field(default_factory=set)  # those that it passes to some call
    sets: set[str] = field(default_factory=set)  # attributes of the receiver
    sets_on_others: set[str] = field(default_factory=set)  # as a factory does on what it makes
    reads: set[str] = field(default_factory=set)
    attributes: set[str] = field(default_factory=set)  # of the receiver, or of anything else
    calls: set[str] = field(default_factory=set)  # the last name of what it calls, errors aside
    sets_anything: bool = False  # by `setattr` or `__dict__`


class Sort(enum.Enum):
    """What a class attribute is, as far as chains go."""

    WRITTEN = enum.auto()  # a `def`
    NATIVE = enum.auto()  # compiled, or made by a class decorator; it ends the chain
    VALUE = enum.auto()  # assigned, so whatever it does is meant
    COMBINED = enum.auto()  # mcombo calls it, and no `super()` need


class Member:
    """One attribute of a class. Most are never asked for their bodies, which are slow to read."""

    def __init__(
        self,
        owner: Class,
        name: str,
        sort: Sort,
        read: Callable[[], Body] = Body,
        locate: Callable[[], Location | None] = lambda: None,
        may_go_on: bool = False,
    ) -> None:
        self.owner = owner
        self.name = name
        self.sort = sort
        self._read = read
        self._locate = locate
        self._may_go_on = may_go_on

    @functools.cached_property
    def body(self) -> Body:
        return self._read()

    @functools.cached_property
    def inherited_calls(self) -> Sequence[InheritedCall]:
        """Its calls of inherited methods, leaving out any such as `super(Other, thing).name`."""
        calls = self.body.inherited_calls if self._may_go_on else ()
        return [c for c in calls if not c.is_of_another or self.class_named(c) is self.owner]

    @property
    def hides_super(self) -> bool:
        if not self._may_go_on:
            return False
        return self.body.hides_super or len(self.body.inherited_calls) > len(self.inherited_calls)

    @functools.cached_property
    def calls_of_overridden(self) -> list[InheritedCall]:
        """Its calls of the method that it overrides."""
        return [
            each
            for each in self.inherited_calls
            if each.name == self.name
            and (each.is_super or each.has_receiver or self.class_named(each) in self.owner.mro[1:])
        ]

    @functools.cached_property
    def overrides(self) -> list[Member]:
        """The methods of this name in the subclasses of its class."""
        below = self.owner.descendants
        return [each.members[self.name] for each in below if self.name in each.members]

    @property
    def is_cooperative(self) -> bool:
        """Whether it passes the call on by `super()`."""
        return any(each.is_super for each in self.calls_of_overridden)

    @property
    def is_stub(self) -> bool:
        """Whether it does no work: it is empty, or only says that it isn't implemented."""
        return self.owner.is_object or (self.sort is Sort.WRITTEN and self.body.is_empty)

    def class_named(self, call: InheritedCall) -> Class | None:
        is_own = call.is_super and call.path in ((), OWN_TYPE, ("__class__",))
        return self.owner if is_own else self.owner.class_named(call.path, self)

    @property
    def label(self) -> str:
        return f"{self.owner.name}.{self.name}"

    @functools.cached_property
    def location(self) -> Location | None:
        return self._locate()

    @property
    def where(self) -> Location:
        """Its location, or that of its class if it has none."""
        return self.location or self.owner.where

    def __str__(self) -> str:
        return f"{self.label} ({self.location})" if self.location else self.label


class Base(NamedTuple):
    """One entry between a class statement's parentheses."""

    text: str
    classes: Sequence[Class]  # none for a keyword, and two for such as `typing.List[int]`


class Class:
    """A class. `SourceClass`, `NativeClass` and `LiveClass` are those that we know about.

    An instance of this class itself is a base that couldn't be found.
    """

    is_known = False
    may_have_more = False  # a decorator or a metaclass may have given it members that we don't see

    def __init__(self, module: str, qualified_name: str) -> None:
        self.module = module
        self.qualified_name = qualified_name
        self.name = qualified_name.rpartition(".")[2]
        self.is_object = (module, qualified_name) == ("builtins", "object")
        self.package = module.partition(".")[0]
        self.bases: Sequence[Class] = ()
        self.mro: Sequence[Class] = (self,)
        self.subclasses: list[Class] = []  # the direct ones that we know of

    @functools.cached_property
    def members(self) -> Mapping[str, Member]:
        return {}

    @functools.cached_property
    def where(self) -> Location:
        return Location("<unknown>", 1)

    def head(self) -> Sequence[Base]:
        """Return the entries between the class statement's parentheses."""
        return [Base(base.name, [base]) for base in self.bases]

    def class_named(self, path: Path, inside: Member) -> Class | None:
        """Return the class that a dotted name means in one of this class's methods, or None."""
        return None

    def is_instantiated(self) -> bool:
        return False

    def members_used_by(self, method: Member) -> Iterator[Member]:
        """Yield what this class has for each attribute that the method reads from `self`."""
        found = (next(self.definitions(name), None) for name in method.body.reads)
        return (each for each in found if each is not None)

    def is_set_by_a_user(self, attribute: str) -> bool:
        """Whether code that names the class assigns this attribute of something."""
        return False

    def is_read_from_outside(self, attribute: str) -> bool:
        """Whether the project reads this attribute of something other than `self`."""
        return False

    def class_within(self, path: Path) -> Class | None:
        """Return the class that an attribute such as `Meta.model` holds, if that is known."""
        return None

    def text(self) -> str | None:
        """Return the source of the class statement, if there is any."""
        return None

    @functools.cached_property
    def descendants(self) -> list[Class]:
        found = dict.fromkeys(self.subclasses)
        pending = [*found]
        while pending:
            new = [each for each in pending.pop().subclasses if each not in found]
            found.update(dict.fromkeys(new))
            pending += new
        return [*found]

    @functools.cached_property
    def ancestors(self) -> frozenset[Class]:
        return frozenset(self.mro)

    @functools.cached_property
    def is_complete(self) -> bool:
        return all(each.is_known for each in self.mro)

    @functools.cached_property
    def open_calls(self) -> list[tuple[Member, InheritedCall]]:
        """Its `super()` calls for which it inherits no method, so that a subclass must add one."""
        calls = (
            (member, call) for member in self.members.values() for call in member.inherited_calls
        )
        return [pair for pair in calls if pair[1].is_super and not self.inherited(pair[1].name)]

    def definitions(self, name: str, start: int = 0) -> Iterator[Member]:
        """Yield each member of this name along the MRO, up to the first base that is unknown."""
        for cls in self.mro[start:] if start > 1 else self.mro:
            if not cls.is_known:
                return
            if name in cls.members and not (start == 1 and cls is self):
                yield cls.members[name]

    def inherited(self, name: str) -> Member | None:
        return next(self.definitions(name, 1), None)

    def __repr__(self) -> str:
        return f"<class {self.module}.{self.qualified_name}>"


def linearised(bases: Sequence[Class]) -> list[Class] | None:
    """Merge the bases' MROs by Python's own rule, or return None if Python would refuse them."""
    if len(bases) == 1:
        return list(bases[0].mro)
    stacks = [list(reversed(each)) for each in (*(base.mro for base in bases), bases)]
    in_tails: dict[Class, int] = {}
    for stack in stacks:
        for cls in stack[:-1]:
            in_tails[cls] = in_tails.get(cls, 0) + 1
    merged = []
    while stacks := [stack for stack in stacks if stack]:
        head = next((stack[-1] for stack in stacks if not in_tails.get(stack[-1])), None)
        if head is None:
            return None
        merged.append(head)
        for stack in stacks:
            if stack[-1] is head:
                stack.pop()
                if stack:
                    in_tails[stack[-1]] -= 1
    return merged
