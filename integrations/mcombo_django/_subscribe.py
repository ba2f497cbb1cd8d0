"""`on_signal` and `add_receiver`."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar

from django.db.models.signals import m2m_changed, post_save
from django.dispatch import Signal

from mcombo import CombinationError, add_method, qualified
from mcombo_django._conditions import as_condition
from mcombo_django._delivery import known_signals
from mcombo_django._delivery.receivers import Subscription, receive_from_anyone, receivers
from mcombo_django._wiring.connect import wire_family

_Method = TypeVar("_Method")
_Predicate = Callable[..., object]


def _subscription(
    signals: tuple[Signal, ...],
    when: _Predicate | None,
    on_commit: bool,
    field: str | None,
    robust: bool,
    bulk: bool,
) -> Subscription:
    if not signals or not all(isinstance(signal, Signal) for signal in signals):
        raise CombinationError(
            f"on_signal takes signals, as in @on_signal(post_save), not {signals}."
        )
    if field is not None and not any(signal is m2m_changed for signal in signals):
        raise CombinationError(f"field={field!r} is for m2m_changed. Try when=changed({field!r}).")
    if robust and not on_commit:
        raise CombinationError("robust=True is for commit hooks. Add on_commit=True, or remove it.")
    if bulk and not all(signal is post_save for signal in signals):
        raise CombinationError("bulk=True is only for post_save. Give that its own on_signal.")
    condition = None if when is None else as_condition(when)
    return Subscription(
        tuple(dict.fromkeys(signals)), condition, on_commit, field, bool(robust), bool(bulk)
    )


def _listen(signal: Signal) -> None:
    if signal not in known_signals.MODEL_SIGNALS:
        signal.connect(receive_from_anyone, dispatch_uid=__name__)


def on_signal(
    *signals: Signal,
    when: _Predicate | None = None,
    on_commit: bool = False,
    robust: bool = False,
    priority: float = 0,
    runs_before: Any = None,
    runs_after: Any = None,
    field: str | None = None,
    bulk: bool = False,
) -> Callable[[_Method], _Method]:
    """Make a method receive these signals, for its class and all subclasses."""
    subscription = _subscription(signals, when, on_commit, field, robust, bulk)
    caller = sys._getframe(1)
    names = [known_signals.name_of(signal, caller.f_globals) for signal in subscription.signals]

    def subscribe(method: _Method) -> _Method:
        for name, signal in zip(names, subscription.signals, strict=True):
            method = qualified(
                name,
                signal,
                subscription,
                of=known_signals.target_of(signal),
                priority=priority,
                runs_before=runs_before,
                runs_after=runs_after,
                combination=receivers,
            )(method)
            _listen(signal)
        return method

    return subscribe


class _Handle(AbstractContextManager["_Handle", None]):
    """An added receiver. Call `remove()`, or use it in a `with` statement."""

    def __init__(self, model: type, remove: Callable[[], None]) -> None:
        self._model = model
        self._remove = remove

    def remove(self) -> None:
        self._remove()
        wire_family(self._model)

    def __exit__(self, *details: object) -> None:
        self.remove()


def add_receiver(
    model: type,
    signal: Signal,
    function: Callable[..., Any],
    *,
    when: _Predicate | None = None,
    on_commit: bool = False,
    robust: bool = False,
    priority: float = 0,
    runs_before: Any = None,
    runs_after: Any = None,
    field: str | None = None,
    bulk: bool = False,
) -> _Handle:
    """Give someone else's model, and its subclasses, a receiver. It takes the instance first."""
    subscription = _subscription((signal,), when, on_commit, field, robust, bulk)
    name = known_signals.name_of(signal, sys._getframe(1).f_globals)
    added = add_method(
        model,
        known_signals.target_of(signal),
        function,
        name,
        signal,
        subscription,
        priority=priority,
        runs_before=runs_before,
        runs_after=runs_after,
        combination=receivers,
    )
    _listen(signal)
    wire_family(model)
    return _Handle(model, added.remove)
