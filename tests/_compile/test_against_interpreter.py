"""Compiled methods against a plain interpreter, over random hierarchies."""

from typing import NamedTuple

from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mcombo

# Each accepts `f(1)`, so any mix of them is legal. With it: how a method passes its call on.
SIGNATURES = {
    "a": "a",
    "b": "b",
    "a, b=2": "a, b=b",
    "a, b=3": "a",
    "a, /, b=2": "a, b",
    "a, *, k=4": "a, k=k",
    "a, *rest, k=5, **more": "a, *rest, k=k, **more",
    "*args, **kwargs": "*args, **kwargs",
    "_type, _owner=6": "_type",
}
CALLS = [((1,), {}), ((), {"a": 1}), ((1, 7), {}), ((1,), {"b": 8}), ((1,), {"k": 9}), ((), {})]


class Spec(NamedTuple):
    name: str
    role: str  # plain, primary (with call_next), operand, before, after or around
    signature: str
    goes_on: bool
    recurses: bool
    priority: int

    def source(self, is_compiled):
        is_plain, takes_next = self.role == "plain", self.role in ("primary", "around")
        parameters = ", ".join(filter(None, ("self", "call_next" * takes_next, self.signature)))
        onward = (
            "call_next" if takes_next else "super().f" if is_compiled else "self.onward(__class__)"
        )
        has_next = (
            "call_next" if takes_next else "Interpreted.methods(self, *GO_ON, after=__class__)"
        )
        decorator = {
            "plain": "",
            "primary": "@mcombo.primary(of='f')",
            "operand": "@mcombo.primary('list', of='f', before_after=True, plain='join')",
        }.get(self.role, f"@mcombo.{self.role}('f', priority={self.priority})")
        passed = SIGNATURES.get(self.signature, "")
        lines = [
            decorator if is_compiled else "",
            f"def {'f' if is_plain and is_compiled else self.name}({parameters}):",
            f"    record({self.name!r}, locals())",
            "    if self.fuel: self.fuel -= 1; self.f(0)" * self.recurses,
            f"    if {has_next}: return {self.name!r}, {onward}({passed})"
            * (self.goes_on and (is_plain or takes_next)),
            f"    return {self.name!r}",
        ]
        return "".join(f"\n    {line}" for line in lines)


class Interpreted:
    """The rules, as plainly as they can be put."""

    def methods(self, *roles, after=None):
        mro = type(self).__mro__
        return [
            (spec, vars(cls).get(spec.name))
            for cls in mro[mro.index(after) + 1 if after else 0 :]
            for spec in vars(cls).get("specs", ())
            if spec.role in roles
        ]

    def run(self, method, call_next, args, kwargs):
        spec, function = method
        if spec.role not in ("primary", "around"):
            return function(self, *args, **kwargs) if spec.signature else function(self)
        if spec.signature:
            return function(self, call_next, *args, **kwargs)
        resume = call_next and (lambda: call_next(*args, **kwargs))
        return function(self, resume)

    def chain(self, methods, last=None):
        if not methods:
            return last
        return lambda *a, **k: self.run(methods[0], self.chain(methods[1:], last), a, k)

    def onward(self, cls):
        return self.chain(self.methods("plain", "primary", after=cls))

    def inner(self, *args, **kwargs):
        for method in sorted(self.methods("before"), key=lambda m: -m[0].priority):
            self.run(method, None, args, kwargs)
        if self.methods("operand"):
            joined = self.methods("plain")[:1]
            operands = [
                m for m in self.methods("operand", "plain") if m[0].role == "operand" or m in joined
            ]
            value = [self.run(method, None, args, kwargs) for method in operands]
        else:
            value = self.chain(self.methods("plain", "primary"))(*args, **kwargs)
        afters = self.methods("after")[::-1]
        for method in sorted(afters, key=lambda m: -m[0].priority):
            self.run(method, None, args, kwargs)
        return value

    def f(self, *args, **kwargs):
        if not self.methods("plain", "primary", "operand"):
            raise AttributeError("f")
        arounds = sorted(self.methods("around"), key=lambda m: -m[0].priority)
        return self.chain(arounds, self.inner)(*args, **kwargs)


@st.composite
def hierarchies(draw):
    usual = draw(st.sampled_from(sorted(SIGNATURES)))
    signatures = st.sampled_from([usual] * draw(st.sampled_from([4, 200])) + sorted(SIGNATURES))
    primaries = draw(st.sampled_from([["plain"], ["plain", "primary"], ["plain", "operand"]]))
    classes = []
    for index in range(draw(st.integers(2, 7))):
        bases = sorted(draw(st.sets(st.integers(0, index - 1), max_size=3)) if index else [])[::-1]
        roles = draw(st.lists(st.sampled_from(primaries), max_size=1))
        roles += draw(st.lists(st.sampled_from(["before", "after", "around"]), unique=True))
        specs = [
            Spec(
                f"{role}_{index}",
                role,
                "" if role != "plain" and draw(st.integers(0, 2)) == 0 else draw(signatures),
                goes_on=draw(st.integers(0, 4)) > 0,
                recurses=draw(st.integers(0, 6)) == 0,
                priority=draw(st.sampled_from([0, 0, 0, 1])),
            )
            for role in roles
        ]
        classes.append((bases, specs, draw(st.booleans())))
    return classes


def build(classes, is_compiled, trace):
    def record(name, variables):
        trace.append(
            (
                name,
                {k: v for k, v in variables.items() if k not in ("self", "call_next", "__class__")},
            )
        )

    names = {"mcombo": mcombo, "record": record, "Interpreted": Interpreted}
    names["GO_ON"] = ("plain", "primary")
    for index, (bases, specs, has_metaclass) in enumerate(classes):
        parents = [f"C{base}" for base in bases] or ["Interpreted"] * (not is_compiled)
        parents += ["metaclass=mcombo.CombinedMeta"] * (has_metaclass and is_compiled)
        body = "".join(spec.source(is_compiled) for spec in specs)
        exec(f"class C{index}({', '.join(parents)}):\n    fuel = 1{body}", names)
        names[f"C{index}"].specs = specs
    return [names[f"C{index}"] for index in range(len(classes))]


def observe(cls, args, kwargs, trace):
    trace.clear()
    try:
        return cls().f(*args, **kwargs), list(trace)
    except AttributeError:
        return "missing"
    except TypeError:  # some other method's parameters refused it
        return "bad call"


def is_comparable(cls):
    """Primaries that all declare no parameters take no arguments, so no call here suits them."""
    primaries = cls().methods("plain", "primary", "operand")
    return not primaries or any(spec.signature for spec, _ in primaries)


def primary_accepts(cls, args, kwargs):
    """A call that the primary's parameters refuse may fail before any method has run."""
    declared = [spec.signature for spec, _ in cls().methods("plain", "primary", "operand")]
    try:
        eval(f"lambda {next(filter(None, declared), '')}: None")(*args, **kwargs)
    except TypeError:
        return False
    return True


@settings(derandomize=True, max_examples=250, deadline=None, database=None)
@given(hierarchies())
def test_compiled_methods_agree_with_the_interpreter(classes):
    trace = []
    try:
        models = build(classes, False, trace)
    except TypeError:  # no consistent MRO
        assume(False)
    assume(all(map(is_comparable, models)))
    for compiled, model in zip(build(classes, True, trace), models, strict=True):
        for args, kwargs in filter(lambda call: primary_accepts(model, *call), CALLS):
            assert observe(compiled, args, kwargs, trace) == observe(model, args, kwargs, trace)
