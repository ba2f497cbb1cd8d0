"""Every checker accepts this with the stubs alone."""

from collections.abc import Awaitable, Generator
from typing import Any, Protocol, assert_type

import pluggy
from django.db import models
from django.db.models.signals import post_save

import mcombo
from mcombo import Combined, Group, Method, Next, after, around, before, forms, generic, primary
from mcombo.recipes import pipeline
from mcombo_django import add_receiver, also_save, changed, changes, created, on_signal
from mcombo_pluggy import CombinedPluginManager, combine_hooks

hookimpl = pluggy.HookimplMarker("shop")


class Document(Combined):
    def save(self, size: int) -> str:
        return str(size)

    async def fetch(self, size: int) -> str:
        return str(size)

    @primary("and", order="most-specific-last", before_after=True, plain="ignore")
    def is_valid(self, strict: bool = False) -> bool:
        return strict

    @generic("list")
    def tags(self) -> list[str]:
        raise NotImplementedError


class Named(Document):
    @before("save", priority=1)
    @after("save", when=bool)
    def note(self) -> None: ...

    @around("save")
    def retry(self, call_next: Next[[int], str], size: int) -> str:
        return call_next(size + 1) if call_next else ""

    @around("fetch")
    async def timed(self, call_next: Next[[], Awaitable[str]]) -> str:
        return await call_next()

    @before("save")
    @classmethod
    def count(cls) -> None: ...

    @primary("and")
    def is_valid(self, strict: bool = False) -> bool:
        return True

    @primary("list", of="tags")
    def own_tag(self) -> str:
        return "named"


class Before(Document):
    @before
    def save(self, size: int) -> None: ...


class After(Document):
    @after(priority=1)
    def save(self, size: int) -> None: ...


class Around(Document):
    @around
    def save(self, call_next: Next[[int], str], size: int) -> str:
        return call_next(size)


class Primary(Document):
    @primary
    def save(self, call_next: Next[[int], str], size: int) -> str:
        return call_next(size)


class Order(models.Model):
    @on_signal(post_save, when=changed("status", to="paid") & ~created, on_commit=True)
    def send_receipt(self, using: str) -> int:
        return 1


class Retry:
    @hookimpl
    @around("charge")
    def retry(self, call_next: Next[[], Any]) -> int:
        return 1


@mcombo.combination(steps=Group(("step", mcombo.ANY, ...), order="most-specific-last"))
def stepped(steps: list[Method]) -> forms.Form:
    return forms.progn(*map(forms.call, steps), forms.const(None))


assert_type(Named().save(1), str)
assert_type(Named().note(), None)
assert_type(Named().is_valid(strict=True), bool)
assert_type(Named().tags(), list[str])
assert_type(Around().save(size=1), str)
assert_type(Primary().save(1), str)
assert_type(Order().send_receipt("default"), int)
assert_type(Retry().retry(lambda: None), int)
assert_type(CombinedPluginManager("shop").register(Retry()), str | None)
with mcombo.muted(Named.note), mcombo.trace(Named, "save") as recorded:
    assert_type(recorded.calls[0].method.name, str)


class Ordered(Document):
    @after("save", "fetch", on="always", runs_after=[Named.note, "Named.count"], runs_before="x")
    def close(self, *, error: BaseException | None) -> None: ...

    @around
    def save(self, size: int, *, call_next: Next[[int], str]) -> str:
        return call_next(size)


@mcombo.muted(Named)
async def quietly(size: int) -> str:
    return Ordered().save(size)


async def use_quietly() -> None:
    assert_type(await quietly(1), str)


class NextSave(Protocol):
    def __call__(self, *, size: int) -> str: ...


class ByKeyword(Document):
    @around("save", in_place=True)
    def exact(self, call_next: NextSave) -> str:
        return call_next(size=1)

    @around("save")
    def loose(self, call_next: Next[..., str]) -> str:
        return call_next(size=1)

    @primary(pipeline)
    def clean(self, text: str) -> str:
        return text


@mcombo.combination(register=False, main=Group((), primary=True, required=mcombo.Option("strict")))
def remembered(main: list[Method], *, strict: bool = True) -> forms.Form:
    return forms.let(forms.chain(main), lambda value: forms.with_arg(0, value, main[0]))


def stamp(order: Order) -> None:
    also_save(order, *changes(order))


add_receiver(Order, post_save, stamp, on_commit=True, robust=True).remove()
assert_type(combine_hooks(pluggy.PluginManager("shop")), pluggy.PluginManager)
assert_type(mcombo.audit(Order)[0].line, int)
assert_type(mcombo.__version__, str)
with mcombo.trace(Named.save, limit=10, hide=["size"]):
    mcombo.explain(Named.save)


class Observed:
    @around("*", exclude=["health", dict])
    def span(self, *, this_call: mcombo.Call) -> Generator[None, Any, Any]:
        assert_type(this_call.name, str)
        return (yield)


mcombo.add_method(Observed, "*", print, "before", exclude="health")
mcombo.add_method(Observed, "*", print, "before", only=callable)
assert_type(mcombo.explain(Observed).unhooked, dict[str, str])
assert_type(mcombo.explain(Observed).hooked["save"].source, str)
