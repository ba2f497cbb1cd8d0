"""Every checker reports the marked lines, and no others, with the stubs alone."""

from typing import Protocol

from mcombo import Combined, Group, Next, after, around, before, generic, primary


class Document(Combined):
    def save(self, size: int) -> str:
        return str(size)


class Named(Document):
    @around("save")
    def retry(self, call_next: Next[[int], str], size: int) -> int:
        call_next("big")  # error
        call_next()  # error
        return call_next(size)  # error


class Before(Document):
    @before
    def save(self, size: int) -> None: ...


class Around(Document):
    @around
    def save(self, call_next: Next[[int], str], size: int) -> str:
        return call_next(size)


Named().save("big")  # error
Before().save("big")  # error
Around().save("big")  # error
primary("and", order="most-specific-lats")  # error
primary("and", plain="jion")  # error
generic("and", before_after="yes")  # error
Group((), order="last")  # error
before("save", priority="high")  # error
after("save", on="failure")  # error
before("save", runs_after=1)  # error


class NextSave(Protocol):
    def __call__(self, *, size: int) -> str: ...


class ByKeyword(Document):
    @around("save")
    def exact(self, call_next: NextSave) -> str:
        return call_next(size="big")  # error
