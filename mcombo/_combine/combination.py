"""`Combination`, the decorator that defines one from groups, and the table of their names."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Protocol, SupportsIndex

from mcombo._combine import placeholders
from mcombo._combine.groups import Group, Option
from mcombo._combine.nodes import Form, as_form
from mcombo._declare.declaration import HOOKS
from mcombo._declare.method import Method, non_hooks
from mcombo._errors import CombinationError, InvalidMethodError, NoPrimaryMethodError
from mcombo._reflect.classes import ABSENT
from mcombo._reflect.parameters import ANY_CALL, callable_parameters
from mcombo._reflect.spelling import closest
from mcombo._reflect.wrappers import UserFunction

BUILT_IN = "mcombo._combine.builtins"
_RECIPES = ("gather", "nested", "pipeline")
_by_name: dict[str, Combination] = {}


class Subject(Protocol):
    """The part of a `GenericFunction` that a combination needs."""

    name: str
    owner: object
    options: Mapping[str, object]
    methods: list[list[Method]]

    @property
    def primary_qualifiers(self) -> tuple[object, ...]: ...


class Dependent(Protocol):
    """A combined method, which must be rebuilt if its combination is defined again."""

    def follow_redefinition(self, combination: Combination) -> None: ...


dependents: weakref.WeakSet[Dependent] = weakref.WeakSet()


class EmptyGroupError(NoPrimaryMethodError):
    """A required group has no method, and a plain `def` wouldn't fill it."""


class Combination:
    """A way to combine methods. Make one with `combination` or `define_combination`."""

    version = 0  # how often it has been redefined
    is_short_form = False  # whose body checks the options even where there are no methods

    def __init__(
        self, name: str, groups: Mapping[str, Group], body: UserFunction, module: str
    ) -> None:
        self.name = name
        self.__doc__ = body.__doc__
        self.groups = dict(groups)
        self.module = module
        self._body = body
        self._usual = ((), *HOOKS, (name,))
        self._usual_groups: dict[tuple[object, ...], str | None] = {}
        parameters = callable_parameters(body) or ANY_CALL
        defaults = {key: parameters.defaults.get(key, ABSENT) for key in parameters.unstarred}
        self._takes_any_option = parameters.var_keyword is not None
        self._wants_generic = "generic" in defaults and "generic" not in groups
        self._options = {k: v for k, v in defaults.items() if k not in groups and k != "generic"}
        for key, group in groups.items():
            self._check_group(key, group, key in defaults)
        self._spells_out_plain = any(group.spells_out(()) for group in groups.values())
        self._primary_groups = self._find_primary_groups()
        self._has_extra_groups = any(
            key not in self._primary_groups and any(each not in HOOKS for each in group.patterns)
            for key, group in groups.items()
        )

    def _check_group(self, key: str, group: object, is_parameter: bool) -> None:
        if not isinstance(group, Group):
            problem = f"{key}={group!r} is not a Group. Options are parameters of the function"
        elif not is_parameter and not self._takes_any_option:
            problem = f"its function has no parameter for the group {key!r}. Add one"
        elif unknown := [
            each
            for each in (group.order, group.required)
            if isinstance(each, Option) and each.name not in self._options
        ]:
            problem = f"{unknown[0]!r} names no parameter of its function. Add one"
        else:
            return
        raise CombinationError(f"Combination {self.name!r}: {problem}.")

    def _find_primary_groups(self) -> list[str]:
        """Return the names of the groups that hold the primaries.

        They are those marked `primary=True`. Failing that, they are those that take a plain `def`
        or a `@primary`, or else the required ones, or else all.
        """
        groups = {key: group for key, group in self.groups.items() if group.primary is not False}
        usual = [
            next((key for key, group in groups.items() if group.spells_out(qualifiers)), None)
            for qualifiers in ((), (self.name,))
        ]
        if usual[0] and usual[1] and (self.name,) not in groups[usual[1]].patterns:
            del usual[1]  # a wildcard, for the methods beside the plain ones
        return (
            [key for key, group in groups.items() if group.primary]
            or [key for key in usual if key]
            or [key for key, group in groups.items() if group.required]
            or list(groups)
        )

    @property
    def primary_qualifiers(self) -> tuple[object, ...]:
        """The qualifiers that make a primary of a function with no decorator, such as a patch."""
        return () if self._spells_out_plain and not self.is_short_form else (self.name,)

    def primary_qualifiers_among(self, methods: Iterable[Method]) -> tuple[object, ...]:
        """Return `primary_qualifiers` for one name, whose methods are these.

        A group's pattern may be a user's predicate. That is only asked about qualifiers that some
        method has, so whether it takes a plain `def` depends on the methods.
        """
        if self.is_short_form or self._spells_out_plain:
            return self.primary_qualifiers
        has_plain = any(not (method.qualifiers or method.is_placeholder) for method in methods)
        return () if has_plain and self.group_for(()) else self.primary_qualifiers

    def qualifiers_of_primary(self) -> tuple[object, ...]:
        """Return the qualifiers that `@primary(this)` gives a method."""
        own_name = (self.name,)
        if any(group.spells_out(own_name) for group in self.groups.values()):
            return own_name
        is_unqualified = self._spells_out_plain or (
            not self.group_for(own_name) and self.group_for(())
        )
        return () if is_unqualified else own_name

    def is_primary(self, method: Method) -> bool:
        """Whether the method is in a primary group, and so helps to give the method its shape."""
        if method.is_hook or not self._has_extra_groups:
            return not method.is_hook
        if method.is_plain and method.is_placeholder and not self._spells_out_plain:
            return True
        return self.group_for(method.qualifiers) in (None, *self._primary_groups)

    def primaries_among(self, methods: list[Method]) -> list[Method]:
        """Return the primaries. If there are none, return all the methods that are no hooks."""
        others = non_hooks(methods)
        return (self._has_extra_groups and list(filter(self.is_primary, others))) or others

    @staticmethod
    def named(name: str) -> Combination:
        """Return the combination that was defined under this name."""
        return find(name)

    @property
    def options(self) -> Mapping[str, object]:
        """Each option's default."""
        if all(default is not ABSENT for default in self._options.values()):
            return MappingProxyType(self._options)
        from inspect import Parameter

        return {k: Parameter.empty if v is ABSENT else v for k, v in self._options.items()}

    def group_for(self, qualifiers: tuple[object, ...]) -> str | None:
        """Return the name of the group that a method with these qualifiers would join, or None."""
        if qualifiers not in self._usual:  # others may not be hashable
            return self._first_match(qualifiers)
        if qualifiers not in self._usual_groups:
            self._usual_groups[qualifiers] = self._first_match(qualifiers)
        return self._usual_groups[qualifiers]

    def _first_match(self, qualifiers: tuple[object, ...]) -> str | None:
        for key, group in self.groups.items():
            if group.matches(qualifiers):
                return key
        return None

    def role_of(self, method: Method) -> str:
        """Return what `explain` and `trace` call the method, such as "before"."""
        key = self.group_for(method.qualifiers)
        return "primary" if key is None else self.groups[key].describe(key, method.qualifiers)

    def check_option(self, option: str) -> None:
        if option not in self._options and not self._takes_any_option:
            known = ", ".join(self._options)
            raise CombinationError(
                f"the combination {self.name!r} has no option {option!r}. "
                + (f"Use one of: {known}." if known else "It takes none, so remove it.")
            )

    def form(self, rows: Sequence[Sequence[Method]], generic: Subject) -> Form:
        """Sort the methods into groups, and run the body on them."""
        options = {**self._options, **generic.options}
        for option, value in options.items():
            if value is ABSENT:
                raise CombinationError(f"the option {option!r} has no default. Pass {option}=...")
        members: dict[str, list[tuple[int, Method]]] = {key: [] for key in self.groups}
        lacks_plain = bool(generic.primary_qualifiers)
        for rank, row in enumerate(rows):
            for method in row:
                if lacks_plain and method.is_plain and method.is_placeholder:
                    continue
                key = self.group_for(method.qualifiers)
                if key is None:
                    raise self._no_group(method)
                members[key].append((rank, method))
        groups = {key: self.groups[key].arrange(found, options) for key, found in members.items()}
        for key, methods in groups.items():
            if not methods and self.groups[key].required and self.groups[key].is_required(options):
                raise self._empty_group(key)
        if not self.is_short_form and not any(generic.methods):
            raise NoPrimaryMethodError("it has no methods")
        extra = {"generic": generic} if self._wants_generic else {}
        neighbours: placeholders.Neighbours = {}
        for key in self._primary_groups:
            if len(groups[key]) > 1:
                groups[key] = placeholders.without_placeholders(groups[key], neighbours)
        token = placeholders.current_neighbours.set(neighbours)
        try:
            return as_form(self._body(**groups, **options, **extra))
        finally:
            placeholders.current_neighbours.reset(token)

    def _empty_group(self, key: str) -> NoPrimaryMethodError:
        problem, group = f"the group {key!r} needs a method and has none", self.groups[key]
        if group.spells_out(()):
            return NoPrimaryMethodError(problem)
        return EmptyGroupError(f"{problem}. Add one that is qualified as {_patterns_of(group)}")

    def _no_group(self, method: Method) -> InvalidMethodError:
        patterns = ", ".join(map(_patterns_of, self.groups.values()))
        given = f"the qualifiers {method.qualifiers!r}" if method.qualifiers else "no qualifiers"
        fix = f"Qualify it to match one of {patterns}, or choose another combination with @generic."
        if method.is_plain and any(g.spells_out((self.name,)) for g in self.groups.values()):
            fix = f"Mark it @primary({self.name}), like the others."
        words = [getattr(each, "__name__", each) for each in method.qualifiers]
        if len(words) == 1 and isinstance(words[0], str):
            meant = closest(words[0], (hook[0] for hook in HOOKS))
            if meant and self.group_for((meant,)):
                fix = f'Did you mean "{meant}", in quotes?'
        return InvalidMethodError(
            method, f"a method with {given} is in no group of {self.name!r}. {fix}"
        )

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[object, ...]:
        if self.module == BUILT_IN:
            return find, (self.name,)
        return super().__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return f"<Combination {self.name!r}>"


def _patterns_of(group: Group) -> str:
    return ", ".join(getattr(each, "__name__", None) or repr(each) for each in group.patterns)


def registered(new: Combination) -> Combination:
    """Register a combination under its name, and return the one object for that name.

    If its module has defined the name before, the old object is changed to match, and the methods
    that use it are rebuilt.
    """
    if not isinstance(new.name, str) or new.name in ("", "before", "after", "around"):
        raise CombinationError(f"{new.name!r} can't name a combination. Pick another string.")
    old = _by_name.get(new.name)
    if old is not None and old.module != new.module:
        holder = "is built in" if old.module == BUILT_IN else f"belongs to the module {old.module}"
        raise CombinationError(f"The combination {new.name!r} {holder}. Pick another name.")
    if old is None:
        _by_name[new.name] = new
        return new
    old.__dict__ = vars(new) | {"version": old.version + 1}
    for dependent in list(dependents):
        dependent.follow_redefinition(old)
    return old


def defined_as(name: object) -> Combination | None:
    return _by_name.get(name) if isinstance(name, str) else None


def is_declared_primary(method: Method) -> bool:
    """Whether the method is a plain `def`, or has the qualifiers that `@primary(...)` gives.

    This needs no combination, unlike `Combination.is_primary`. The two differ for a method that
    joins a primary group by `@qualified`, as a Django receiver does.
    """
    qualifiers = method.qualifiers
    chosen = getattr(method.declaration.combination, "name", None)
    return qualifiers in ((), (chosen,)) or (len(qualifiers) == 1 and bool(defined_as(*qualifiers)))


def find(wanted: object) -> Combination:
    """Return the combination of this name, or raise an error that says what there is."""
    if isinstance(wanted, Combination):
        return wanted
    if wanted in _RECIPES and wanted not in _by_name:
        raise CombinationError(
            f"there is no combination {wanted!r}, but there is a recipe. Import {wanted} from "
            f"mcombo.recipes, and write it without quotes, as in @primary({wanted})."
        )
    if not isinstance(wanted, str) or wanted not in _by_name:
        raise CombinationError(
            f"there is no combination {wanted!r}. Use one of {', '.join(_by_name)}, or define "
            f"it first. To join a method of that name, write of={wanted!r}."
        )
    return _by_name[wanted]


def combination(
    name: str | None = None, /, register: bool | Group = True, **groups: Group
) -> Callable[[UserFunction], Combination]:
    """Define a combination from groups of methods and a function that returns their form.

    With `register=False` it reserves no name, and is used only as an object.
    """
    if isinstance(register, Group):
        groups = {"register": register, **groups}
    if callable(name):
        raise CombinationError(
            "@combination needs its groups. Write @combination(methods=Group((...,)))."
        )

    def define(body: UserFunction) -> Combination:
        made = Combination(name or body.__name__, groups, body, body.__module__)
        return registered(made) if register else made

    return define
