"""With the plugin. Another module imports this, so that a warm cache is put to use."""

from collections.abc import Iterator, Mapping
from typing import Generic, TypeVar, assert_type

import mcombo
from mcombo import Combined, Next, after, around, before, generic, primary

Item = TypeVar("Item")


class Document(Combined):
    @before
    def save(self) -> None:
        self.missing  # error

    @mcombo.around
    def save(self, call_next: Next[[int], str], size: int) -> str:
        return size  # error

    def save(self, size: int) -> str:
        return size  # error

    @after
    def save(self, size: int) -> None: ...

    @after(priority=1)
    def save(self, size: str) -> None: ...  # error

    def load(self) -> None: ...

    @before
    def load(self) -> None: ...

    def load(self) -> None: ...  # error

    @around("sizes")
    def sort(self, call_next: Next[[], list[int]]) -> list[int]:
        return sorted(call_next())

    @primary("list")
    def sizes(self) -> int:
        return 1

    @primary("list")
    def sizes(self) -> int:
        return [1]  # error

    @primary("append")
    def tags(self) -> Iterator[str]:
        yield "a"

    @primary("first")
    def title(self) -> str:
        return "untitled"

    @primary("merge")
    def context(self) -> Mapping[str, int]:
        return {}

    @primary("cleanup")
    def close(self) -> int:
        return 1

    @primary("list")
    async def fetch(self) -> bytes:
        return b""

    @property
    @primary("list")
    def names(self) -> str:
        return "a"

    @generic("list")
    def counts(self) -> int: ...

    @generic("and")
    def is_valid(self, strict: bool) -> bool: ...

    @primary("and", plain="join")
    def is_joined(self) -> bool:
        return True


class Box(Generic[Item]):
    def put(self, item: Item) -> None: ...


class Plain:
    def run(self) -> None: ...

    @before  # error
    def run(self) -> None: ...


assert_type(Document().save(1), str)
assert_type(Document().sizes(), list[int])
assert_type(Document().counts(), list[int])
assert_type(Document().names, list[str])


class Checked:
    @before("store")
    def check(self, size: str) -> None: ...
