"""What an around gets and what its `call_next` passes on, against the manual's rules."""

import random
from typing import NamedTuple

import pytest

from mcombo import around


class Primary(NamedTuple):
    positional: list
    positional_only: int
    keyword_only: list
    optional: set
    has_args: bool
    has_kwargs: bool

    @property
    def names(self):
        return self.positional + self.keyword_only

    def function(self):
        spelt = [f"{name}='default'" if name in self.optional else name for name in self.names]
        parts, count = spelt[: len(self.positional)], len(self.positional)
        parts[self.positional_only : self.positional_only] = ["/"] * bool(self.positional_only)
        parts += ["*args"] if self.has_args else ["*"] * bool(self.keyword_only)
        parts += spelt[count:] + ["**kwargs"] * self.has_kwargs
        values = ", ".join(f"{name}={name}" for name in self.names)
        rest = f"{'args' if self.has_args else ()}, {'kwargs' if self.has_kwargs else {}}"
        return eval(f"lambda {', '.join(['self', *parts])}: (dict({values}), {rest})")


def some_primary(chance):
    positional = list("abc"[: chance.randint(0, 3)])
    keyword_only = list("k"[: chance.randint(0, 1)])
    optional = {*positional[chance.randint(0, 3) :], *keyword_only[chance.randint(0, 1) :]}
    only = chance.randint(0, len(positional)) if chance.random() < 0.3 else 0
    stars = (chance.random() < 0.35 for _ in range(2))
    return Primary(positional, only, keyword_only, optional, *stars)


class Around(NamedTuple):
    names: list
    has_args: bool
    has_kwargs: bool

    def function(self):
        stars = ["*args"] * self.has_args + ["**kwargs"] * self.has_kwargs
        got = ", ".join(f"{name}={name}" for name in self.names)
        rest = f"{'args' if self.has_args else ()}, {'kwargs' if self.has_kwargs else {}}"
        parameters = ", ".join(["self", "call_next", *self.names, *stars])
        return eval(f"lambda {parameters}: self.go_on(call_next, dict({got}), {rest})")

    def takes(self, primary, name):
        by_star = self.has_args and name in primary.positional
        return name in self.names or by_star or self.has_kwargs


def some_around(chance, primary):
    names = chance.sample(primary.names, chance.randint(0, len(primary.names)))
    if chance.random() < 0.5:
        names = primary.names[: chance.choice([len(names), 4])]
    if chance.random() < 0.3:
        return Around(names, primary.has_args, primary.has_kwargs)
    return Around(names, chance.random() < 0.3, chance.random() < 0.3)


def some_call(chance, primary):
    """Return a valid call's arguments by position and by keyword, and the values of its names."""
    required = [name for name in primary.names if name not in primary.optional]
    least = sum(name in required for name in primary.positional[: primary.positional_only])
    count = chance.randint(least, len(primary.positional) + 2 * primary.has_args)
    args = [f"old {index}" for index in range(count)]
    later = primary.positional[max(count, primary.positional_only) :] + primary.keyword_only
    kwargs = {name: f"old {name}" for name in later if name in required or chance.random() < 0.5}
    values = dict(zip(primary.positional, args, strict=False)) | kwargs
    if primary.has_kwargs and chance.random() < 0.5:
        kwargs["extra"] = "old extra"
    return args, kwargs, values


def some_call_next(chance, primary, hook):
    """Return arguments for `call_next`, and what they mean: values by name, and surplus ones."""
    order = hook.names + [name for name in primary.positional if name not in hook.names]
    count = chance.randint(0, len(order) + primary.has_args)
    args = [f"new {index}" for index in range(count)]
    by_position = dict(zip(order, args, strict=False))
    hidden = primary.positional[: primary.positional_only] if primary.has_kwargs else []
    free = [name for name in primary.names if name not in (*by_position, *hidden)]
    kwargs = {name: f"new {name}" for name in free if chance.random() < 0.3}
    return args, kwargs, by_position | kwargs, args[len(order) :]


@pytest.mark.parametrize("seed", range(4))
def test_an_around_agrees_with_the_model(seed):
    chance = random.Random(seed)
    for _ in range(300):
        primary = some_primary(chance)
        hook = some_around(chance, primary)
        job = type("Job", (), {"run": primary.function(), "hook": around("run")(hook.function())})()
        for _ in range(12):
            compare(job, primary, hook, chance)


def compare(job, primary, hook, chance):
    args, kwargs, old = some_call(chance, primary)
    new_args, new_kwargs, new, new_surplus = some_call_next(chance, primary, hook)
    case = f"{primary} {hook} run({args}, {kwargs}) call_next({new_args}, {new_kwargs})"
    surplus, extra = args[len(primary.positional) :], {k: kwargs[k] for k in kwargs.keys() - old}

    def go_on(call_next, named, starred, keywords):
        assert named == {name: old.get(name, "default") for name in hook.names}, case
        unnamed = [v for k, v in old.items() if k not in hook.names and hook.takes(primary, k)]
        unnamed += surplus * hook.has_args + [*extra.values()] * hook.has_kwargs
        got = [value for value in (*starred, *keywords.values()) if value != "default"]
        assert sorted(got) == sorted(unnamed), case
        return call_next(*new_args, **new_kwargs)

    def passed_on(name):
        is_dropped = hook.takes(primary, name) and name in primary.optional
        return new.get(name, "default" if is_dropped else old.get(name, "default"))

    job.go_on = go_on
    assert job.run(*args, **kwargs) == (
        {name: passed_on(name) for name in primary.names},
        (*new_surplus, *([] if hook.has_args else surplus[len(new_surplus) :])),
        {} if hook.has_kwargs else extra,
    ), case
