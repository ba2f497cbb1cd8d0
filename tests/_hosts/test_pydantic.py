from typing import Generic, TypeVar

import pydantic
import pytest

from mcombo import CombinedMeta, after, before, primary

ONCE = ["before", "after"]
Item = TypeVar("Item")


def test_public_and_underscored_hooks(hooks_on, ordered, log):
    class User(*ordered(hooks_on("model_dump"), pydantic.BaseModel)):
        name: str

        @before("model_dump")
        def public(self):
            log.append("public")

        @before("model_dump")
        def _private(self):
            log.append("private")

    assert User(name="a").model_dump() == {"name": "a"}
    assert log == ["public", "private", *ONCE]
    assert not User.__private_attributes__


@pytest.mark.parametrize("has_private", [False, True])
def test_model_post_init(hooks_on, ordered, log, has_private):
    class User(*ordered(hooks_on("model_post_init"), pydantic.BaseModel)):
        name: str
        if has_private:
            _seen: int = 3

    class Admin(User):
        @after
        def model_post_init(self, context):
            log.append(getattr(self, "_seen", 3))

    User(name="a")
    Admin.model_validate({"name": "a"})
    assert log == [*ONCE, *ONCE, 3]


def test_generic_models(hooks_on, ordered, log):
    class Box(*ordered(hooks_on("check"), pydantic.BaseModel), Generic[Item]):
        item: Item

        @primary("and", before_after=True)
        def check(self):
            return self.item

    assert (Box[int](item="2").check(), log) == (2, ONCE)


def test_a_hook_on_an_inherited_validator(log):
    class User(pydantic.BaseModel):
        name: str

        @pydantic.field_validator("name")
        @classmethod
        def clean(cls, value):
            return value.strip()

    class Admin(User):
        @before("clean")
        def note(cls, value):
            log.append(value)

    assert (User(name=" a").name, Admin(name="b ").name, log) == ("a", "b", ["b "])


def test_a_merged_metaclass_keeps_forward_references(log):
    class Meta(type(pydantic.BaseModel), CombinedMeta):
        pass

    class Local(pydantic.BaseModel):
        size: int

    class Outer(pydantic.BaseModel, metaclass=Meta):
        inner: "Local"

        @before
        def size(self):
            log.append("before")

        def size(self):
            return self.inner.size

    assert (Outer(inner={"size": 1}).size(), log) == (1, ["before"])
