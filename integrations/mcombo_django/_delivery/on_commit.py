"""Put a receiver off until the transaction commits."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from django.db import models, transaction

from mcombo_django._state.save_under_way import WRITE, current_save, under_way


def run_on_commit(
    run: Callable[[], object], receiver: Any, using: str | None, robust: bool
) -> None:
    if not isinstance(receiver, models.Model):
        transaction.on_commit(lambda: run(), using, robust)  # Django logs a function by its name
        return
    save = current_save(receiver)

    def schedule() -> None:
        looking_back = save.frozen()
        key = {
            field.attname: getattr(receiver, field.attname) for field in receiver._meta.pk_fields
        }

        def at_commit() -> None:
            # After a delete Django has cleared the key, which is what the receiver needs most.
            cleared = [name for name in key if getattr(receiver, name) is None]
            vars(receiver).update({name: key[name] for name in cleared})
            try:
                with under_way.during(looking_back):
                    run()
            finally:
                vars(receiver).update(dict.fromkeys(cleared))

        transaction.on_commit(at_commit, using or receiver._state.db, robust)

    if save.stage == WRITE and save.done is None:
        # Outside a transaction it would run at once, though the write may yet fail.
        save.when_written += (schedule,)
    else:
        schedule()
