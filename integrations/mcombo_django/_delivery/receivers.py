"""The combination that runs a class's receivers for one signal."""

from __future__ import annotations

import functools
import inspect
import itertools
import sys
import traceback
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from types import FrameType
from typing import Any, NamedTuple

from asgiref.sync import async_to_sync
from django.apps import AppConfig
from django.db.models.signals import class_prepared, pre_init
from django.dispatch import Signal

from mcombo import (
    ANY,
    GenericFunction,
    Group,
    InvalidMethodError,
    KeywordBinding,
    Method,
    combination,
    forms,
    generics_of,
)
from mcombo_django._conditions import Condition, Plain, picked
from mcombo_django._delivery import known_signals
from mcombo_django._delivery.on_commit import run_on_commit
from mcombo_django._state.columns import columns_of, is_historical, is_tracked
from mcombo_django._state.save_under_way import current_save, must_prepare


class Subscription(NamedTuple):
    """The options that `on_signal` was given. It is the last of a receiver's qualifiers."""

    signals: tuple[Signal, ...]
    when: Condition | None
    on_commit: bool
    field: str | None
    robust: bool
    bulk: bool


@dataclass(slots=True, repr=False)
class Event:
    """One sending of a signal, to one object."""

    arguments: Mapping[str, Any]
    field: str | None = None  # the many-to-many relation
    served: Collection[type] = ()  # classes whose receivers this row gets by another sending
    failures: tuple[Exception, ...] = ()  # under `send_robust`, where none stops the rest
    is_bulk: bool = False
    names_only: list[str] | None = None  # each receiver that might run only adds its name

    def __repr__(self) -> str:
        return known_signals.name_of(self.arguments["signal"])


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
    """Adapt a receiver to be called with an `Event`, and to run only if its options say so."""
    subscription, wanted = subscription_of(method), KeywordBinding(method.function)
    _check(method, owner, wanted)
    *_, original = method.lineage()
    skips_fixtures = "raw" not in wanted.names

    async def awaited(receiver: Any, /, **arguments: Any) -> None:
        result = method(receiver, **arguments)
        if inspect.isawaitable(result):
            await result

    # Each on its own, as Django does it, so that sync receivers may still use the ORM.
    def waited_for(receiver: Any, /, **arguments: Any) -> None:
        if is_tracked(receiver) and must_prepare(save := current_save(receiver)):
            save.ask_if_needed()
        async_to_sync(awaited)(receiver, **arguments)

    call: Callable[..., Any] = waited_for if method.is_async else method

    declarer, when = original.owner, subscription.when
    takes_any = wanted.names or wanted.takes_all

    def receive(self: Any, event: Event) -> None:
        arguments = event.arguments
        is_fixture = arguments.get("raw") and arguments["signal"] in known_signals.MODEL_SIGNALS
        is_elsewhere = event.field is not None and subscription.field not in (None, event.field)
        if (is_fixture and skips_fixtures) or is_elsewhere or declarer in event.served:
            return
        if event.is_bulk and not subscription.bulk:
            return
        if event.names_only is not None:
            names = arguments["update_fields"]
            fields = None if names is None else columns_of(self).changed_by(names)
            if when is None or fields is None or when.foreseen(fields) is not False:
                event.names_only.append(f"{method.owner.__name__}.{method.name}")
            return
        try:
            if when is not None and not when.allows(self, arguments):
                return
            taken = picked(wanted, arguments) if takes_any else {}
            if subscription.on_commit:
                run = functools.partial(call, self, **taken)
                run_on_commit(run, self, arguments.get("using"), subscription.robust)
            else:
                call(self, **taken)
        except Exception as error:
            if not _is_sent_robustly():
                raise
            event.failures += (error,)

    return method.adapt(receive, note=_describe(subscription))


def _describe(subscription: Subscription) -> str:
    notes = {
        f"field {subscription.field}": subscription.field,
        f"when {subscription.when!r}": subscription.when is not None,
        "on commit": subscription.on_commit,
        "robust": subscription.robust,
        "bulk": subscription.bulk,
    }
    return ", ".join(note for note, applies in notes.items() if applies)


def _check(method: Method, owner: type, wanted: KeywordBinding) -> None:
    """Refuse a receiver that could never run, or that wants an argument which is never sent."""
    name, signal, subscription = method.qualifiers
    written = inspect.unwrap(method.function)
    is_classmethod = isinstance(method.attribute, classmethod)
    if inspect.isgeneratorfunction(written) or inspect.isasyncgenfunction(written):
        raise InvalidMethodError(method, "a generator's body would never run. Remove the yield.")
    if signal in known_signals.NEVER_SENT_BY_USERS or (
        signal in known_signals.APP_SIGNALS and not issubclass(owner, AppConfig)
    ):
        raise InvalidMethodError(
            method,
            f"{owner.__name__} is never the sender or the instance of this signal. "
            "Connect a function with Django's @receiver instead.",
        )
    if signal in known_signals.KNOWN:
        if signal in (pre_init, class_prepared) and not is_classmethod:
            raise InvalidMethodError(method, f"{name} has no instance. Make this a classmethod.")
        parts = () if subscription.when is None else subscription.when.walk()
        for each in wanted, *(part.wanted for part in parts if isinstance(part, Plain)):
            _check_arguments(method, each)


def _check_arguments(method: Method, wanted: KeywordBinding) -> None:
    name, signal, subscription = method.qualifiers
    sent = known_signals.KNOWN[signal].arguments
    # With a default, it may be for one of the method's other signals.
    may_come = not all(s in known_signals.KNOWN for s in subscription.signals)
    elsewhere = {
        a
        for s in subscription.signals
        if s in known_signals.KNOWN
        for a in known_signals.KNOWN[s].arguments
    }
    for argument in wanted.names:
        is_excused = argument not in wanted.required and (may_come or argument in elsewhere)
        if argument not in sent and not is_excused:
            raise InvalidMethodError(
                method,
                f"{name} never sends {argument!r}. Name only some of: {', '.join(sorted(sent))}"
                + ("; or give it a default." if argument in elsewhere else "."),
            )


def has_target(cls: type, target: str) -> bool:
    """Whether the class has receivers for a signal, even if all of them are turned off."""
    return any(target in vars(base) for base in cls.__mro__)


def deliver(receiver: Any, target: str, event: Event) -> None:
    """Run an object's receivers for one signal."""
    combined = getattr(receiver, target, None)
    if combined is None:
        return
    combined(event)
    failures, event.failures = event.failures, ()
    if failures:  # for Django to log, and to return as our listener's response
        raise failures[0] if len(failures) == 1 else ExceptionGroup("receivers failed", failures)


def _is_sent_robustly() -> bool:
    """Whether the signal being delivered was sent by `send_robust`.

    Django tells a receiver nothing of how it was called, so this looks at what called `deliver`.
    """
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    outside = itertools.dropwhile(lambda frame: frame.f_code is not deliver.__code__, frames)
    sender = next((f for f in outside if not _is_ours(f)), None)
    return sender is not None and "send_robust" in sender.f_code.co_qualname


def _is_ours(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).startswith("mcombo_django.")


def receive_from_anyone(**arguments: Any) -> None:
    """Deliver a custom signal to its instance, or else to its sender.

    Any class may send such a signal, so this one listener looks for receivers as it arrives.
    """
    target = known_signals.target_of(arguments["signal"])
    for receiver in arguments.get("instance"), arguments["sender"]:
        cls = receiver if isinstance(receiver, type) else type(receiver)
        if has_target(cls, target) and not is_historical(cls):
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
