"""examples/service.py, on the real SQLAlchemy and OpenTelemetry."""

import asyncio
import logging
import re
import runpy
import sys
from types import SimpleNamespace

import pytest
import sqlalchemy
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import SimpleSpanProcessor
from opentelemetry.sdk.trace.export.in_memory_span_exporter import InMemorySpanExporter

from tests.wheels import ROOT, succeed

FILE = ROOT / "examples/service.py"
service = SimpleNamespace(**runpy.run_path(str(FILE)))
EVERYTHING = {"open_account", "deposit", "transfer", "rate"}


@pytest.fixture
def spans():
    return InMemorySpanExporter()


@pytest.fixture
def bank(spans):
    engine, provider = sqlalchemy.create_engine("sqlite://"), TracerProvider()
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


def test_it_runs_with_no_warning():
    assert succeed(sys.executable, "-Werror::UserWarning", FILE, cwd=ROOT) == "ann has 7\n"


def test_the_recipes_are_its_own_code():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/recipes.md").read_text(), re.S)
    classes = [block for block in blocks if block.startswith("class ") and "@around" in block]
    assert len(classes) >= 4
    for block in classes:
        assert " ".join(block.split()) in " ".join(FILE.read_text().split())
