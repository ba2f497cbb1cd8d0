"""Three ready-made combinations, used as in `@primary(pipeline)`. They use only the public API."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Sequence

from mcombo import Combination, Group, Method, combination, forms

__all__ = ["gather", "nested", "pipeline"]

_Methods = list[Method]


def _recipe(name: str, order: str) -> Callable[[Callable[..., forms.Form]], Combination]:
    return combination(
        name,
        register=False,
        arounds=Group(("around",), description="around"),
        befores=Group(("before",), description="before"),
        primaries=Group((name,), order=order, required=True, description=name),
        afters=Group(("after",), order="most-specific-last", description="after"),
    )


def _between(befores: _Methods, main: object, afters: _Methods) -> forms.Form:
    return forms.progn(*befores, forms.prog1(main, *afters))


def _listed(*values: object) -> list[object]:
    return list(values)


@_recipe("pipeline", "most-specific-last")
def pipeline(
    arounds: _Methods, befores: _Methods, primaries: _Methods, afters: _Methods
) -> forms.Form:
    """Run the primaries base class first, each with the last result as its first argument."""
    value = forms.call(primaries[0])
    for stage in primaries[1:]:
        value = forms.with_arg(0, value, stage)
    return forms.chain([*arounds, _between(befores, value, afters)])


async def _concurrently(*calls: Callable[[], Awaitable[object]]) -> list[object]:
    import asyncio  # slow to import, and the other recipes don't need it

    tasks = [asyncio.ensure_future(call()) for call in calls]
    try:
        return await asyncio.gather(*tasks)
    except BaseException:
        # Not a TaskGroup, which would turn the one error into a group.
        for task in tasks:
            if not task.cancelling():
                task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        raise


@_recipe("gather", "most-specific-first")
def gather(
    arounds: _Methods, befores: _Methods, primaries: _Methods, afters: _Methods
) -> forms.Form:
    """Run async primaries concurrently, and list their values. If one fails, cancel the rest."""
    if any(method.is_async for method in primaries):
        values = forms.apply(_concurrently, *map(forms.defer, primaries))
    else:
        values = forms.apply(_listed, *primaries)
    return forms.chain([*arounds, _between(befores, values, afters)])


@_recipe("nested", "most-specific-last")
def nested(
    arounds: _Methods, befores: _Methods, primaries: _Methods, afters: _Methods
) -> forms.Form:
    """Enter each primary's context manager, base class first, and yield the entered values."""

    def enter(pause: Callable[[object], forms.Form], entered: Sequence[forms.Form]) -> forms.Form:
        if len(entered) == len(primaries):
            return pause(forms.apply(_listed, *entered))
        return forms.with_as(primaries[len(entered)], lambda it: enter(pause, [*entered, it]))

    manager = forms.context(lambda pause: _between(befores, enter(pause, []), afters))
    return forms.chain([*arounds, manager])
