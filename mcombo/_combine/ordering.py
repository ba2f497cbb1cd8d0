"""Put methods in the order that their `runs_before` and `runs_after` ask for."""

from __future__ import annotations

import graphlib
import heapq

from mcombo._declare.method import Method
from mcombo._declare.references import finder
from mcombo._errors import InvalidMethodError


def constrained(methods: list[Method]) -> list[Method]:
    """Reorder the methods to satisfy each `runs_before` and `runs_after`.

    Only a method that has such an option moves, and no further than it must.
    """

    def meant(index: int, references: tuple[object, ...]) -> list[int]:
        tests = list(map(finder, references))
        return [
            other
            for other, method in enumerate(methods if tests else ())
            if other != index and any(test(method) for test in tests)
        ]

    ahead_of = [meant(i, method.declaration.runs_before) for i, method in enumerate(methods)]
    waits_for = {i: meant(i, method.declaration.runs_after) for i, method in enumerate(methods)}
    for index, others in enumerate(ahead_of):
        for other in others:
            waits_for[other].append(index)
    try:
        backwards = [*graphlib.TopologicalSorter(waits_for).static_order()][::-1]
    except graphlib.CycleError as error:
        first, *others_in_cycle = (methods[index] for index in error.args[1])
        cycle = ", which must run before ".join(map(str, others_in_cycle))
        raise InvalidMethodError(
            first, f"it must run before {cycle}. Remove one runs_before or runs_after."
        ) from None
    # One that runs before another takes that one's turn, rather than holding it back.
    turn = list(range(len(methods)))
    for index in backwards:
        turn[index] = min([index, *(turn[other] for other in ahead_of[index])])
    sorter = graphlib.TopologicalSorter(waits_for)
    sorter.prepare()
    ready: list[tuple[int, int]] = []
    ordered = []
    while sorter.is_active():
        for index in sorter.get_ready():
            heapq.heappush(ready, (turn[index], index))
        _, index = heapq.heappop(ready)
        ordered.append(methods[index])
        sorter.done(index)
    return ordered
