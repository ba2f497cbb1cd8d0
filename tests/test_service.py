"""examples/service.py, on the real SQLAlchemy and OpenTelemetry."""

import asyncio
import contextlib
import contextvars
import dataclasses
import importlib.util
import logging
import re
import sys

import pytest
import sqlalchemy
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import SimpleSpanProcessor
from opentelemetry.sdk.trace.export.in_memory_span_exporter import InMemorySpanExporter
from sqlalchemy.ext.asyncio import create_async_engine

import mcombo
from tests.wheels import ROOT, succeed

FILE = ROOT / "examples/service.py"
SPEC = importlib.util.spec_from_file_location("service", FILE)
service = sys.modules["service"] = importlib.util.module_from_spec(SPEC)
SPEC.loader.exec_module(service)
EVERYTHING = {"open_account", "deposit", "transfer", "rate", "export"}


@pytest.fixture
def spans():
    return InMemorySpanExporter()


@pytest.fixture
def bank(spans, tmp_path):
    engine = sqlalchemy.create_engine(f"sqlite:///{tmp_path}/bank.db")
    provider = TracerProvider()
    provider.add_span_processor(SimpleSpanProcessor(spans))
    service.Table.metadata.create_all(engine)
    bank = service.Bank(engine, {"ann": EVERYTHING})
    bank.tracer = provider.get_tracer("test")
    token = service.current_user.set("ann")
    for name in "ann", "bob":
        bank.open_account(name, "long enough")
    bank.deposit("ann", 10)
    spans.clear()
    yield bank
    service.current_user.reset(token)
    engine.dispose()


def balances(bank):
    return [bank.deposit(name, 0) for name in ("ann", "bob")]


def test_every_method_is_guarded_and_so_is_a_new_one(bank):
    class Branch(service.Bank):
        async def close(self): ...

    service.current_user.set("eve")
    with pytest.raises(PermissionError, match="deposit"):
        bank.deposit("ann", 1)
    with pytest.raises(PermissionError, match="close"):
        asyncio.run(Branch(bank.engine, bank.grants).close())
    assert bank.health() == "ok"


def test_spans_nest_and_record_an_error(bank, spans):
    with pytest.raises(ValueError, match="too little"):
        asyncio.run(bank.transfer("ann", "bob", 99))
    *inner, outer = spans.get_finished_spans()
    assert [(each.name, each.parent.span_id, each.status.is_ok) for each in inner] == [
        ("deposit", outer.context.span_id, True),
        ("deposit", outer.context.span_id, False),
    ]
    assert (outer.name, outer.status.is_ok) == ("transfer", False)


def test_the_audit_line_hides_a_password_however_it_came(bank, caplog):
    with caplog.at_level(logging.INFO, "audit"):
        bank.open_account("cy", "open sesame")
        bank.open_account(password="open sesame", name="di")
    assert caplog.messages == [
        f"ann calls open_account with {{'name': '{name}', 'password': '***'}}"
        for name in ("cy", "di")
    ]


def test_a_method_and_those_that_it_calls_share_one_transaction(bank, log):
    sqlalchemy.event.listen(bank.engine, "begin", log.append)
    assert (asyncio.run(bank.transfer("ann", "bob", 3)), len(log)) == (7, 1)
    with pytest.raises(ValueError, match="too little"):
        asyncio.run(bank.transfer("ann", "bob", 99))
    assert balances(bank) == [7, 3]


@pytest.mark.parametrize("failures", [2, 99])
def test_only_the_outermost_method_retries(bank, log, failures):
    def fail(connection, cursor, statement, *more):
        log.append(statement)
        if len(log) <= failures:
            cursor.execute("SELECT * FROM nowhere")

    sqlalchemy.event.listen(bank.engine, "do_execute", lambda *a: fail(None, *a))
    if failures == 2:
        assert (asyncio.run(bank.transfer("ann", "bob", 3)), balances(bank)) == (7, [7, 3])
    else:
        with pytest.raises(sqlalchemy.exc.OperationalError):
            asyncio.run(bank.transfer("ann", "bob", 3))
        assert len(log) == 3


def test_a_cache_hit_is_still_checked(bank):
    assert asyncio.run(bank.rate("EUR")) == 0.9
    [key] = bank._known
    bank._known[key] = "from the cache"
    assert asyncio.run(bank.rate(currency="EUR")) == "from the cache"
    service.current_user.set("eve")
    with pytest.raises(PermissionError):
        asyncio.run(bank.rate("EUR"))


def test_each_instance_has_its_own_cache_and_a_list_goes_round_it(bank):
    class Branch(service.Bank):
        async def rate(self, currency):
            return self.factor * len(currency)

    one, other = Branch(bank.engine, bank.grants), Branch(bank.engine, bank.grants)
    one.factor, other.factor = 1, 2
    calls = one.rate("EUR"), other.rate("EUR"), one.rate(["EUR"])
    assert list(map(asyncio.run, calls)) == [3, 6, 1]


def test_only_health_is_open():
    for cls, guard, opened in [
        (service.Bank, service.Guarded, {"health"}),
        (service.AsyncBank, service.AsyncGuarded, set()),
    ]:
        assert mcombo.check(cls) == mcombo.audit(cls) == []
        shown = mcombo.explain(cls)
        assert set(shown.unhooked) == opened
        for name, method in shown.hooked.items():
            assert guard in [each.owner for each in method.methods], name


def test_no_name_in_a_subclass_turns_the_guard_off(bank):
    @dataclasses.dataclass
    class Branch(service.Bank):
        check_grants: object = None
        audit: object = None
        __check_grants = None

    branch = Branch()
    branch.engine, branch.grants = bank.engine, {}
    with pytest.raises(PermissionError):
        branch.deposit("ann", 1)


@pytest.mark.parametrize("waits", [False, True], ids=["outliving", "meanwhile"])
def test_a_task_that_a_method_starts_stores_its_own_rows(bank, waits):
    class Branch(service.Bank):
        async def start(self):
            self.task = asyncio.create_task(self.transfer("ann", "bob", 3))
            if waits:
                await self.task
                raise KeyError

    async def main():
        with contextlib.suppress(KeyError):
            await branch.start()
        await branch.task

    branch = Branch(bank.engine, {"ann": {*EVERYTHING, "start"}})
    asyncio.run(main())
    assert balances(bank) == [7, 3]


def test_a_context_that_outlives_its_transaction_joins_none(bank):
    class Branch(service.Bank):
        def later(self):
            return contextvars.copy_context()

    branch = Branch(bank.engine, {"ann": {*EVERYTHING, "later"}})
    branch.later().run(branch.deposit, "bob", 5)
    assert balances(bank) == [10, 5]


def test_the_export_is_guarded_and_has_one_span_in_whichever_contexts_it_is_read(bank, spans):
    rows = bank.export()
    read = [contextvars.copy_context().run(next, rows, None) for _ in range(3)]
    assert read == ["ann,10", "bob,0", None]
    assert [each.name for each in spans.get_finished_spans()] == ["export"]
    service.current_user.set("eve")
    with pytest.raises(PermissionError):
        next(bank.export())


def test_a_write_between_two_rows_outlasts_an_export_that_is_dropped(bank):
    with bank.engine.connect() as connection:  # or a reader would lock writers out
        connection.exec_driver_sql("PRAGMA journal_mode=WAL")
    with contextlib.closing(bank.export()) as rows:
        next(rows)
        bank.deposit("bob", 5)
    assert balances(bank) == [10, 5]


@pytest.fixture
def with_async_bank(bank):
    with bank.engine.begin() as connection:
        grants = [{"user": "ann", "method": name} for name in EVERYTHING]
        connection.execute(sqlalchemy.insert(service.Grant), grants)

    async def run(work):
        engine = create_async_engine(bank.engine.url.set(drivername="sqlite+aiosqlite"))
        try:
            return await work(service.AsyncBank(engine))
        finally:
            await engine.dispose()

    return lambda work: asyncio.run(run(work))


def test_an_async_transfer_is_one_transaction(bank, with_async_bank):
    assert with_async_bank(lambda each: each.transfer("ann", "bob", 3)) == 7
    with pytest.raises(ValueError, match="too little"):
        with_async_bank(lambda each: each.transfer("ann", "bob", 99))
    assert balances(bank) == [7, 3]


def test_gathered_calls_share_no_transaction(bank, with_async_bank):
    def both(each):
        return asyncio.gather(
            each.deposit("ann", -99), each.deposit("bob", 1), return_exceptions=True
        )

    assert [type(each) for each in with_async_bank(both)] == [ValueError, int]
    assert balances(bank) == [10, 1]


def test_the_async_check_covers_a_stream_and_refuses_a_sync_method(with_async_bank):
    async def rows(each):
        return [row async for row in each.export()]

    assert with_async_bank(rows) == ["ann,10", "bob,0"]
    service.current_user.set("eve")
    for work in rows, lambda each: each.deposit("ann", 1):
        with pytest.raises(PermissionError):
            with_async_bank(work)
    with pytest.raises(mcombo.CombinationError, match="is sync"):
        type("Branch", (service.AsyncBank,), {"close": lambda self: None})


def test_it_runs_with_no_warning():
    assert succeed(sys.executable, "-Werror::UserWarning", FILE, cwd=ROOT) == "ann has 7\n"


def test_the_recipes_are_its_own_code():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/recipes.md").read_text(), re.S)
    classes = [block for block in blocks if block.startswith(("class ", "def caller"))]
    assert len(classes) >= 6
    for block in classes:
        assert " ".join(block.split()) in " ".join(FILE.read_text().split())
