"""The cost of `this_call`, of an around that yields, and of a pattern."""

import contextlib
import functools
import inspect

from benchmarks.measure import print_table, time_statements
from mcombo import around, before


def binding(function):
    signature = inspect.signature(function)

    @functools.wraps(function)
    def logged(*args, **kwargs):
        bound = signature.bind(*args, **kwargs)
        bound.apply_defaults()
        args[0].seen = function.__name__, bound.arguments
        return function(*args, **kwargs)

    return logged


@contextlib.contextmanager
def block():
    yield


class Decorated:
    @binding
    def pay(self, amount, to, fee=1):
        return amount

    @block()
    def ship(self, amount, to, fee=1):
        return amount


class Hooked:
    def pay(self, amount, to, fee=1):
        return amount

    def ship(self, amount, to, fee=1):
        return amount

    @before("pay")
    def logged(self, *, this_call):
        self.seen = this_call.name, this_call.arguments

    @around("ship")
    def block(self):
        return (yield)


def with_twenty_methods(*targets):
    methods = {f"run{number}": lambda self: None for number in range(20)}
    return type("Base", (), {**methods, "check": before(*targets)(lambda self: None)})


def main():
    rows = []
    for what, rival, name in (
        ("A before with this_call", "a decorator that binds a Signature", "pay"),
        ("An around that yields", "a contextmanager as a decorator", "ship"),
    ):
        statement = f"receiver.{name}(1, 'ann')"
        rivals = {cls: (statement, {"receiver": cls()}) for cls in (Decorated, Hooked)}
        theirs, ours = time_statements(rivals).values()
        rows.append([what, f"{ours * 1e6:.2f}", rival, f"{ours / theirs:.2f}"])
    bases = with_twenty_methods("run0"), with_twenty_methods("*")
    rivals = {base: ("type('Child', (base,), {})", {"base": base}) for base in bases}
    one, every = time_statements(rivals, 20).values()
    what = "Defining a subclass, where a pattern matches 20 methods"
    rows.append(
        [what, f"{every * 1e6:.0f}", "the same with one hooked method", f"{every / one:.1f}"]
    )
    print_table("Whole classes", ["what", "µs", "beside", "ratio"], rows)
