"""What each signal sends, and the name of the combined method that receives it."""

from __future__ import annotations

import itertools
from typing import NamedTuple

from django.core import signals as core
from django.db.backends.signals import connection_created
from django.db.models import signals
from django.dispatch import Signal


class Known(NamedTuple):
    name: str
    arguments: frozenset[str]


def _known(name: str, arguments: str) -> Known:
    return Known(name, frozenset({"signal", "sender", *arguments.split()}))


# These are connected model by model, because a listener for all of them has a price.
MODEL_SIGNALS: dict[Signal, Known] = {
    signals.pre_init: _known("pre_init", "args kwargs"),
    signals.post_init: _known("post_init", "instance"),
    signals.pre_save: _known("pre_save", "instance raw using update_fields"),
    signals.post_save: _known("post_save", "instance created raw using update_fields"),
    signals.pre_delete: _known("pre_delete", "instance using origin"),
    signals.post_delete: _known("post_delete", "instance using origin"),
    signals.m2m_changed: _known("m2m_changed", "instance action reverse model pk_set using raw"),
}
_MIGRATION = "app_config verbosity interactive stdout using plan apps"
APP_SIGNALS: dict[Signal, Known] = {
    signals.pre_migrate: _known("pre_migrate", _MIGRATION),
    signals.post_migrate: _known("post_migrate", _MIGRATION),
}
KNOWN = {
    **MODEL_SIGNALS,
    **APP_SIGNALS,
    signals.class_prepared: _known("class_prepared", ""),
}
# No class of a project is ever the sender or the instance of these.
NEVER_SENT_BY_USERS = (
    core.request_started,
    core.request_finished,
    core.got_request_exception,
    core.setting_changed,
    connection_created,
)

_custom_names: dict[Signal, str] = {}
_numbers = itertools.count(2)


def name_of(signal: Signal, variables: dict[str, object] | None = None) -> str:
    """Return a signal's name. A custom one has none, so it takes that of a variable that has it."""
    if signal in KNOWN:
        return KNOWN[signal].name
    if signal not in _custom_names:
        name = next((key for key, value in (variables or {}).items() if value is signal), "custom")
        if name in _custom_names.values() or any(name == each.name for each in KNOWN.values()):
            name = f"{name}#{next(_numbers)}"
        _custom_names[signal] = name
    return _custom_names[signal]


def target_of(signal: Signal) -> str:
    # Not an identifier, so that it can clash with no method or field.
    return f"signal:{name_of(signal)}"
