"""Putting in a layer that only passes everything on changes nothing that any hook sees.

`SEEDS=2000 make test ARGS=tests/_reflect/test_passing_on.py` tries more cases.
"""

import asyncio
import contextlib
import functools
import os
import random
from unittest import mock

import pytest

import mcombo

SEEDS = int(os.environ.get("SEEDS", "300"))
NAMES = ("amount", "to", "memo", "dry_run")


class Signature:
    def __init__(self, positional, keyword_only=(), defaults=()):
        self.positional, self.keyword_only, self.defaults = positional, keyword_only, dict(defaults)

    def spelt(self, names):
        return [f"{n}={self.defaults[n]!r}" if n in self.defaults else n for n in names]

    def header(self):
        star = ["*"] * bool(self.keyword_only)
        return [*self.spelt(self.positional), *star, *self.spelt(self.keyword_only)]

    def forwarding(self, chance):
        """A header that takes the same calls, and the arguments that pass them on."""
        count = chance.randint(0, len(self.positional))
        named = self.positional[:count]
        some = [name for name in self.keyword_only if chance.random() < 0.3]
        args, kwargs = chance.choice([("*args", "**kwargs"), ("*rest", "**options")])
        has_args = count < len(self.positional) or chance.random() < 0.5
        middle = [args] if has_args else ["*"] * bool(some)
        passed = [*named, *[args] * has_args, *(f"{n}={n}" for n in some), kwargs]
        return [*self.spelt(named), *middle, *self.spelt(some), kwargs], passed


class Case:
    """A class with hooks of each sort, and some calls of it."""

    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        names = chance.sample(NAMES, chance.randint(1, 4))
        count = chance.randint(1, len(names))
        optional = names[chance.randint(0, count) : count]
        optional += [name for name in names[count:] if chance.random() < 0.5]
        self.primary = Signature(names[:count], names[count:], {n: f"no {n}" for n in optional})
        self.hooks = {role: self.some_of(names) for role in ("before", "after", "around")}
        self.when = self.some_of(names)
        self.calls = [self.call() for _ in range(4)]
        self.is_async = chance.random() < 0.5
        self.root = chance.choice([object, mcombo.Combined])
        self.in_place = chance.random() < 0.2
        self.target = "*" if not self.in_place and chance.random() < 0.2 else "pay"

    def some_of(self, names):
        chosen = self.chance.sample(names, self.chance.randint(0, len(names)))
        count = self.chance.randint(0, len(chosen))
        return Signature(chosen[:count], chosen[count:])

    def call(self):
        primary, chance = self.primary, self.chance
        count = chance.randint(0, len(primary.positional))
        later = [*primary.positional[count:], *primary.keyword_only]
        given = [name for name in later if name not in primary.defaults or chance.random() < 0.5]
        return [n.upper() for n in primary.positional[:count]], {n: n.upper() for n in given}

    def function(self, name, header, body):
        return f"{'async ' * self.is_async}def {name}({', '.join(['self', *header])}): {body}"

    def wait(self, call, passed):
        return f"return {'await ' * self.is_async}{call}({', '.join(passed)})"

    def define(self, log, base=None):
        def logging(role, own):
            names = (*own.positional, *own.keyword_only)
            return f"log.append(({role!r}, {', '.join(f'({n!r}, {n})' for n in names)}))"

        lines = [
            "class Bank(root):",
            self.function("pay", self.primary.header(), logging("primary", self.primary)),
            "class Guarded(Bank):",
        ]
        for role, own in self.hooks.items():
            header, body = own.header(), logging(role, own)
            if role == "around":
                passed = [*own.positional, *(f"{n}={n}" for n in own.keyword_only)]
                header, body = ["call_next", *header], f"{body}; {self.wait('call_next', passed)}"
            when = f"lambda {', '.join(['self', *self.when.header()])}: "
            when += f"not {logging('when', self.when)}"
            lines.append(
                f"@mcombo.{role}({self.target!r}, when={when}, in_place={self.in_place})\n "
                + self.function(f"_{role}", header, body)
            )
        lines.append(
            f"@mcombo.before({self.target!r})\n def _audit(self, *, this_call): "
            "log.append(this_call)"
        )
        names = {"mcombo": mcombo, "root": self.root, "log": log}
        exec("\n".join(x if x.startswith("class") else f" {x}" for x in lines), names)
        return names["Bank"], names["Guarded"]

    def run(self, cls, log):
        log.clear()
        for args, kwargs in self.calls:
            result = cls().pay(*args, **kwargs)
            if self.is_async:
                asyncio.run(result)
        return list(log)

    def layer_over(self, name):
        """The header and the arguments of something that passes on to the primary or a hook."""
        own = self.primary if name == "pay" else self.hooks[name[1:]]
        header, passed = own.forwarding(self.chance)
        takes_any = header[:1] in (["*args"], ["*rest"])
        if name == "_around" and (not takes_any or self.chance.random() < 0.5):
            return ["call_next", *header], ["call_next", *passed]
        return header, passed

    def override(self, cls, name):
        header, passed = self.layer_over(name)
        call = f"super().{name}"
        if self.chance.random() < 0.2 and not self.in_place:
            call, passed = f"Base.{name}", ["self", *passed]
        names = {"Base": cls}
        exec(f"class Child(Base):\n {self.function(name, header, self.wait(call, passed))}", names)
        return names["Child"]

    def wrapper(self, cls, name):
        header, passed = self.layer_over(name)
        names, original = {}, getattr(cls, name)
        inner = self.function("wrapper", header, self.wait("original", ["self", *passed]))
        exec(f"def wrap(original):\n {inner}\n return wrapper", names)
        wrapper = names["wrap"](original)
        return functools.wraps(original)(wrapper) if self.chance.random() < 0.5 else wrapper

    def add_layer(self, bank, cls, stack):
        """Returns the class to call from now on."""
        name = self.chance.choice(["pay", "pay", "pay", "_before", "_after", "_around"])
        holder = bank if name == "pay" else cls
        sort = self.chance.choice(["override", "override", "wrapper", "spy"])
        if sort == "override":
            return self.override(cls, name)
        if sort == "wrapper" or hasattr(getattr(holder, name), "mock"):  # which can't be spied on
            patch = {"new": self.wrapper(holder, name)}
        else:
            patch = {"autospec": True, "side_effect": getattr(holder, name)}
        stack.enter_context(mock.patch.object(holder, name, **patch))
        return type("Later", (cls,), {})


@pytest.mark.parametrize("batch", range(4))
def test_a_layer_that_passes_everything_on_changes_nothing(batch):
    for seed in range(batch, SEEDS, 4):
        case, log = Case(seed), []
        bank, cls = case.define(log)
        expected = case.run(cls, log)
        assert len(expected) == 8 * len(case.calls)
        with contextlib.ExitStack() as stack:
            for _ in range(3):
                cls = case.add_layer(bank, cls, stack)
                assert case.run(cls, log) == expected, f"seed {seed}"
