"""Find the faults in code that uses mcombo. Only `audit` can, as they need live classes."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from types import FunctionType, ModuleType

from mcombo._audit.ends_early import has_work_left
from mcombo._audit.findings import Finding, Location, Sources, reported
from mcombo._collect.mro import targets_of
from mcombo._combine.checks import streams_behind
from mcombo._combine.plan import Plan
from mcombo._combine.supplied import names_what_callers_pass, readers_by_name, remedy_for
from mcombo._declare.declaration import AFTER, AROUND, BEFORE, WITH_ARTICLE
from mcombo._declare.method import Method, non_hooks
from mcombo._declare.records import generated_in, original_attribute, record_of
from mcombo._errors import CombinationError
from mcombo._install.rebuilding import up_to_date
from mcombo._reflect.attributes import function_in
from mcombo._reflect.bytecode import line_returning_a_value, lookups_in
from mcombo._reflect.classes import is_special
from mcombo._reflect.forwarding import count_put_in_front
from mcombo._reflect.styles import is_context_manager
from mcombo._reflect.super_calls import class_meant
from mcombo._reflect.wrappers import innermost, nested_code

# These take a method to talk about it, not to call it.
_TOOLS = frozenset({"muted", "explain", "trace", "signature", "wraps", "getsource"})


def _plans(cls: type) -> Iterator[Plan]:
    record = record_of(cls)
    for name in targets_of(cls) if record is not None and record.failure is None else ():
        try:
            installed = up_to_date(cls, name)
        except CombinationError:  # which `check` reports
            continue
        if installed is not None and installed.plan.form is not None:
            yield installed.plan


def _outer_hooks(plan: Plan) -> list[Method]:
    return [m for m in plan.called if m.is_hook and not m.declaration.in_place]


def _gives_a_value(method: Method) -> bool:
    written = innermost(method.callee.written)
    return type(written) is FunctionType and line_returning_a_value(written) is not None


def _functions_in(value: object, depth: int = 3) -> Iterator[object]:
    """Yield the functions inside an alias, a `partialmethod`, a property or a table."""
    if type(value) in (dict, list, tuple, set, frozenset) and depth:
        for item in list(value.values() if isinstance(value, dict) else value):  # type: ignore[call-overload]
            yield from _functions_in(item, depth - 1)
    elif type(value) is functools.partialmethod or type(value) is functools.partial:
        yield from _functions_in(value.func, depth - 1)
    elif hasattr(type(value), "__get__"):
        yield function_in(value)


class HookFaults:
    def __init__(self, sources: Sources, packages: set[str], everything: bool) -> None:
        self._everything = everything
        self._sources = sources
        self._packages = packages  # whose functions are the user's to change
        self._bare: dict[int, Plan] = {}  # by the id of a primary that has hooks
        self._hooked: dict[str, set[type]] = {}

    def in_class(self, cls: type) -> Iterator[Finding]:
        plans = list(_plans(cls))
        for plan in plans:
            yield from self._wrong_arguments(plan, plans)
            yield from self._shifted_arguments(plan)
            yield from self._dropped_results(plan)
            yield from self._early_ends(plan)
            if self._everything:
                yield from self._replaced_hooks(plan)
            if _outer_hooks(plan):
                self._bare.setdefault(id(plan.primaries[0].function) if plan.primaries else 0, plan)
                if not plan.kind.receives_class and not plan.kind.is_getter:
                    self._hooked.setdefault(plan.generic.name, set()).update(cls.__mro__[:-1])
                yield from self._aliases(cls, plan)
                yield from self._super_from_elsewhere(cls, plan)
        yield from self._ignored_values(cls)

    def _ignored_values(self, cls: type) -> Iterator[Finding]:
        """Find the befores and afters that return a value, which nobody sees."""
        record = record_of(cls)
        declared = record.all_methods() if record else []
        declared += [
            m for plan in _plans(cls) for m in plan.methods if m.owner is cls and not m.is_plain
        ]
        valued = {id(m.function) for m in declared if m.qualifiers not in (BEFORE, AFTER)}
        packages = self._packages | {cls.__module__}
        for method in declared:
            written = innermost(method.callee.written)
            if id(method.function) in valued or type(written) is not FunctionType:
                continue
            line = None if written.__name__ == "<lambda>" else line_returning_a_value(written)
            if line is not None and method.owner.__module__.partition(".")[0] in packages:
                head, role = self._sources.of_function(written), WITH_ARTICLE[method.qualifiers]
                yield from reported(
                    "ignored-value",
                    Location(head.file, line),
                    f"{method.label} returns a value, but nobody sees what {role} returns. "
                    "To stop the call, raise an exception; to give another result, use @around.",
                    head,
                )

    def _wrong_arguments(self, plan: Plan, plans: Sequence[Plan]) -> Iterator[Finding]:
        """Find the hooks that get an argument by position, although its name means another.

        A hook takes `user`, as the base's method does, but an override has `request` in that
        position.
        """
        interface, primaries = plan.shape.interface, non_hooks(plan.methods)
        lead, names = interface.lead, interface.names
        for method in (each for each in plan.called if each.is_hook):
            others = [p for p in plans if p is not plan and any(map(method.is_like, p.called))]
            sources = [*primaries, *(other.shape.interface.lead for other in others)]
            for binding in interface.binding(method), interface.when_binding(method):
                for index, name in enumerate(binding.own.positional[: len(names.positional)]):
                    base = next((m for m in sources if m.callee.parameters.has(name)), None)
                    if (
                        base is None
                        or names.has(name)
                        or binding.params[index].argument.index is None
                    ):
                        continue
                    here = self._sources.of_function(method.callee.written)
                    there = self._sources.of_function(lead.callee.written)
                    other_way = (
                        "give the hook in_place=True" if base in primaries else "write two hooks"
                    )
                    yield from reported(
                        "wrong-argument",
                        here,
                        f"{method.label} takes {name}, as {base.label} does. But {lead.label} "
                        f"({there}) has {names.positional[index]} in that position, so the hook "
                        f"gets that. Use one name in both, or {other_way}.",
                        there,
                    )

    def _shifted_arguments(self, plan: Plan) -> Iterator[Finding]:
        """Find the hooks that read arguments by name, where a decorator puts one in front."""
        interface, decorated = plan.shape.interface, plan.shape.interface.decorated
        if decorated is None or not (count := count_put_in_front(decorated.function)):
            return
        there = self._sources.of_function(decorated.callee.written)
        for method, binding in readers_by_name(interface, [m for m in plan.called if m.is_hook]):
            if not names_what_callers_pass(binding, count):
                yield from reported(
                    "wrong-argument",
                    self._sources.of_function(method.callee.written),
                    f"{method.label} reads arguments by the names in {decorated.label} ({there}). "
                    "But a decorator there puts an argument in front of the caller's, so the hook "
                    f"gets the wrong ones. {remedy_for(decorated)}",
                    there,
                )

    def _replaced_hooks(self, plan: Plan) -> Iterator[Finding]:
        """Find the plain `def`s that replace a hook by having its name, perhaps by accident."""
        for method in plan.methods:
            old = method.hook_replaced()
            if old and old.owner is not method.owner and not method.calls_inherited(method.name):
                yield from reported(
                    "missing-super",
                    self._sources.of_function(method.callee.written),
                    f"{method.label} has the name of the hook {old.label}, which so never runs. "
                    f"Rename it, or call super().{method.name}() in it.",
                )

    def _dropped_results(self, plan: Plan) -> Iterator[Finding]:
        """Find the arounds that return nothing, although their primary returns a value."""
        primary = next((m for m in plan.primaries if _gives_a_value(m)), None)
        for method in plan.called if primary is not None else ():
            callee = method.callee
            if (
                method.qualifiers != AROUND
                or not callee.is_undecorated
                or callee.style.is_generator
            ):
                continue
            if primary and any(callee.uses_of_call_next) and not _gives_a_value(method):
                yield from reported(
                    "dropped-result",
                    self._sources.of_function(callee.written),
                    f"{method.label} returns nothing, so callers get None in place of what "
                    f"{primary.label} returns. Write `return call_next()`.",
                )

    def _early_ends(self, plan: Plan) -> Iterator[Finding]:
        """Find the arounds that are over before a generator's or a manager's work has begun."""
        streams = streams_behind(plan.generic, plan.primaries)
        for method in plan.called if streams else ():
            callee = method.callee
            if method.qualifiers != AROUND or callee.yields or callee.hidden_style.is_generator:
                continue
            definition = self._sources.definition_of(callee.written)
            if definition is None or not has_work_left(definition):
                continue
            sort, remedy = "generator", "Write it with `return (yield)` and no call_next."
            if is_context_manager(streams[0].function):
                sort = "context manager"
                remedy = "Give it an around that is one too, and enters what call_next gives."
            yield from reported(
                "ends-early",
                self._sources.of_function(callee.written),
                f"{method.label} has work left after call_next(), which for {streams[0].label} "
                f"only makes a {sort}. So that work is done before the method's own. {remedy}",
                self._sources.of_function(streams[0].callee.written),
            )

    def _aliases(self, cls: type, plan: Plan) -> Iterator[Finding]:
        """Find the class attributes that keep a method's function, and so skip its hooks."""
        name = plan.generic.name
        bare = {
            id(m.function)
            for m in plan.methods
            if m.is_plain and not m.is_patch and m.owner is not object
        }
        seen: set[str] = set()
        for base in cls.__mro__[:-1]:
            for key in vars(base).keys() - seen - targets_of(cls).keys():
                for function in _functions_in(vars(base)[key]):
                    found = generated_in(function)
                    slot = found.slot if found else None
                    is_bases = slot and slot.name == name and slot.owner in cls.__mro__[1:]
                    if id(function) in bare or is_bases:
                        yield from self._skips(
                            self._sources.of_class(base, key), f"{base.__name__}.{key} holds", name
                        )
            seen.update(vars(base))

    def _skips(self, at: Location, subject: str, name: str) -> Iterator[Finding]:
        yield from reported(
            "skips-hooks",
            at,
            f"{subject} the bare function of {name}, so a call through it runs none of that "
            f"method's hooks. Use a function that calls self.{name}(...).",
        )

    def _methods(self, cls: type) -> Iterator[tuple[str, FunctionType]]:
        """Yield the class's functions, each with the name of the method that it is or joins."""
        record = record_of(cls)
        targets = (
            {id(m.function): t for t, ms in record.methods.items() for m in ms} if record else {}
        )
        for key in vars(cls):
            attribute = original_attribute(cls, key)
            parts = [attribute.fget, attribute.fset] if type(attribute) is property else [attribute]
            for part in parts:
                written = innermost(part) if hasattr(type(part), "__get__") else None
                if type(written) is FunctionType:
                    yield targets.get(id(function_in(part)), key), written

    def _super_from_elsewhere(self, cls: type, plan: Plan) -> Iterator[Finding]:
        """Find `super().save()` in a method other than `save`, which skips the hooks."""
        name = plan.generic.name
        for base in cls.__mro__:
            for key, function in (
                self._methods(base) if base.__module__.partition(".")[0] in self._packages else ()
            ):
                if name in (key, function.__name__):
                    continue
                for lookup in lookups_in(function, name):
                    if lookup.is_super:
                        yield from self._call(function, lookup.line, f"super().{name}", name)

    def _call(
        self, function: FunctionType, line: int, spelling: str, name: str
    ) -> Iterator[Finding]:
        head = self._sources.of_function(function)
        yield from reported(
            "skips-hooks",
            Location(head.file, line),
            f"{function.__qualname__.rpartition('<locals>.')[2]} uses {spelling}, which runs the "
            f"primary without its hooks. Call {name} on the instance, as in self.{name}(...).",
            head,
        )

    def by_class_name(self, holder: type | ModuleType) -> Iterator[Finding]:
        """Find `Base.save` outside an override of `save`, which skips the hooks.

        `in_class` must have seen every class by now, as it notes which methods have hooks.
        """
        if not self._hooked:
            return
        if isinstance(holder, type):
            functions = list(self._methods(holder))
        else:
            functions = [
                ("", f) for f in map(innermost, vars(holder).values()) if type(f) is FunctionType
            ]
            functions = [each for each in functions if each[1].__module__ == holder.__name__]
            yield from self._tables(holder)
        for key, function in functions:
            mentioned = {name for code in nested_code(function.__code__) for name in code.co_names}
            for name in () if mentioned & _TOOLS else sorted(mentioned & self._hooked.keys()):
                if key and name in (key, function.__name__):
                    continue
                for lookup in lookups_in(function, name):
                    cls = None if lookup.is_super else class_meant(function, lookup.path, ())
                    if lookup.is_used and cls in self._hooked[name]:
                        yield from self._call(
                            function, lookup.line, f"{'.'.join(lookup.path)}.{name}", name
                        )

    def _tables(self, module: ModuleType) -> Iterator[Finding]:
        """Find the module's variables that keep a method's function, and so skip its hooks."""
        for key, value in list(vars(module).items()):
            for function in () if is_special(key) else _functions_in(value):
                found, plan = generated_in(function), self._bare.get(id(function))
                slot = found.slot if found else None
                if slot is not None and slot.owner in self._hooked.get(slot.name, ()):
                    name = slot.name if type.__subclasses__(slot.owner) else ""
                else:
                    is_own_def = getattr(function, "__qualname__", None) == key
                    name = plan.generic.name if plan and not is_own_def else ""
                if name:
                    at = self._sources.of_variable(vars(module).get("__file__") or "<unknown>", key)
                    yield from self._skips(at, f"{key} holds", name)
