"""A small bank. Its mixins give every public method, sync or async, the same five things.

It needs SQLAlchemy and opentelemetry-api.
"""

import asyncio
import logging
from contextvars import ContextVar

from opentelemetry import trace
from sqlalchemy import create_engine, exc, orm

from mcombo import around

current_user = ContextVar("current_user", default=None)
current_session = ContextVar("current_session", default=None)
audit_log = logging.getLogger("audit")


class Observed:
    tracer = trace.get_tracer(__name__)

    @around("*")
    def span(self, *, this_call):
        with self.tracer.start_as_current_span(this_call.name):
            return (yield)


class Audited:
    @around("*")
    def audit(self, *, this_call):
        shown = {k: "***" if k == "password" else v for k, v in this_call.arguments.items()}
        audit_log.info("%s calls %s with %s", current_user.get(), this_call.name, shown)
        return (yield)


class Guarded:
    @around("*", exclude="health")
    def _guarded_by_grants(self, *, this_call):
        if this_call.name not in self.grants.get(current_user.get(), ()):
            raise PermissionError(f"{current_user.get()} may not call {this_call.name}")
        return (yield)


class Retried:
    @around("*")
    def retry(self):
        # A call from another method leaves it to that one, which starts its whole transaction anew.
        for _ in range(2 if current_session.get() is None else 0):
            try:
                return (yield)
            except exc.OperationalError:
                continue
        return (yield)


class Atomic:
    @around("*")
    def transaction(self):
        if current_session.get() is not None:  # join the calling method's
            return (yield)
        with orm.Session(self.engine) as session, session.begin():
            token = current_session.set(session)
            try:
                return (yield)
            finally:
                current_session.reset(token)


class Service(Observed, Audited, Guarded, Retried, Atomic):
    """The first base's around is the outermost."""


class Table(orm.DeclarativeBase):
    pass


class Account(Table):
    __tablename__ = "account"
    name: orm.Mapped[str] = orm.mapped_column(primary_key=True)
    balance: orm.Mapped[int] = orm.mapped_column(default=0)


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

    async def rate(self, currency):
        await asyncio.sleep(0)
        return {"EUR": 0.9}[currency]

    # A subclass's around would be the outermost, and a hit would then skip the check.
    @around("rate", runs_after="_guarded_by_grants")
    def cache(self, *, this_call):
        if this_call not in self._known:
            self._known[this_call] = yield
        return self._known[this_call]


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
