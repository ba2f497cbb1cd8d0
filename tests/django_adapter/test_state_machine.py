"""Whatever is done to instances, what a write reports is what happened in the database."""

import copy
import pickle
from decimal import Decimal

import pytest
from django.db import connection, models, reset_queries
from django.db.models.signals import post_save, pre_save
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule, run_state_machine_as_test

from mcombo_django import changed, changes, created, on_signal, previous

VALUES = {
    "count": st.sampled_from([0, 1, "1", 2]),
    "price": st.sampled_from([Decimal("9.90"), "9.9", "1.00", 1]),
    "data": st.sampled_from([[], [1], [True], {"a": [1]}]).map(copy.deepcopy),
}
NAMES = st.sampled_from(list(VALUES))
SOME_NAMES = st.lists(NAMES, min_size=1, unique=True)
writes = []  # those under way, the innermost last


def stored(key):
    return models.QuerySet(Ledger).filter(pk=key).values(*VALUES).first()


def noting(word, condition):
    return on_signal(post_save, when=condition)(lambda self: writes[-1]["fired"].add(word))


class Ledger(models.Model):
    count = models.IntegerField(default=0)
    price = models.DecimalField(max_digits=5, decimal_places=2, default=Decimal("9.90"))
    data = models.JSONField(default=list)
    nested_edit = None
    checked = 0

    @on_signal(pre_save)
    def look_first(self):
        writes.append({"before": stored(self.pk), "fired": set()})

    note_count = noting("count", changed("count"))
    note_price = noting("price", changed("price"))
    note_data = noting("data", changed("data"))
    note_created = noting("created", created)

    @on_signal(post_save, priority=-1)
    def compare_with_the_database(self):
        write, after = writes.pop(), stored(self.pk)
        before = write["before"]
        moved = {n for n in VALUES if before is None or repr(before[n]) != repr(after[n])}
        assert write["fired"] == moved | ({"created"} if before is None else set())
        assert changes(self).keys() - {"id"} == moved
        for name in moved:
            assert repr(previous(self, name)) == repr(before and before[name])
        Ledger.checked += 1
        edit, self.nested_edit = self.nested_edit, None
        if edit:
            setattr(self, *edit)
            self.save()
            for name in moved:
                assert repr(previous(self, name)) == repr(before and before[name])


class Machine(RuleBasedStateMachine):
    """One instance at a time stands for a row, since no instance can know of another's write."""

    def __init__(self):
        super().__init__()
        writes.clear()
        Ledger.objects.all().delete()
        self.row = Ledger()

    is_stored = precondition(lambda self: self.row.pk and stored(self.row.pk))

    @rule(key=st.sampled_from([None, 1000]))
    def make(self, key):
        self.row = Ledger(pk=key)

    @rule()
    def bulk_create(self):
        [self.row] = Ledger.objects.bulk_create([Ledger(count="2")])

    @is_stored
    @rule(deferred=st.lists(NAMES, unique=True))
    def load(self, deferred):
        self.row = Ledger.objects.defer(*deferred).get(pk=self.row.pk)

    @is_stored
    @rule()
    def rebuild_from_the_key(self):
        self.row = Ledger(pk=self.row.pk)

    @is_stored
    @rule(names=st.none() | SOME_NAMES)
    def refresh(self, names):
        self.row.refresh_from_db(fields=names)

    @rule(name=NAMES, data=st.data())
    def edit(self, name, data):
        setattr(self.row, name, data.draw(VALUES[name]))

    @rule()
    def edit_in_place(self):
        if isinstance(self.row.data, list):
            self.row.data.append(0)

    @rule(how=st.sampled_from([copy.copy, copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r))]))
    def duplicate(self, how):
        self.row = how(self.row)

    @precondition(lambda self: not self.row.get_deferred_fields())
    @rule()
    def save_as_a_new_row(self):
        self.row.pk = None
        self.row.save()

    @rule()
    def save(self):
        self.row.save()

    @is_stored
    @rule(names=SOME_NAMES)
    def save_some(self, names):
        self.row.save(update_fields=names)

    @rule(name=NAMES, data=st.data())
    def save_again_from_a_receiver(self, name, data):
        self.row.nested_edit = name, data.draw(VALUES[name])
        self.row.save()
        self.row.nested_edit = None


@pytest.fixture
def table():
    with connection.schema_editor() as editor:
        editor.create_model(Ledger)
    yield
    with connection.schema_editor() as editor:
        editor.delete_model(Ledger)
    reset_queries()


def test_each_write_reports_what_the_database_shows(table):
    options = settings(
        derandomize=True,
        max_examples=60,
        stateful_step_count=25,
        deadline=None,
        phases=[Phase.generate],  # shrinking takes minutes
    )
    run_state_machine_as_test(Machine, settings=options)
    assert Ledger.checked > 100
