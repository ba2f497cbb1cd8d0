"""Release e1bfd09 gave each hook the caller's own arguments. Where that was right, it still is."""

import inspect

from hypothesis import assume, given, settings
from hypothesis import strategies as st

from mcombo import after, around, before

NAMES = "abcd"


@st.composite
def signatures(draw, first_default):
    names = draw(st.lists(st.sampled_from(NAMES), unique=True, max_size=4))
    names = draw(st.sampled_from([names, sorted(names), list(NAMES[: len(names)])]))
    count = draw(st.integers(0, len(names)))
    required = draw(st.integers(0, count))
    parts = [
        name
        if (i < required if i < count else draw(st.booleans()))
        else f"{name}={first_default + i}"
        for i, name in enumerate(names)
    ]
    star = draw(st.sampled_from(["*", "*", "*args"]))
    if star != "*" or count < len(names):
        parts.insert(count, star)
    return ", ".join(parts + ["**kwargs"] * draw(st.booleans()))


def bound(text, args, kwargs):
    try:
        return inspect.signature(eval(f"lambda {text}: None")).bind(*args, **kwargs).arguments
    except TypeError:
        return None


def calls():
    for count in range(4):
        for mask in range(16):
            yield tuple(range(count)), {n: n.upper() for i, n in enumerate(NAMES) if mask >> i & 1}


def had_right_names(own, theirs, primary):
    """Whether each of the hook's names held what the primary knows by that name."""
    known = set(NAMES) & set(inspect.signature(eval(f"lambda {primary}: None")).parameters)
    given = theirs | theirs.get("kwargs", {})
    named = {name: value for name, value in own.items() if name in NAMES}
    return all(name in given and given[name] == named[name] for name in named) and not any(
        name in known and name in given and name not in named and name in own.get("declared", ())
        for name in NAMES
    )


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(signatures(10), signatures(20), st.sampled_from([before, after, around]))
def test_a_hook_that_got_the_right_values_gets_the_same(primary, hook, role):
    assume(hook)
    declared = list(inspect.signature(eval(f"lambda {hook}: None")).parameters)
    right = [
        (args, kwargs)
        for args, kwargs in calls()
        if (theirs := bound(primary, args, kwargs)) is not None
        and (own := bound(hook, args, kwargs)) is not None
        and had_right_names(own | {"declared": declared}, theirs, primary)
    ]
    assume(right)
    seen = []
    released = eval(f"lambda {hook}: locals()")
    first = "self, call_next" if role is around else "self"
    function = eval(f"lambda {first}, {hook}: seen.append(locals())", {"seen": seen})
    cls = type("Job", (), {"f": eval(f"lambda self, {primary}: None"), "hook": role("f")(function)})
    for args, kwargs in right:
        cls().f(*args, **kwargs)
        got = {name: value for name, value in seen.pop().items() if name in declared}
        assert got == released(*args, **kwargs), (args, kwargs)
