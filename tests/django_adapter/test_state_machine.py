"""Whatever is done to instances, what a write reports is what happened in the database."""

import contextlib
import copy
import pickle
from decimal import Decimal

import pytest
from django.core.management.color import no_style
from django.db import connections, models, reset_queries, transaction
from django.db.models.signals import post_save, pre_save
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule, run_state_machine_as_test

from mcombo import muted
from mcombo_django import changed, changes, created, on_signal, previous

VALUES = {
    "count": st.sampled_from([0, 1, "1", 2]),
    "price": st.sampled_from([Decimal("9.90"), "9.9", "1.00", 1]),
    "data": st.sampled_from([[], [1], [True], {"a": [1]}]).map(copy.deepcopy),
}
NAMES = st.sampled_from(list(VALUES))
SOME_NAMES = st.lists(NAMES, min_size=1, unique=True)
DATABASES = st.sampled_from(["default", "default", "archive"])
writes = []  # those under way, the innermost last


def stored(key, using):
    return models.QuerySet(Ledger, using=using).filter(pk=key).values(*VALUES).first()


def noting(word, condition):
    return on_signal(post_save, when=condition, bulk=True)(
        lambda self: writes[-1]["fired"].add(word)
    )


class Ledger(models.Model):
    count = models.IntegerField(default=0)
    price = models.DecimalField(max_digits=5, decimal_places=2, default=Decimal("9.90"))
    data = models.JSONField(default=list)
    nested_edit = None
    checked = 0

    @on_signal(pre_save)
    def look_first(self, using):
        writes.append({"before": stored(self.pk, using), "fired": set()})

    note_count = noting("count", changed("count"))
    note_price = noting("price", changed("price"))
    note_data = noting("data", changed("data"))
    note_created = noting("created", created)

    @on_signal(post_save, priority=-1, bulk=True)
    def compare_with_the_database(self, using):
        write, after = writes.pop(), stored(self.pk, using)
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
        for using in connections:
            Ledger.objects.using(using).all().delete()
        self.row = Ledger()
        self.blocks = []  # transactions and savepoints, the innermost last

    def teardown(self):
        while self.blocks:
            self.end(is_kept=False)

    @property
    def home(self):
        return self.row._state.db or "default"

    @property
    def rows(self):
        return Ledger.objects.using(self.home)

    is_stored = precondition(lambda self: self.row.pk and stored(self.row.pk, self.home))
    is_whole = precondition(lambda self: not self.row.get_deferred_fields())

    @precondition(lambda self: len(self.blocks) < 3)
    @rule(using=DATABASES)
    def begin(self, using):
        block = contextlib.ExitStack()
        block.enter_context(transaction.atomic(using))
        self.blocks.append((block, using))

    @precondition(lambda self: self.blocks)
    @rule(is_kept=st.booleans())
    def end(self, is_kept):
        block, using = self.blocks.pop()
        transaction.set_rollback(not is_kept, using)
        block.close()
        if self.row.get_deferred_fields() and not stored(self.row.pk, self.home):
            self.row = Ledger()  # Django can't save it

    @rule(name=NAMES, data=st.data(), reload=st.booleans())
    def fail_and_retry(self, name, data, reload):
        self.begin(self.home)
        self.edit(name, data)
        self.save()
        if reload:
            self.load([])
        self.end(is_kept=False)
        self.save()

    @is_whole
    @rule(using=DATABASES)
    def save_to(self, using):
        self.row.save(using=using)

    @contextlib.contextmanager
    def in_bulk(self, key):
        writes.append({"before": stored(key, self.home), "fired": set()})
        yield
        assert writes == []

    @is_stored
    @rule(names=SOME_NAMES)
    def bulk_update(self, names):
        with self.in_bulk(self.row.pk):
            self.rows.bulk_update([self.row], names)

    @is_stored
    @rule(name=NAMES, data=st.data())
    def update(self, name, data):
        with self.in_bulk(self.row.pk):
            self.rows.filter(pk=self.row.pk).update(**{name: data.draw(VALUES[name])})
        self.load([])

    @rule(key=st.sampled_from([None, 1000]))
    def make(self, key):
        self.row = Ledger(pk=key)

    @rule()
    def bulk_create(self):
        with self.in_bulk(None):
            [self.row] = self.rows.bulk_create([Ledger(count="2")])

    @is_stored
    @rule(deferred=st.lists(NAMES, unique=True))
    def load(self, deferred):
        self.row = self.rows.defer(*deferred).get(pk=self.row.pk)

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

    @precondition(lambda self: not self.blocks)  # a copy doesn't roll back
    @rule(how=st.sampled_from([copy.copy, copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r))]))
    def duplicate(self, how):
        self.row = how(self.row)

    @is_whole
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
    for number, connection in enumerate(connections.all(), 1):
        with connection.schema_editor() as editor:
            editor.create_model(Ledger)
        # So that a key from one database is never one that the other will hand out.
        with muted(Ledger), connection.cursor() as cursor:
            Ledger.objects.using(connection.alias).create(pk=number * 10**6)
            for statement in connection.ops.sequence_reset_sql(no_style(), [Ledger]):
                cursor.execute(statement)
    yield
    for connection in connections.all():
        with connection.schema_editor() as editor:
            editor.delete_model(Ledger)
    reset_queries()


def test_each_write_reports_what_the_database_shows(table):
    options = settings(
        derandomize=True,
        max_examples=100,
        stateful_step_count=25,
        deadline=None,
        phases=[Phase.generate],  # shrinking takes minutes
    )
    run_state_machine_as_test(Machine, settings=options)
    assert Ledger.checked > 100
