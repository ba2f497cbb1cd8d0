"""A small bank. Its mixins give its methods a span, an audit line, a check and a transaction.

It needs SQLAlchemy with its asyncio extra, aiosqlite and opentelemetry-api.
"""

import asyncio
import inspect
import logging
import threading
from contextvars import ContextVar

from opentelemetry import trace
from sqlalchemy import create_engine, exc, orm, select
from sqlalchemy.ext.asyncio import AsyncSession

from mcombo import around, before

current_user = ContextVar("current_user", default=None)
current_session = ContextVar("current_session", default=None)
audit_log = logging.getLogger("audit")


def is_stream(method):
    return inspect.isgeneratorfunction(method) or inspect.isasyncgenfunction(method)


def is_no_stream(method):
    return not is_stream(method)


def caller():
    try:
        return asyncio.current_task() or threading.current_thread()
    except RuntimeError:  # no event loop is running
        return threading.current_thread()


def session_to_join(engine):
    """A new task or thread inherits `current_session`, but may outlive it, so it must not join."""
    session = current_session.get()
    is_ours = session is not None and session.info["caller"] is caller() and session.bind is engine
    return session if is_ours and session.in_transaction() else None


class Observed:
    tracer = trace.get_tracer(__name__)

    @around("*", exclude="health")
    def __span(self, *, this_call):
        # A current span would stay current in the code that reads a stream's items.
        is_lazy = is_stream(getattr(self, this_call.name))
        start = self.tracer.start_span if is_lazy else self.tracer.start_as_current_span
        with start(this_call.name):
            return (yield)


class Audited:
    @around("*", exclude="health")
    def __audit(self, *, this_call):
        shown = {k: "***" if k == "password" else v for k, v in this_call.arguments.items()}
        audit_log.info("%s calls %s with %s", current_user.get(), this_call.name, shown)
        return (yield)


class Guarded:
    @around("*", exclude="health")
    def __check_grants(self, *, this_call):
        if this_call.name not in self.grants.get(current_user.get(), ()):
            raise PermissionError(f"{current_user.get()} may not call {this_call.name}")
        return (yield)


class Retried:
    @around("*", exclude="health", only=is_no_stream)
    def __retry(self):
        # A call from another method leaves it to that one, which starts its whole transaction anew.
        for _ in range(2 if session_to_join(self.engine) is None else 0):
            try:
                return (yield)
            except exc.OperationalError:
                continue
        return (yield)


class Atomic:
    @around("*", exclude="health", only=is_no_stream)
    def __transaction(self):
        if session_to_join(self.engine) is not None:
            return (yield)
        with orm.Session(self.engine, info={"caller": caller()}) as session, session.begin():
            token = current_session.set(session)
            try:
                return (yield)
            finally:
                current_session.reset(token)


class Service(Observed, Audited, Guarded, Retried, Atomic):
    """The first base's around is the outermost."""


class AsyncGuarded:
    @before("*", exclude="health")
    async def __check_grants(self, *, this_call):
        if not await self._is_granted(current_user.get(), this_call.name):
            raise PermissionError(f"{current_user.get()} may not call {this_call.name}")


class AsyncAtomic:
    @around("*", only=inspect.iscoroutinefunction)
    async def __transaction(self, call_next):
        if session_to_join(self.engine) is not None:
            return await call_next()
        async with AsyncSession(self.engine, info={"caller": caller()}) as session, session.begin():
            token = current_session.set(session)
            try:
                return await call_next()
            finally:
                current_session.reset(token)


class Table(orm.DeclarativeBase):
    pass


class Account(Table):
    __tablename__ = "account"
    name: orm.Mapped[str] = orm.mapped_column(primary_key=True)
    balance: orm.Mapped[int] = orm.mapped_column(default=0)


class Grant(Table):
    __tablename__ = "grant"
    user: orm.Mapped[str] = orm.mapped_column(primary_key=True)
    method: orm.Mapped[str] = orm.mapped_column(primary_key=True)


BALANCES = select(Account.name, Account.balance).order_by(Account.name)


class Bank(Service):
    def __init__(self, engine, grants):
        self.engine, self.grants, self._known = engine, grants, {}

    def health(self):
        return "ok"

    def open_account(self, name, password):
        if len(password) < 8:
            raise ValueError("the password is too short")
        current_session.get().add(Account(name=name))

    def deposit(self, name, amount):
        account = current_session.get().get_one(Account, name)
        account.balance += amount
        if account.balance < 0:
            raise ValueError(f"{name} has too little")
        return account.balance

    async def transfer(self, source, target, amount):
        self.deposit(target, amount)
        await asyncio.sleep(0)  # where a real bank would ask another
        return self.deposit(source, -amount)

    def export(self):
        with orm.Session(self.engine) as session:
            for name, balance in session.execute(BALANCES):
                yield f"{name},{balance}"

    async def rate(self, currency):
        await asyncio.sleep(0)
        return {"EUR": 0.9}[currency]

    # A subclass's around would be the outermost, and a hit would then skip the check.
    @around("rate", runs_after="__check_grants")
    def __cache(self, *, this_call):
        try:
            is_known = this_call in self._known
        except TypeError:  # an argument such as a list can be no key
            return (yield)
        if not is_known:
            self._known[this_call] = yield
        return self._known[this_call]


class AsyncBank(Observed, Audited, AsyncGuarded, AsyncAtomic):
    def __init__(self, engine):
        self.engine = engine

    async def _is_granted(self, user, method):
        async with AsyncSession(self.engine) as session:
            return user is not None and await session.get(Grant, (user, method)) is not None

    async def deposit(self, name, amount):
        account = await current_session.get().get_one(Account, name)
        account.balance += amount
        if account.balance < 0:
            raise ValueError(f"{name} has too little")
        return account.balance

    async def transfer(self, source, target, amount):
        await self.deposit(target, amount)
        return await self.deposit(source, -amount)

    async def export(self):
        async with AsyncSession(self.engine) as session:
            async for name, balance in await session.stream(BALANCES):
                yield f"{name},{balance}"


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    database = create_engine("sqlite://")
    Table.metadata.create_all(database)
    bank = Bank(database, {"ann": {"open_account", "deposit", "transfer"}})
    current_user.set("ann")
    for holder in "ann", "bob":
        bank.open_account(holder, password="correct horse")
    bank.deposit("ann", 10)
    print("ann has", asyncio.run(bank.transfer("ann", "bob", 3)))
