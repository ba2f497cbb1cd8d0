"""Replay what SBCL did on 200 hierarchies."""

import asyncio
import json
import types
from pathlib import Path

import pytest

import mcombo
from mcombo import ANY, Group, forms

LINES = (Path(__file__).parents[1] / "data" / "clos-cases.jsonl").read_text().splitlines()
CASES = [json.loads(line) for line in LINES]
RETURNS = {
    "return": "return {value}",
    "raise": "raise Raised",
    "next": "return [{id}, {next}(x)]",
    "bump": "return [{id}, {next}(x + 1)]",
    "twice": "return [{id}, {next}(x), {next}(x)]",
    "probe": "return [{id}, {next}(x)] if {has_next} else {value}",
}


class Raised(Exception):
    pass


def long_form(groups):
    wild = {"*": ANY, "...": ...}
    named = {
        f"group_{index}": Group(
            *(tuple(wild.get(part, part) for part in pattern) for pattern in group["patterns"]),
            order=group["order"],
            required=group["required"],
        )
        for index, group in enumerate(groups)
    }

    @mcombo.combination("clos-case", **named)
    def every_group(**methods):
        def as_list(parts):
            return forms.apply(lambda *values: list(values), *parts)

        return as_list(as_list(map(forms.call, methods[name])) for name in named)

    return every_group


def method_source(case, method, number, is_plain, is_async):
    qualifiers, does = method["qualifiers"], method["does"]
    uses_super = is_plain and not qualifiers
    takes_next = not uses_super and (qualifiers == ["around"] or does not in ("return", "raise"))
    name, of = (f"m{number}", "of='f'") if is_plain else ("f", "")
    if uses_super:
        name, decorator = "f", ""
    elif not qualifiers:
        decorator = f"@mcombo.primary({of})"
    elif case["combination"] == "long":
        decorator = f"@mcombo.qualified(*{qualifiers}, {of})"
    elif qualifiers == [case["combination"]]:
        decorator = f"@mcombo.primary({qualifiers[0]!r}, order={case['order']!r}, {of})"
    else:
        decorator = f"@mcombo.{qualifiers[0]}" + "('f')" * is_plain
    ending = RETURNS[does].format(
        id=repr(method["id"]),
        value=repr(method["value"]),
        next="await " * is_async + ("super().f" if uses_super else "call_next"),
        has_next="hasattr(super(), 'f')" if uses_super else "call_next",
    )
    return f"""
    {decorator}
    {"async " * is_async}def {name}(self, {"call_next, " * takes_next}x):
        trace.append([{method["id"]!r}, x])
        {ending}"""


def outcome(cls, trace, is_async):
    trace.clear()
    result = error = None
    try:
        result = cls().f(1)
        result = asyncio.run(result) if is_async else result
    except Raised:
        result, error = None, "raised"
    except mcombo.NoNextMethodError:
        result, error = None, "no-next"
    except AttributeError as problem:
        # With a trace, it was `super()` that found nothing; without, the name doesn't exist.
        result, error = None, "no-next" if trace else "refused"
        assert isinstance(problem, mcombo.NoPrimaryMethodError) or trace or "f" not in dir(cls)
    return {"trace": trace, "result": result, "error": error}


@pytest.mark.parametrize("is_async", [False, True], ids=["sync", "async"])
@pytest.mark.parametrize("case", CASES, ids=[case["id"] for case in CASES])
def test_same_as_sbcl(case, root, is_async):
    trace = []
    module = types.SimpleNamespace(mcombo=mcombo, Raised=Raised, trace=trace, Root=root)
    names = vars(module)
    if case["combination"] == "long":
        names["long"] = long_form(case["groups"])
        exec("class Root(Root):\n    @mcombo.generic(long)\n    def f(self, x): ...", names)
    for declared, expected in zip(case["classes"], case["calls"], strict=True):
        assert expected["class"] == declared["name"]
        if not all(base in names for base in declared["bases"]):
            assert expected["error"] == "refused"
            continue
        source = f"class {declared['name']}({', '.join(declared['bases'] or ['Root'])}):\n    pass"
        for number, method in enumerate(declared["methods"]):
            source += method_source(
                case, method, f"{declared['name']}{number}", root is object, is_async
            )
        try:
            exec(source, names)
        except mcombo.InvalidMethodError:
            assert expected["error"] == "refused"
        else:
            actual = outcome(names[declared["name"]], trace, is_async)
            assert actual == {key: expected[key] for key in actual}
