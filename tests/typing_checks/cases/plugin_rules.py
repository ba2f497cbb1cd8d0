"""What the run time accepts and refuses, under the plugin."""

import contextlib
import enum
import inspect
from collections.abc import AsyncIterator, Generator, Iterator
from typing import Any, Literal, Protocol, TypeVar, assert_type

import pluggy

from mcombo import Call, Next, after, around, before, primary

T = TypeVar("T")
impl = pluggy.HookimplMarker("tox")


class Rules:
    @primary("and")
    def allows(self, user: str, size: int) -> bool:
        return bool(user)


class Small(Rules):
    @primary("and")
    def allows(self, size: int) -> bool:
        return size < 3


class Confused(Rules):
    @primary("and")
    def allows(self, size: str) -> bool:  # error
        return bool(size)


assert_type(Small().allows("ann", 1), bool)


class Plugin:
    @impl
    def size(self, n: int) -> int:
        return n

    @impl
    @around("size")
    def every(self, call_next: Next[[], list[int]]) -> list[int]:
        return call_next()


class OtherPlugin(Plugin):
    def size(self, n: int) -> int:
        return 2 * n


class Record:
    def save(self) -> int:
        return 1

    async def load(self) -> int:
        return 1

    def rows(self) -> Iterator[int]:
        yield 1

    async def stream(self) -> AsyncIterator[int]:
        yield 1

    @staticmethod
    def make() -> int:
        return 1

    @after("load", "stream")
    async def on_async(self) -> None: ...

    @after("save")
    async def on_sync(self) -> None: ...  # error

    @around("save")
    def without_call_next(self) -> int:  # error
        return 1

    @around("load")
    def not_waiting(self, call_next: Next[[], Any]) -> Any:  # error
        return call_next()

    @before("save")
    def with_call_next(self, call_next: Next[[], int]) -> None: ...  # error

    @before("save")
    def generating(self) -> Iterator[None]:  # error
        yield

    @before("make")
    def on_static(self) -> None: ...  # error

    @primary("+", of="total")
    def operand(self, call_next: Next[[], int]) -> int:  # error
        return 1

    @before("save")
    def seeing(self, *, this_call: Call) -> None: ...

    @before("save")
    def misreading(self, *, this_call: str) -> None: ...  # error

    @around("save", "load")
    def generic(self) -> Generator[None, T, T]:
        return (yield)

    @around("save", "load")
    def doubling(self) -> Generator[None, int, int]:
        return 2 * (yield)

    @around("save")
    def wrong_result(self) -> Generator[None, int, str]:  # error
        return str((yield))

    @around("rows", "stream")
    def on_a_generator(self) -> Generator[None, T, T]:
        return (yield)

    @around("rows", "stream")
    def at_its_end(self) -> Generator[None, None, None]:
        return (yield)

    @around("rows")
    def expecting_items(self) -> Generator[None, Iterator[int], Iterator[int]]:  # error
        return (yield)

    @contextlib.contextmanager
    def opened(self) -> Generator[int, None, None]:
        yield 1

    @around("opened")
    def on_a_manager(self) -> Generator[None, T, T]:  # error
        return (yield)

    @before("*", only=inspect.iscoroutinefunction)
    async def on_async_ones(self) -> None: ...


class Framework:
    def dispatch(self) -> None: ...


class Guarded:
    @before("*", exclude=[Framework, "health", "*_cached"])
    def allow(self, user: str, *, this_call: Call) -> None: ...


class Notes(Guarded, Framework):
    def edit(self, text: str, user: str) -> None: ...

    def health(self) -> None: ...

    def get_cached(self) -> None: ...

    def _helper(self) -> None: ...

    @property
    def size(self) -> int:
        return 1


class Lacking(Notes):  # error
    def rename(self, title: str) -> None: ...


class Mistyped(Notes):  # error
    def share(self, user: int) -> None: ...


class Relayed(Notes):
    def edit(self, text: str, *args: Any, **kwargs: Any) -> None:
        super().edit(text, *args, **kwargs)

    @before("edit")
    def by_name(self, user: str) -> None: ...

    @before("edit")
    def mistyped(self, user: int) -> None: ...  # error


class Saves(Protocol):
    def save(self) -> int: ...

    @before("save")
    def check(self) -> None: ...


class Unrelated:
    def save(self) -> int:
        return 1

    def check(self) -> None: ...


class Colour(enum.Enum):
    RED = 1

    def show(self) -> None: ...

    @before("show")
    def check(self) -> None: ...


implementer: Saves = Unrelated()
assert_type(Colour.RED.name, Literal["RED"])
