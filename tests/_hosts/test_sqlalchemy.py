import pytest
import sqlalchemy
from sqlalchemy import orm

from mcombo import after, before

ONCE = ["before", "after"]


@pytest.fixture(params=["class", "function"])
def base(request):
    made = (
        type("Base", (orm.DeclarativeBase,), {})
        if request.param == "class"
        else orm.declarative_base()
    )
    yield made
    made.registry.dispose()


def test_init(base, hooks_on, ordered, log):
    class User(*ordered(hooks_on("__init__"), base)):
        __tablename__ = "user"
        id = orm.mapped_column(sqlalchemy.Integer, primary_key=True)
        name = orm.mapped_column(sqlalchemy.String)

    class Admin(User):
        @after("__init__")
        def shout(self):
            self.name = self.name.upper()

    engine = sqlalchemy.create_engine("sqlite://")
    base.metadata.create_all(engine)
    with orm.Session(engine) as session:
        session.add_all([User(name="a"), Admin(name="b")])
        assert session.scalars(sqlalchemy.select(User.name)).all() == ["a", "B"]
    engine.dispose()
    assert log == ONCE * 2


def test_a_before_on_init_may_set_a_column(base, ordered):
    class Defaults:
        @before("__init__")
        def start(self):
            self.name = "new"

    class User(*ordered(Defaults, base)):
        __tablename__ = "user"
        id = orm.mapped_column(sqlalchemy.Integer, primary_key=True)
        name = orm.mapped_column(sqlalchemy.String)

    class Admin(User):
        def __init__(self, id):
            super().__init__(id=id + 1)

    assert (User().name, Admin(1).name, Admin(1).id) == ("new", "new", 2)


def test_validates(base, hooks_on, ordered, log):
    class User(*ordered(hooks_on("clean"), base)):
        __tablename__ = "user"
        id = orm.mapped_column(sqlalchemy.Integer, primary_key=True)
        name = orm.mapped_column(sqlalchemy.String)

        @orm.validates("name")
        def clean(self, key, value):
            return value.strip()

    class Admin(User):
        @before("clean")
        def note(self, key, value):
            log.append(value)

    assert (User(name=" a").name, Admin(name=" b").name) == ("a", "b")
    assert log == [*ONCE, " b", *ONCE]
