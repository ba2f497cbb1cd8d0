"""Patterns on classes whose methods other libraries have decorated."""

import uuid
from collections.abc import Callable

import litestar
import methodtools
import pydantic
import pytest
import strawberry

from mcombo import CombinationWarning, before, check, explain


@pytest.fixture
def logged(log):
    class Logged:
        @before("*", exclude=[pydantic.BaseModel, litestar.Controller])
        def __note(self, *, this_call):
            log.append(this_call.name)

    return Logged


def test_pydantics_validators_serializers_and_fields(logged, log):
    class Booking(logged, pydantic.BaseModel):
        nights: int = 1
        new_id: Callable = pydantic.Field(uuid.uuid4, exclude=True)
        key: Callable = str.upper

        @pydantic.model_validator(mode="after")
        def is_sane(self):
            assert self.nights > 0
            return self

        @pydantic.field_validator("nights")
        @classmethod
        def rounded(cls, nights):
            return nights

        @pydantic.field_serializer("nights")
        def in_words(self, nights):
            return f"{nights} nights"

        @pydantic.computed_field
        def days(self) -> int:
            return self.nights + 1

    class Stay(Booking):
        pass

    for cls in Booking, Stay:
        log.clear()
        booking = cls(nights=2)
        assert booking.model_dump(exclude={"key"}) == {"nights": "2 nights", "days": 3}
        assert (booking.key("a"), log, check(cls)) == ("A", ["is_sane", "in_words"], [])
        with pytest.raises(pydantic.ValidationError):
            cls(nights=0)


def test_a_descriptor_that_keeps_its_function_twice_is_not_listed_as_hooked(logged):
    with pytest.warns(CombinationWarning, match="Prices.quote.*can't hook"):

        class Prices(logged):
            @methodtools.lru_cache()
            def quote(self, item):
                return 3

    assert (Prices().quote("tea"), list(explain(Prices).hooked)) == (3, [])


def test_a_litestar_handler_gets_a_warning(logged):
    with pytest.warns(CombinationWarning, match="Reports.report.*can't hook"):

        class Reports(logged, litestar.Controller):
            @litestar.get("/report")
            async def report(self) -> str: ...

    assert "can't hook" in explain(Reports).unhooked["report"]


def test_a_strawberry_field_gets_a_warning(logged):
    with pytest.warns(CombinationWarning, match="Query.salary.*can't hook"):

        class Query(logged):
            @strawberry.field
            def salary(self) -> int: ...
