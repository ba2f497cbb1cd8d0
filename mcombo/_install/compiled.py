"""`Entry`: one compiled version of a combined method, and the variants that a detour may need."""

from __future__ import annotations

import contextlib
import weakref
from _thread import RLock  # as `functools` does, to spare importing `threading`
from collections.abc import Callable, Iterator, Sequence
from types import FunctionType
from typing import Any, Protocol

from mcombo._combine import nodes as _nodes
from mcombo._combine.plan import Plan
from mcombo._compile.disguise import disguise
from mcombo._compile.function import compile_form
from mcombo._compile.guard import Gate
from mcombo._compile.text import SOURCE
from mcombo._declare.marks import ENTRY_MARK
from mcombo._declare.method import Method
from mcombo._reflect.wrappers import Flavor

LOCK = RLock()  # held for every change; a call takes it only to catch up with one


class Interceptor(Protocol):
    """A `muted` or `trace` block. While one concerns an entry, that entry's calls detour."""

    def concerns(self, entry: Entry) -> bool: ...

    def applies_to(self, receiver_class: type) -> bool: ...

    def rewrite(self, methods: Sequence[Method]) -> Sequence[Method]: ...

    def wrap_whole(self, function: Callable[..., Any], plan: Plan) -> Callable[..., Any]: ...


_entries: weakref.WeakSet[Entry] = weakref.WeakSet()
_interceptors: list[Interceptor] = []


@contextlib.contextmanager
def intercepting(interceptor: Interceptor) -> Iterator[bool]:
    """Keep an interceptor in force, and tell whether it concerns any entry so far."""
    with LOCK:
        _interceptors.append(interceptor)
        is_concerned = _update_gates(interceptor)
    try:
        yield is_concerned
    finally:
        with LOCK:
            _interceptors.remove(interceptor)
            _update_gates(interceptor)


def _update_gates(interceptor: Interceptor) -> bool:
    concerned = [entry for entry in list(_entries) if interceptor.concerns(entry)]
    for entry in concerned:
        entry.update_gate()
    return bool(concerned)


class Entry:
    slot: Any = None
    wrapped_by: Sequence[Method] = ()  # run outside the function by an adapter; for `explain`

    def __init__(self, plan: Plan, gate: Gate | None, is_exact: bool) -> None:
        self.plan = plan
        self.gate = gate
        self.is_exact = is_exact
        self.is_current = False
        self.interceptors: tuple[Interceptor, ...] = ()
        self._variants: dict[object, Callable[..., Any]] = {}
        if plan.form is None:
            self.function: FunctionType = self._placeholder()
        else:
            self.function = compile_form(plan, plan.form, plan.flavor, is_exact=is_exact, gate=gate)
        self.source = self.function.__globals__.get(SOURCE)
        disguise(self.function, plan)
        self.function.__dict__[ENTRY_MARK] = self

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "interceptors": (), "_variants": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        with LOCK:
            _entries.add(self)

    def _placeholder(self) -> Any:
        detour = self.detour

        def no_primary(receiver: Any, /, *args: Any, **kwargs: Any) -> Any:
            return detour(receiver, *args, **kwargs)

        return no_primary

    def detour(self, receiver: Any, /, *args: Any, **kwargs: Any) -> Any:
        """Run a call that the gate turned away."""
        if self.is_exact:
            args, kwargs = self.plan.model.parameters.without_defaults(args, kwargs)
        return self.route(receiver)(receiver, *args, **kwargs)

    def route(self, receiver: Any) -> Callable[..., Any]:
        return self.variant(type(receiver))

    def activate(self) -> None:
        _entries.add(self)
        self.is_current = True
        self.update_gate()

    def retire(self) -> None:
        self.is_current = False
        self.update_gate()

    def is_ready(self) -> bool:
        return self.is_current

    def update_gate(self) -> None:
        self.interceptors = tuple(each for each in _interceptors if each.concerns(self))
        self._variants = {}
        if self.gate is not None:
            is_open = self.is_ready() and not self.interceptors
            (self.gate.open if is_open else self.gate.shut)(self.function)

    def variant(self, receiver_class: type, reached: type | None = None) -> Callable[..., Any]:
        """A function with no gate: for a whole call, or a `super()` that `reached` a base."""
        variants = self._variants
        active = tuple(each for each in self.interceptors if each.applies_to(receiver_class))
        key = (reached, active)
        if key not in variants:
            variants[key] = self._compile_variant(reached, active)
        return variants[key]

    def _compile_variant(
        self, reached: type | None, active: tuple[Interceptor, ...]
    ) -> Callable[..., Any]:
        def rewrite(methods: Sequence[Method]) -> Sequence[Method]:
            for interceptor in active:
                methods = interceptor.rewrite(methods)
            return methods

        plan = self.plan
        if reached is None:
            if plan.form is None:
                raise plan.no_primary()
            form = plan.whole(rewrite) if active else plan.form
            function: Callable[..., Any] = compile_form(plan, form, plan.flavor)
            for interceptor in active:
                function = interceptor.wrap_whole(function, plan)
            return function
        methods = rewrite(plan.reached_by_super(reached))
        if not methods:
            raise plan.no_primary(f"super() found none in or after {reached.__name__}")
        # One method's call is handed back as it is, whether coroutine, generator or value.
        flavor = plan.flavor if methods[0].takes_next else Flavor.SYNC
        return compile_form(plan, _nodes.chain(methods), flavor)
