"""Put a receiver off until the transaction commits."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from django.db import models, transaction

from mcombo_django._saves import SAVE_METHOD, current_save, saves_of


def run_on_commit(run: Callable[[], object], receiver: Any, using: str | None) -> None:
    if not isinstance(receiver, models.Model):
        transaction.on_commit(run, using)
        return
    using = using or receiver._state.db
    under_way = current_save(receiver)
    save, key = under_way.frozen(), receiver.pk

    def at_commit() -> None:
        was_deleted = receiver.pk is None and key is not None
        if was_deleted:  # Django has cleared the key, which is what the receiver needs most
            receiver.pk = key
        try:
            with save:
                run()
        finally:
            if was_deleted:
                receiver.pk = None

    schedule = functools.partial(transaction.on_commit, at_commit, using)
    method_calls = [each for each in saves_of(receiver) if each.stage == SAVE_METHOD]
    if under_way.stage == "pre_save" and method_calls:
        # Outside a transaction it would run at once, though the write may yet fail.
        method_calls[-1].when_done.append(schedule)
    else:
        schedule()
