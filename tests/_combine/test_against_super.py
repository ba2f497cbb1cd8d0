"""Python is the oracle: converting overrides in place changes nothing, but for cut-off methods."""

import asyncio
from typing import NamedTuple

from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st

import mcombo
from tests.surroundings import SURROUNDINGS, plainly

# An override's body, and the hooks that it becomes. `NEXT(x)` is the awaited call of the rest.
CONVERSIONS = {
    "before": ("log(ME, x); return NEXT(x)", {"before": "log(ME, x)"}),
    "after": ("value = NEXT(x); log(ME, x); return value", {"after": "log(ME, x)"}),
    "both": (
        "log(ME, x); value = NEXT(x); log(-ME, value); return value",
        {"before": "log(ME, x)", "after": "log(-ME, result)"},
    ),
    "changes": ("log(ME, x); return [ME, *NEXT(x + 1)]", {"around": None}),
    "twice": ("log(ME, x); return NEXT(x) + NEXT(x + 1)", {"around": None}),
    "refuses": ("log(ME, x); return [ME] if x > 1 else NEXT(x)", {"around": None}),
    "operand": ("log(ME, x); return [ME, *NEXT(x)]", {"operand": "log(ME, x); return [ME]"}),
}
STAY = {
    "ends": "log(ME, x); return [ME]",
    "hidden": "log(ME, x); return AWAIT getattr(super(), chr(102))(x)",
}
DECORATORS = {
    "operand": "primary('append', of='f', plain='chain')",
    **{role: f"{role}('f', in_place=True)" for role in ("before", "after", "around")},
}
PARAMETERS = {"after": "self, x, *, result", "around": "self, call_next, x"}


class Layer(NamedTuple):
    bases: list
    does: str | None
    is_converted: bool
    has_metaclass: bool


@st.composite
def diamonds(draw, kinds):
    layers = [Layer([], "ends", False, draw(st.booleans()))]
    for index in range(1, draw(st.integers(3, 8))):
        bases = sorted(draw(st.sets(st.integers(0, index - 1), max_size=3)), reverse=True)
        bases = draw(st.sampled_from([bases, bases, bases[::-1]]))
        does = draw(st.sampled_from([None, *kinds]))
        layers.append(
            Layer(bases, does, does in CONVERSIONS and draw(st.booleans()), draw(st.booleans()))
        )
    return layers


def build(layers, is_async, trace, *, converts):
    names = {"mcombo": mcombo, "log": lambda *entry: trace.append(entry)}
    keyword, wait = ("async def", "await ") if is_async else ("def", "")
    classes = []
    for index, layer in enumerate(layers):
        body = ""
        if converts and layer.is_converted:
            written, hooks = CONVERSIONS[layer.does]
            for role, text in hooks.items():
                text = (text or written).replace("NEXT", f"{wait}call_next")
                header = f"{keyword} {role}_{index}({PARAMETERS.get(role, 'self, x')})"
                body += f"\n @mcombo.{DECORATORS[role]}\n {header}: {text}"
        elif layer.does:
            text = STAY.get(layer.does) or CONVERSIONS[layer.does][0]
            body = f"\n {keyword} f(self, x): " + text.replace("NEXT", f"{wait}super().f")
        bases = [f"C{base}" for base in layer.bases]
        bases += ["metaclass=mcombo.CombinedMeta"] * layer.has_metaclass
        source = f"class C{index}({', '.join(bases)}):\n pass{body}"
        try:
            exec(source.replace("ME", str(index + 1)).replace("AWAIT ", wait), names)
        except TypeError:
            assume(converts)  # no consistent MRO
            raise
        classes.append(names[f"C{index}"])
    return classes


def observe(cls, is_async, trace, inside=plainly):
    trace.clear()
    try:
        with inside(cls, "f"):
            result = cls().f(0)
            return (asyncio.run(result) if is_async else result), list(trace)
    except AttributeError:
        return None  # the chain ran off its end


def comparisons(layers, is_async):
    """For each class: its layers in order, what Python did, and what the converted classes did."""
    trace = []
    plain = build(layers, is_async, trace, converts=False)
    for before, after in zip(plain, build(layers, is_async, trace, converts=True), strict=True):
        expected = observe(before, is_async, trace)
        if expected is not None and any(
            layers[plain.index(c)].does == "ends" for c in before.__mro__[:-1]
        ):
            order = [
                (plain.index(cls) + 1, layers[plain.index(cls)], cls) for cls in before.__mro__[:-1]
            ]
            for inside in SURROUNDINGS:
                yield order, expected, observe(after, is_async, trace, inside)


def rescued(order):
    """The converted layers that an unrelated class cuts off."""
    end = next(at for at, (_, layer, _) in enumerate(order) if layer.does == "ends")
    return {
        n
        for n, layer, cls in order[end:]
        if layer.is_converted and not issubclass(order[end][2], cls)
    }


def seeded(examples):
    return settings(
        derandomize=True,
        max_examples=examples,
        deadline=None,
        database=None,
        phases=[Phase.generate],
    )


@seeded(200)
@given(diamonds([*CONVERSIONS, "ends"]), st.booleans())
def test_converting_any_subset_changes_nothing(layers, is_async):
    for order, expected, actual in comparisons(layers, is_async):
        if not rescued(order):
            assert actual == expected


@seeded(150)
@given(diamonds(["before", "after", "both", "operand", "ends", "ends"]), st.booleans())
def test_what_an_unrelated_base_cut_off_runs_once(layers, is_async):
    for order, (value, trace), (new_value, new_trace) in comparisons(layers, is_async):
        extra = rescued(order)
        assert [n for n, _ in new_trace if abs(n) not in extra] == [n for n, _ in trace]
        assert sorted(n for n, _ in new_trace if n in extra) == sorted(extra)
        assert [n for n in new_value if n not in extra] == value


@seeded(100)
@given(diamonds(["before", "after", "operand", "hidden", "hidden", "ends"]), st.booleans())
def test_a_super_call_that_bytecode_hides_runs_nothing_twice_and_drops_nothing(layers, is_async):
    for _, (_, trace), (_, new_trace) in comparisons(layers, is_async):
        ran = [number for number, _ in new_trace]
        assert len(ran) == len(set(ran))
        assert set(ran) >= {number for number, _ in trace}
