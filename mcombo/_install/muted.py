"""`muted`: skip some methods, in this thread or task only."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator, Sequence
from contextvars import ContextVar

from mcombo._collect.patterns import patterns_in
from mcombo._combine.combination import is_declared_primary
from mcombo._combine.plan import Plan
from mcombo._compile.stepping import Observer, observed
from mcombo._declare.marks import marks_in
from mcombo._declare.method import Method
from mcombo._declare.records import record_of
from mcombo._declare.references import finder, key_of
from mcombo._errors import CombinationError
from mcombo._install.compiled import LOCK, Compiled, rewriting
from mcombo._reflect.classes import family
from mcombo._reflect.styles import is_awaitable_generator, style_of
from mcombo._reflect.wrappers import UserFunction

_in_force: ContextVar[tuple[_Mute, ...]] = ContextVar("mcombo.muted", default=())


class _Mute:
    """The rewriter that skips one method, or one class's hooks, where it is in force."""

    def __init__(self, wanted: object) -> None:
        self.wanted = wanted
        self.key = key_of(wanted)
        self._is_meant = self._is_classes_hook if isinstance(wanted, type) else finder(wanted)

    def _is_classes_hook(self, method: Method) -> bool:
        # What `add_method` put there is someone else's, such as an adapter's bookkeeping.
        declared = (m for m in method.lineage() if m.origin.added_by is None)
        return any(m.owner is self.wanted and not is_declared_primary(m) for m in declared)

    def _matches(self, method: Method) -> bool:
        return not method.is_plain and self._is_meant(method)

    def concerns(self, compiled: Compiled) -> bool:
        return any(map(self._matches, compiled.plan.generic.declared))

    def awaits_a_match(self) -> bool:
        """Whether what is muted is a pattern's hook, which needn't have joined any method yet."""
        hooks = (hook for cls in family(object) for hook in patterns_in(record_of(cls)))
        return any(map(self._matches, hooks))

    def applies_to(self, receiver_class: type) -> bool:
        return self in _in_force.get()

    def rewrite(self, methods: Sequence[Method]) -> Sequence[Method]:
        return [method for method in methods if not self._matches(method)]

    def wrap_whole(self, function: UserFunction, plan: Plan) -> UserFunction:
        return function


@contextlib.contextmanager
def _prepared(methods: Sequence[object]) -> Iterator[tuple[_Mute, ...]]:
    """Shut the guards of the methods that these concern, and refuse any that is no hook."""
    mutes = tuple(map(_Mute, methods))
    with contextlib.ExitStack() as stack:
        for wanted, mute in zip(methods, mutes, strict=True):
            is_found = not isinstance(wanted, str) and stack.enter_context(rewriting(mute))
            is_found = is_found or (not isinstance(wanted, str) and mute.awaits_a_match())
            if not is_found and isinstance(wanted, type):
                raise CombinationError(
                    f"muted: {wanted.__name__} declares no hooks. Pass the class that does."
                )
            if not is_found and not marks_in(wanted):
                raise CombinationError(
                    f"muted: {getattr(wanted, '__qualname__', wanted)!r} is not a method that "
                    "mcombo's decorators or add_method marked. Pass one, as in Audited.timed."
                )
        yield mutes


@contextlib.contextmanager
def _applied(mutes: tuple[_Mute, ...]) -> Iterator[None]:
    """Put the mutes in force in this thread or task."""
    _in_force.set(_in_force.get() + mutes)
    try:
        yield
    finally:
        _in_force.set(tuple(each for each in _in_force.get() if each not in mutes))


class _Muted:
    """What `muted` returns: a context manager that is also a decorator."""

    def __init__(self, methods: Sequence[object]) -> None:
        self._methods = methods
        # One for each `with` statement that it is in, which may be in several threads or tasks.
        self._blocks: dict[contextlib.ExitStack, tuple[_Mute, ...]] = {}

    def __enter__(self) -> None:
        block = contextlib.ExitStack()
        self._blocks[block] = mutes = block.enter_context(_prepared(self._methods))
        block.enter_context(_applied(mutes))

    def __exit__(self, *details: object) -> None:
        with LOCK:
            here, blocks = {*_in_force.get()}, self._blocks.copy()
            block = [*blocks, *(each for each in blocks if here.issuperset(blocks[each]))][-1]
            del self._blocks[block]
        block.close()

    def __call__(self, function: UserFunction) -> UserFunction:
        if isinstance(function, type):
            raise CombinationError(
                f"muted decorates a function, not the class {function.__name__}."
            )
        style, is_awaitable = style_of(function), is_awaitable_generator(function)
        stepped = observed(function, style, self._observing, is_awaitable=is_awaitable)
        return functools.wraps(function)(stepped)

    @contextlib.contextmanager
    def _observing(self) -> Iterator[Observer]:
        # A generator is muted only while it runs, and not while its consumer does.
        with _prepared(self._methods) as mutes:
            yield Observer(functools.partial(_applied, mutes))


def muted(*methods: object) -> _Muted:
    """Skip these methods, their overrides, and the hooks that these classes declare.

    Use it in a `with` statement, or to decorate a function.
    """
    return _Muted(methods)
