"""Give a new class its combined methods."""

from __future__ import annotations

from mcombo import _hosts
from mcombo._collect.mro import targets_of
from mcombo._collect.patterns import (
    joinable_among,
    members_of,
    patterns_in,
    patterns_of,
    refuse_patterns_used_elsewhere,
)
from mcombo._declare import class_body
from mcombo._declare.records import Callbacks, ClassRecord, ensure_record, record_of
from mcombo._errors import CombinationError
from mcombo._hosts.python import adopt_named_tuple
from mcombo._install import subclasses
from mcombo._install.changes import follow_change, follow_undo
from mcombo._install.class_warnings import warn_of_mistakes, warn_of_near_misses, warn_of_unhookable
from mcombo._install.compiled import LOCK
from mcombo._install.rebuilding import match_again, rebuild
from mcombo._install.stand_ins import put_stand_ins
from mcombo._reflect.classes import reports_assignment


def adopt(cls: type) -> None:
    """Read a new class's marks, and give it its combined methods. Later calls do nothing.

    If that fails, each later call raises the same error.
    """
    with LOCK:
        record = record_of(cls)
        if record is None:
            try:
                class_body.read_into(ClassRecord(cls, CALLBACKS))
                members = members_of(cls) if patterns_of(cls) else None
                if members is not None:
                    refuse_patterns_used_elsewhere(patterns_in(record_of(cls)))
                    ensure_record(cls).joinable = joinable_among(members)
                    subclasses.listen(cls, adopt)
                targets = targets_of(cls)
                afterwards = _hosts.before_adoption(cls, targets)
                rebuild([(cls, name) for name in targets], is_new=True)
                put_stand_ins(cls, [*(members or ())], match_again, is_new=True)
                for finish in afterwards:
                    finish()
            except Exception as error:
                # The class stays among its bases' subclasses until collected, and must be skipped.
                ensure_record(cls, CALLBACKS).failure = error
                raise
            _hosts.after_each_reload(_repair_reloaded)
            warn_of_mistakes(cls)
            warn_of_near_misses(cls)
            warn_of_unhookable(cls, patterns_of(cls))
        elif record.failure is not None:
            raise record.failure


def adopt_in_set_name(cls: type) -> None:
    """Adopt a class from a `__set_name__`, while Python is still making it."""
    if record_of(cls) is not None:
        return
    try:
        adopt_named_tuple(cls, adopt) if issubclass(cls, tuple) else adopt(cls)
    except CombinationError:
        # Python 3.11 would wrap it in a RuntimeError, so leave it to a later call, if one is due.
        if not (subclasses.has_listening_base(cls) or reports_assignment(cls)):
            raise


def _repair_reloaded() -> None:
    from mcombo._install.reloading import repair  # only notebooks need it

    repair(follow_change)


CALLBACKS = Callbacks(adopt, adopt_in_set_name, follow_undo)
