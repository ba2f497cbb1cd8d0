from collections.abc import Callable
from typing import Any, ParamSpec, Protocol, TypeVar, assert_type

from plugin_base import Box, Checked, Document

from mcombo import Next, after, around, before, primary
from mcombo.recipes import gather


class Child(Document):
    sort = None

    @before
    def save(self) -> None: ...

    @primary("list")
    def sizes(self) -> bool:
        return True

    @primary("append")
    def tags(self) -> tuple[str, str]:
        return "b", "c"

    @primary("first")
    def title(self) -> str | None:
        return None

    @primary("and")
    def is_valid(self) -> bool:
        return True

    def is_joined(self) -> bool:
        return True

    @around("save")
    def fits(self, call_next: Callable[[int], str], size: object) -> str:
        return call_next(1)


class Wrong(Document, Box[int]):
    @before("save")
    def extra(self, size: int, more: int) -> None: ...  # error

    @after("put")
    def item(self, item: str) -> None: ...  # error

    @around("save")
    def result(self, call_next: Next[[], str]) -> int:  # error
        return 1

    @around("save")
    def next_result(self, call_next: Next[[], int]) -> str:  # error
        return ""

    @around("save")
    def next_arguments(self, call_next: Next[[str], str], size: int) -> str:  # error
        return ""

    @around("sizes")
    def uncombined(self, call_next: Next[[], int]) -> list[int]:  # error
        return []

    @primary("list", of="sizes")
    def operand(self) -> str:  # error
        return ""

    def is_valid(self, strict: bool) -> bool:  # error
        return True


async def use(child: Child) -> None:
    assert_type(child.save(size=1), str)
    assert_type(child.sizes(), list[int])
    assert_type(child.tags(), list[str])
    assert_type(child.title(), str)
    assert_type(child.context(), dict[str, int])
    assert_type(child.is_valid(strict=True), bool)
    assert_type(await child.fetch(), list[bytes])
    close: Callable[[], None] = child.close
    close()
    child.save()  # error


class Account:
    def transfer(self, amount: int, to: str, dry_run: bool = False) -> bytes:
        return b""

    def close(self, reason: bytes) -> None: ...


class ByName(Account):
    def transfer(self, *args: Any, **kwargs: Any) -> bytes:
        return b""

    @before("transfer")
    def subset(self, dry_run: bool, *, amount: float) -> None: ...

    @before("transfer")
    def mistyped(self, to: int) -> None: ...  # error

    @before("transfer", "close")
    def second_target(self, *, to: str) -> None: ...  # error

    @after("transfer")
    def counts(self, *, result: bytes) -> None: ...

    @after("transfer", on="always")
    def may_have_none(self, *, result: bytes) -> None: ...  # error

    @after("transfer", on="error")
    def undo(self, to: str, *, error: BaseException) -> None: ...

    @around("transfer")
    def own_order(self, call_next: Next[[str], bytes], to: str, *, times: int) -> bytes:
        return call_next(to)

    @around("transfer")
    def primarys_order(self, to: str, *, call_next: Next[[int], bytes]) -> bytes:  # error
        return call_next(1)


class Sized:
    def store(self, size: int) -> int:
        return size


class Worded:
    def store(self, size: str) -> str:
        return size


class Misfit(Sized, Checked): ...  # error


class ToldOnlyOnce(Misfit): ...


class Fitting(Checked, Worded): ...


class TurnedOff(Sized, Checked):
    check = None


R = TypeVar("R")
P = ParamSpec("P")


class ByKeyword(Protocol):
    def __call__(self, *, size: str) -> int: ...


class Generic(Sized):
    @around("store")
    def retry(self, call_next: Next[[], R]) -> R:
        return call_next()

    @around("store")
    def passing(self, call_next: Next[P, R], /, *args: P.args, **kwargs: P.kwargs) -> R:
        return call_next(*args, **kwargs)

    @around("store")
    def boxed(self, call_next: Next[[], R]) -> list[R]:  # error
        return [call_next()]

    @around("store", in_place=True)
    def keyword(self, call_next: ByKeyword) -> int:  # error
        return call_next(size="")


class Feeds:
    @primary(gather)
    async def news(self) -> str:
        return ""


async def read(feeds: Feeds) -> None:
    assert_type(await feeds.news(), list[str])
