"""A small host whose plugins vote, add up, and wrap one another."""

import asyncio

import pluggy

from mcombo import around, explain, generic
from mcombo_pluggy import CombinedPluginManager

hookspec = pluggy.HookspecMarker("shipping")
hookimpl = pluggy.HookimplMarker("shipping")


class Spec:
    @hookspec
    @generic("and")
    def can_ship(self, order): ...

    @hookspec
    @generic("+")
    async def fee(self, order): ...

    @hookspec(firstresult=True)
    def charge(self, order): ...


class Customs:
    @hookimpl
    def can_ship(self, order):
        return order["country"] != "AQ"

    @hookimpl
    async def fee(self):
        return 5


class Courier:
    @hookimpl
    def can_ship(self, order):
        return order["kilos"] <= 30

    @hookimpl
    def fee(self, order):
        return 2 * order["kilos"]


class Bank:
    is_awake = False

    @hookimpl
    def charge(self):
        if not self.is_awake:
            self.is_awake = True
            raise TimeoutError
        return "charged"


class Retry:
    @hookimpl
    @around("charge")
    def retry(self, call_next):
        try:
            return call_next()
        except TimeoutError:
            return call_next()


def main():
    manager = CombinedPluginManager("shipping")
    manager.add_hookspecs(Spec)
    for plugin in Retry(), Customs(), Courier(), Bank():
        manager.register(plugin)
    order = {"country": "NZ", "kilos": 3}
    print("can ship:", manager.hook.can_ship(order=order))
    print("fee:", asyncio.run(manager.hook.fee(order=order)))
    print("charge:", manager.hook.charge(order=order))
    print(explain(manager.hook.charge))


if __name__ == "__main__":
    main()
