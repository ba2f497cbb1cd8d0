"""The cost of `this_call`, and of an around that yields."""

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
    print_table("Whole classes", ["what", "µs", "beside", "ratio"], rows)
