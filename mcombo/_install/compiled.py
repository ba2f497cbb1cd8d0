"""`Compiled`: one version of a combined method, and the variants that `muted` and `trace` need."""

from __future__ import annotations

import contextlib
import os
import weakref
from _thread import RLock  # as `functools` does, to spare importing `threading`
from collections.abc import Iterator, Sequence
from types import CellType, FunctionType
from typing import Protocol, cast

from mcombo._combine.combination import BUILT_IN, Combination, dependents
from mcombo._combine.interface import Interface
from mcombo._combine.plan import Plan
from mcombo._combine.super_chain import rest_from
from mcombo._compile.function import compile_form
from mcombo._compile.guard import Guard
from mcombo._compile.metadata import copy_metadata
from mcombo._compile.source import Listing
from mcombo._declare.method import Method
from mcombo._declare.records import Generated, Slot
from mcombo._reflect.wrappers import SOURCE, UserFunction, layers

LOCK = RLock()  # held for every change; a call takes it only to catch up with one
if hasattr(os, "register_at_fork"):  # a child has no other thread to finish a change
    os.register_at_fork(
        before=LOCK.acquire, after_in_parent=LOCK.release, after_in_child=LOCK.release
    )


class Rewriter(Protocol):
    """A `muted` or `trace` block. While one concerns a method, that method's guard is shut."""

    key: object  # a function or a class that each method it concerns was built from, if it has one

    def concerns(self, compiled: Compiled) -> bool: ...

    def applies_to(self, receiver_class: type) -> bool: ...

    def rewrite(self, methods: Sequence[Method]) -> Sequence[Method]: ...

    def wrap_whole(self, function: UserFunction, plan: Plan) -> UserFunction: ...


_everything: weakref.WeakSet[Compiled] = weakref.WeakSet()
_rewriters: list[Rewriter] = []
# The index is filled only when it is asked, so that it costs a program without `muted` nothing.
_unindexed: weakref.WeakSet[Compiled] = weakref.WeakSet()
_index: weakref.WeakKeyDictionary[object, weakref.WeakSet[Compiled]] = weakref.WeakKeyDictionary()


def everything() -> list[Compiled]:
    return list(_everything)


def _register(compiled: Compiled) -> None:
    if compiled not in _everything:
        _everything.add(compiled)
        _unindexed.add(compiled)


def _built_from(key: object) -> list[Compiled]:
    """Return the combined methods that have a marked method of this function or this class."""
    for compiled in list(_unindexed):
        marked = (each for each in compiled.plan.generic.declared if not each.is_plain)
        for method in (older for each in marked for older in each.lineage()):
            for each in (method.owner, *layers(method.function)):
                if type(each) is FunctionType or issubclass(type(each), type):
                    _index.setdefault(each, weakref.WeakSet()).add(compiled)
    _unindexed.clear()
    return list(_index.get(key, ()))


@contextlib.contextmanager
def rewriting(rewriter: Rewriter) -> Iterator[bool]:
    """Keep a rewriter in force, and tell whether it concerns any method so far."""
    with LOCK:
        _rewriters.append(rewriter)
        is_concerned = _update_guards(rewriter)
    try:
        yield is_concerned
    finally:
        with LOCK:
            _rewriters.remove(rewriter)
            _update_guards(rewriter)


def _update_guards(rewriter: Rewriter) -> bool:
    candidates = everything() if rewriter.key is None else _built_from(rewriter.key)
    concerned = [each for each in candidates if rewriter.concerns(each)]
    for each in concerned:
        each.update_guard()
    return bool(concerned)


class Compiled(Generated):
    """One version of a combined method: its plan, its function, and the state of its guard.

    By itself it is in no class, as an adapter's isn't. `Installed` is one that is.
    """

    while_loading = {**Generated.while_loading, "is_current": False, "_rewriters": (), "_seen": ()}
    wrapped_by: Sequence[Method] = ()  # run outside the function by an adapter; for `explain`
    is_provisional = False  # a host may yet supply its primary

    def __init__(
        self, plan: Plan, guard: Guard | None, interface: Interface, slot: Slot | None = None
    ) -> None:
        self.plan = plan
        self.guard = guard
        self.interface = interface
        self.is_current = False
        self._rewriters: tuple[Rewriter, ...] = ()
        self._seen: Sequence[object] = ()  # what its watches must read for it to be right
        self._made_on_demand: dict[object, UserFunction] = {}
        if plan.generic.combination.module != BUILT_IN:
            dependents.add(self)
        if plan.form is None:
            function = self._placeholder()
        else:
            style = plan.shape.style
            function = compile_form(plan, plan.form, style, interface, guard)
        self.source: Listing | None = function.__globals__.get(SOURCE)
        self.code = function.__code__
        copy_metadata(function, plan)
        super().__init__(function, slot)

    def state(self) -> dict[str, object]:
        return {**vars(self), "_rewriters": (), "_made_on_demand": {}, "code": None}

    def __setstate__(self, cell: CellType) -> None:
        super().__setstate__(cell)
        with LOCK:
            _register(self)

    def _placeholder(self) -> FunctionType:
        """Return the function for a name that has no primary. It reroutes every call."""
        reroute = self.reroute

        def no_primary(receiver: object, /, *args: object, **kwargs: object) -> object:
            return reroute(receiver, *args, **kwargs)

        return cast(FunctionType, no_primary)

    def reroute(self, receiver: object, /, *args: object, **kwargs: object) -> object:
        """Run a call that the guard turned away."""
        if self.interface.is_unpacked:
            args, kwargs = self.interface.names.without_defaults(args, kwargs)
        return self.route(receiver)(receiver, *args, **kwargs)

    def route(self, receiver: object) -> UserFunction:
        return self.unguarded(type(receiver))

    def activate(self) -> None:
        """Make this the version in use, and open its guard unless something stands in the way."""
        _register(self)
        self.is_current = True
        self._set_guard(is_ready=not self.is_provisional)  # its watches have only just been read

    def follow_redefinition(self, combination: Combination) -> None:
        if self.plan.generic.combination is combination and (self.is_current or not self.slot):
            with LOCK:
                self.retire()
                self._recombine()

    def _recombine(self) -> None:
        self.plan = Plan(self.plan.generic)  # for the calls that the guard now turns away

    def retire(self) -> None:
        """Take this version out of use. Anyone who still calls it is rerouted."""
        self.is_current = False
        self.update_guard()

    def is_ready(self) -> bool:
        return self.is_current

    def update_guard(self) -> None:
        self._set_guard(is_ready=self.is_ready())

    def _set_guard(self, *, is_ready: bool) -> None:
        self._rewriters = tuple(e for e in _rewriters if e.concerns(self)) if _rewriters else ()
        self._made_on_demand = {}
        if self.guard is None:
            return
        if is_ready and not self._rewriters:
            self.guard.open(self.function, self._seen)
        else:
            self.guard.shut(self.function)

    def unguarded(self, receiver_class: type, reached: type | None = None) -> UserFunction:
        """Return a function that runs the methods with no guard, under any `muted` or `trace`.

        It runs a whole call, unless `reached` names the base that a `super()` call has come to.
        """
        known = self._made_on_demand
        active = tuple(each for each in self._rewriters if each.applies_to(receiver_class))
        key = (reached, active)
        if key not in known:
            known[key] = self._compile_unguarded(reached, active)
        return known[key]

    def _compile_unguarded(self, reached: type | None, active: Sequence[Rewriter]) -> UserFunction:
        def rewrite(methods: Sequence[Method]) -> Sequence[Method]:
            for rewriter in active:
                methods = rewriter.rewrite(methods)
            return methods

        plan = self.plan
        if reached is None:
            if plan.form is None:
                raise plan.no_primary()
            form = plan.rewritten(rewrite) if active else plan.form
            interface = plan.shape.interface._replace(is_unpacked=False)
            function: UserFunction = compile_form(plan, form, plan.shape.style, interface)
            for rewriter in active:
                function = rewriter.wrap_whole(function, plan)
            return function
        return compile_form(*rest_from(plan, reached, rewrite if active else None))
