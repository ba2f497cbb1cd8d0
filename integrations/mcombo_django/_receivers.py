"""`on_signal`, and the combination that runs a class's receivers for one signal."""

from __future__ import annotations

import functools
import inspect
import sys
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple, TypeVar

from asgiref.sync import async_to_sync
from django.apps import AppConfig
from django.db.models.signals import class_prepared, m2m_changed, pre_init
from django.dispatch import Signal

from mcombo import (
    ANY,
    CombinationError,
    GenericFunction,
    Group,
    InvalidMethodError,
    Method,
    combination,
    forms,
    generics_of,
    qualified,
)
from mcombo_django import _signals
from mcombo_django._arguments import Wanted
from mcombo_django._commit import run_on_commit
from mcombo_django._conditions import Condition, Plain, as_condition, is_historical

_Method = TypeVar("_Method")


class Subscription(NamedTuple):
    """What `on_signal` was told. It rides along as a method's last qualifier."""

    signals: tuple[Signal, ...]
    when: Condition | None
    on_commit: bool
    field: str | None


class Event(NamedTuple):
    """One sending of a signal, to one object."""

    arguments: Mapping[str, Any]
    field: str | None = None  # the many-to-many relation
    served: Collection[type] = ()  # classes whose receivers this row gets by another sending

    def __repr__(self) -> str:
        return _signals.name_of(self.arguments["signal"])


def subscription_of(method: Method) -> Subscription:
    subscription: Subscription = method.qualifiers[2]
    return subscription


@combination(
    "receivers", methods=Group((ANY, ANY, ANY), order="most-specific-last", description="{0}")
)
def receivers(methods: list[Method], generic: GenericFunction) -> forms.Form:
    """Run a class's receivers for one signal, base classes first."""
    return forms.progn(*(_receiving(method, generic.owner) for method in methods))


def _receiving(method: Method, owner: type) -> Method:
    """The method as the combination calls it: with an `Event`, which it may let pass."""
    subscription, wanted = subscription_of(method), Wanted(method.function)
    _check(method, owner, wanted)
    *_, original = method.lineage()
    skips_fixtures = "raw" not in wanted.names

    async def awaited(receiver: Any, /, **arguments: Any) -> None:
        result = method(receiver, **arguments)
        if inspect.isawaitable(result):
            await result

    # Each on its own, as Django does it, so that sync receivers may still use the ORM.
    call: Callable[..., Any] = async_to_sync(awaited) if method.is_async else method

    def receive(self: Any, event: Event) -> None:
        arguments = event.arguments
        if (
            (
                skips_fixtures
                and arguments.get("raw")
                and arguments["signal"] in _signals.MODEL_SIGNALS
            )
            or original.owner in event.served
            or (event.field is not None and subscription.field not in (None, event.field))
            or (subscription.when is not None and not subscription.when.allows(self, arguments))
        ):
            return
        if subscription.on_commit:
            run = functools.partial(call, self, **wanted.pick(arguments))
            run_on_commit(run, self, arguments.get("using"))
        else:
            call(self, **wanted.pick(arguments))

    return method.adapt(receive, note=_describe(subscription))


def _describe(subscription: Subscription) -> str:
    notes = [f"field {subscription.field}"] if subscription.field else []
    notes += [] if subscription.when is None else [f"when {subscription.when!r}"]
    return ", ".join(notes + ["on commit"] * subscription.on_commit)


def _check(method: Method, owner: type, wanted: Wanted) -> None:
    name, signal, subscription = method.qualifiers
    written = inspect.unwrap(method.function)
    is_classmethod = isinstance(method.attribute, classmethod)
    if inspect.isgeneratorfunction(written) or inspect.isasyncgenfunction(written):
        raise InvalidMethodError(method, "a generator's body would never run. Remove the yield.")
    if signal in _signals.NEVER_SENT_BY_USERS or (
        signal in _signals.APP_SIGNALS and not issubclass(owner, AppConfig)
    ):
        raise InvalidMethodError(
            method,
            f"{owner.__name__} is never the sender or the instance of this signal. "
            "Connect a function with Django's @receiver instead.",
        )
    if signal in _signals.KNOWN:
        if signal in (pre_init, class_prepared) and not is_classmethod:
            raise InvalidMethodError(method, f"{name} has no instance. Make this a classmethod.")
        parts = () if subscription.when is None else subscription.when.walk()
        for each in wanted, *(part.wanted for part in parts if isinstance(part, Plain)):
            _check_arguments(method, each)


def _check_arguments(method: Method, wanted: Wanted) -> None:
    name, signal, subscription = method.qualifiers
    sent = _signals.KNOWN[signal].arguments
    # With a default, it may be for one of the method's other signals.
    may_come = not all(s in _signals.KNOWN for s in subscription.signals)
    elsewhere = {
        a for s in subscription.signals if s in _signals.KNOWN for a in _signals.KNOWN[s].arguments
    }
    for argument in wanted.names:
        is_excused = argument not in wanted.required and (may_come or argument in elsewhere)
        if argument not in sent and not is_excused:
            raise InvalidMethodError(
                method,
                f"{name} never sends {argument!r}. Name only some of: {', '.join(sorted(sent))}"
                + ("; or give it a default." if argument in elsewhere else "."),
            )


def on_signal(
    *signals: Signal,
    when: Callable[..., object] | None = None,
    on_commit: bool = False,
    priority: float = 0,
    field: str | None = None,
) -> Callable[[_Method], _Method]:
    """Make a method receive these signals, for its class and all subclasses."""
    if not signals or not all(isinstance(signal, Signal) for signal in signals):
        raise CombinationError(
            f"on_signal takes signals, as in @on_signal(post_save), not {signals}."
        )
    if field is not None and not any(signal is m2m_changed for signal in signals):
        raise CombinationError(f"field={field!r} is for m2m_changed. Try when=changed({field!r}).")
    unique = tuple(dict.fromkeys(signals))
    subscription = Subscription(
        unique, None if when is None else as_condition(when), on_commit, field
    )
    caller = sys._getframe(1)
    names = [_signals.name_of(signal, caller.f_globals) for signal in unique]

    def subscribe(method: _Method) -> _Method:
        for name, signal in zip(names, unique, strict=True):
            target = _signals.target_of(signal)
            method = qualified(
                name, signal, subscription, of=target, priority=priority, combination=receivers
            )(method)
            if signal not in _signals.MODEL_SIGNALS:
                signal.connect(_receive_from_anyone, dispatch_uid=__name__)
        return method

    return subscribe


def deliver(receiver: Any, target: str, event: Event) -> None:
    combined = getattr(receiver, target, None)
    if combined is not None:
        combined(event)


def _receive_from_anyone(**arguments: Any) -> None:
    """Any class may send a custom signal, so one listener looks for receivers as it arrives."""
    target = _signals.target_of(arguments["signal"])
    for receiver in arguments.get("instance"), arguments["sender"]:
        cls = receiver if isinstance(receiver, type) else type(receiver)
        if hasattr(cls, target) and not is_historical(cls):
            if receiver is not cls or _can_receive_as_class(cls, target):
                deliver(receiver, target, Event(arguments))
            return


def _can_receive_as_class(cls: type, target: str) -> bool:
    methods = [method for level in generics_of(cls)[target].methods for method in level]
    for method in methods:
        if not isinstance(method.attribute, classmethod):
            raise InvalidMethodError(
                method,
                f"{method.qualifiers[0]} was sent with no instance of {cls.__name__}. "
                "Send it with instance=..., or make this a classmethod.",
            )
    return bool(methods)
