"""Compiled methods against a plain interpreter, over random hierarchies."""

import gc
from typing import NamedTuple

import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st

import mcombo
from tests._compile.interpreter import Interpreted
from tests.surroundings import SURROUNDINGS, plainly

# Each accepts `f(1)`, so any mix of them is legal. With it: how a method passes its call on.
PRIMARIES = {
    "a": "a",
    "a, b=2": "a, b=b",
    "a, b=3": "a",
    "a, /, b=2": "a, b",
    "a, *, k=4": "a, k=k",
    "a, *rest, k=5, **more": "a, *rest, k=k, **more",
    "*args, **kwargs": "*args, **kwargs",
    "a, _type=6": "a",
}
SIGNATURES = PRIMARIES | {
    "b=3": "b",
    "b=3, a=0": "b, a + 1",
    "*, a": "a=a + 1",
    "*, k=7": "k=k",
    "*, b=7, k=7": "5",
    "*args": "*args",
    "**kwargs": "**kwargs",
    "a, **kwargs": "a + 1, **kwargs",
    "b=3, *rest, a=0": "b, *rest",
    "unknown, other=6": "unknown",
}
CALLS = [((1,), {}), ((), {"a": 1}), ((1, 7), {}), ((1,), {"b": 8}), ((1,), {"k": 9}), ((), {})]


class Spec(NamedTuple):
    name: str
    role: str  # plain, primary (with call_next), operand, before, after or around
    signature: str
    goes_on: bool
    recurses: bool
    raises: bool
    priority: int
    runs_after: str
    on: str
    sees_outcome: bool

    def parameters(self):
        outcome = "result, error" if self.role == "after" and self.sees_outcome else ""
        named, stars, rest = self.signature.partition("**")
        star = "*" if outcome and "*" not in named else ""
        call_next = "call_next" if self.role in ("primary", "around") else ""
        parts = "self", call_next, named.rstrip(", "), star, outcome, stars + rest
        return ", ".join(filter(None, parts))

    def source(self, is_compiled):
        is_plain, takes_next = self.role == "plain", self.role in ("primary", "around")
        onward = (
            "call_next" if takes_next else "super().f" if is_compiled else "self.onward(__class__)"
        )
        has_next = (
            "call_next" if takes_next else "Interpreted.methods(self, *GO_ON, after=__class__)"
        )
        options = f"priority={self.priority}, runs_after={self.runs_after!r}"
        decorator = {
            "plain": "",
            "primary": "@mcombo.primary(of='f')",
            "operand": "@mcombo.primary('list', of='f', before_after=True, plain='join')",
            "after": f"@mcombo.after('f', {options}, on={self.on!r})",
        }.get(self.role, f"@mcombo.{self.role}('f', {options})")
        passed = SIGNATURES.get(self.signature, "")
        lines = [
            decorator if is_compiled else "",
            f"def {'f' if is_plain and is_compiled else self.name}({self.parameters()}):",
            f"    record({self.name!r}, locals())",
            "    if self.fuel: self.fuel -= 1; self.f(0)" * self.recurses,
            f"    raise KeyError({self.name!r})" * self.raises,
            f"    if {has_next}: return {self.name!r}, {onward}({passed})"
            * (self.goes_on and (is_plain or takes_next)),
            f"    return {self.name!r}",
        ]
        return "".join(f"\n    {line}" for line in lines)


@st.composite
def hierarchies(draw):
    usual = draw(st.sampled_from(sorted(PRIMARIES)))
    likely = [usual] * draw(st.sampled_from([4, 200]))
    primaries = draw(st.sampled_from([["plain"], ["plain", "primary"], ["plain", "operand"]]))
    of_primaries = st.sampled_from(likely + sorted(PRIMARIES))
    if "operand" in primaries:
        of_primaries = st.sampled_from([usual] if usual.startswith("*") else [usual, "a"])
    of_hooks = st.sampled_from(likely[:20] + sorted(SIGNATURES))
    # Ordering only by names that come earlier in one shuffle makes no cycle.
    shuffle = draw(st.permutations(range(7)))
    classes = []
    for index in range(draw(st.integers(2, 7))):
        bases = sorted(draw(st.sets(st.integers(0, index - 1), max_size=3)) if index else [])[::-1]
        roles = draw(st.lists(st.sampled_from(primaries), max_size=1))
        roles += draw(st.lists(st.sampled_from(["before", "after", "around"]), unique=True))
        earlier = st.sampled_from(["none", *shuffle[: shuffle.index(index)]])
        specs = [
            Spec(
                f"{role}_{index}",
                role,
                ""
                if role != "plain" and draw(st.integers(0, 2)) == 0
                else draw(of_primaries if role in primaries else of_hooks),
                goes_on=draw(st.integers(0, 4)) > 0,
                recurses=draw(st.integers(0, 6)) == 6,
                raises=draw(st.integers(0, 9)) == 9,
                priority=draw(st.sampled_from([0, 0, 0, 1])),
                runs_after=f"{role}_{draw(earlier)}",
                on=draw(st.sampled_from(["success", "success", "error", "always"])),
                sees_outcome=draw(st.booleans()),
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
                {
                    k: repr(v)
                    for k, v in variables.items()
                    if k not in ("self", "call_next", "__class__")
                },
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


def observe(cls, args, kwargs, trace, inside=plainly):
    trace.clear()
    try:
        with inside(cls, "f"):
            return cls().f(*args, **kwargs), list(trace)
    except KeyError as error:
        return repr(error), list(trace)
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
    try:
        cls().check(args, kwargs)
    except TypeError:
        return False
    return True


@pytest.fixture
def without_dead_classes():
    """`trace` visits every method of the name, so those that other tests left would slow it."""
    gc.collect()


@pytest.mark.usefixtures("without_dead_classes")
@pytest.mark.filterwarnings("ignore:.*passes nothing")
@settings(derandomize=True, max_examples=250, deadline=None, database=None, phases=[Phase.generate])
@given(hierarchies(), st.sampled_from(SURROUNDINGS[1:]))
def test_compiled_methods_agree_with_the_interpreter(classes, inside):
    trace = []
    try:
        models = build(classes, False, trace)
    except TypeError:  # no consistent MRO
        assume(False)
    assume(all(map(is_comparable, models)))
    for compiled, model in zip(build(classes, True, trace), models, strict=True):
        for args, kwargs in filter(lambda call: primary_accepts(model, *call), CALLS):
            expected = observe(model, args, kwargs, trace)
            # An around that passes on what the primary refuses may fail sooner or later.
            if expected != "bad call" and "TypeError" not in repr(expected):
                assert observe(compiled, args, kwargs, trace) == expected
                assert observe(compiled, args, kwargs, trace, inside) == expected
