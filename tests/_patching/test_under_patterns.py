"""Patches and mocks of methods that a pattern matches."""

import asyncio
import inspect
from unittest import mock

import pytest

from mcombo import add_method, before, check, combine
from tests._collect.test_pattern_coverage import by_wrapt


def test_only_is_asked_once_and_a_patch_changes_no_answer(root, log):
    asked = []

    class Base(root):
        async def pay(self): ...

    class Child(Base):
        pass

    def only(method):
        asked.append(method)
        return inspect.iscoroutinefunction(method)

    original = Base.pay
    add_method(Child, "*", lambda self: log.append("hook"), "before", only=only)
    with mock.patch.object(Base, "pay", lambda self: original(self)):
        asyncio.run(Child().pay())
    assert (log, asked) == (["hook"], [original])


@pytest.mark.parametrize("how", ["subclass", "add to subclass", "add to itself"])
@pytest.mark.parametrize("autospec", [None, True])
def test_a_method_that_was_mocked_is_guarded_afterwards(root, log, how, autospec):
    class Store(root):
        def delete(self, user):
            return "deleted"

    def note(self, user):
        log.append(user)

    def is_real(method):
        return not hasattr(method, "mock")

    mixin = type("Locked", (), {"note": before("*", only=is_real)(note)})
    cls = type("Vault", (Store,), {}) if how == "add to subclass" else Store
    with mock.patch.object(Store, "delete", autospec=autospec, return_value="mock"):
        if how == "subclass":
            cls = type("Vault", (mixin, Store), {})
        else:
            add_method(cls, "*", note, "before", only=is_real)
        child = type("Child", (cls,), {})
        assert cls().delete("ann") == child().delete("ann") == "mock"
    assert [child().delete("bo"), cls().delete("cy")] == ["deleted"] * 2
    assert (log, check(cls)) == (["bo", "cy"], [])


def test_super_reaches_a_method_that_was_mocked_without_running_hooks_again(root, logged, log):
    base = type("Base", (root,), {"delete": lambda self: "deleted"})
    with mock.patch.object(base, "delete"):

        class Child(type("Vault", (logged, base), {})):
            def delete(self):
                return super().delete()

    assert (Child().delete(), log) == ("deleted", ["delete"])


@pytest.mark.parametrize("real", [property(lambda self: 1), staticmethod(int), 1])
def test_what_was_mocked_need_be_no_method(root, logged, log, real):
    base = type("Base", (root,), {"size": real})
    with mock.patch.object(base, "size") as stand_in:
        cls = type("Box", (logged, base), {})
        assert cls().size is stand_in
    assert (cls().size, "size" in vars(cls), log) == (base().size, False, [])


def test_undoing_a_wrapper_after_combine_keeps_the_hooks(logged, log):
    class Shop(logged):
        def price(self): ...

    child = type("Child", (Shop,), {})
    with mock.patch.object(Shop, "price", by_wrapt(Shop.price)):
        combine(Shop)
    child().price(), Shop().price(), Shop().price()
    assert log == ["price"] * 3
