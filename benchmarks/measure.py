"""Time rivals against each other in one run, and print the ratios as Markdown."""

import statistics
import timeit

ROUNDS = 80
SECONDS_PER_SAMPLE = 0.002


def compare(samplers, rounds):
    """Seconds for each sampler: the first one's best time, and the others' in proportion.

    They take turns, and a proportion is the median of the rounds', so that a machine whose speed
    drifts slows them alike.
    """
    turns = [[sample() for sample in samplers.values()] for _ in range(rounds)]
    best = min(turn[0] for turn in turns)
    return {
        key: best * statistics.median(turn[index] / turn[0] for turn in turns)
        for index, key in enumerate(samplers)
    }


def time_statements(rivals, rounds=ROUNDS):
    """`compare`, for each `(statement, names)`."""

    def sampler(statement, names):
        timer = timeit.Timer(statement, globals=names)
        timer.timeit(20)
        count = max(3, int(SECONDS_PER_SAMPLE / (timer.timeit(20) / 20)))
        return lambda: timer.timeit(count) / count

    return compare({key: sampler(*rival) for key, rival in rivals.items()}, rounds)


def timed(function, *arguments):
    """A sampler that times one call."""
    return lambda: timeit.timeit(lambda: function(*arguments), "import gc; gc.enable()", number=1)


def finish(coroutine):
    """Run a coroutine that never waits, without an event loop's overhead."""
    try:
        coroutine.send(None)
    except StopIteration as stop:
        return stop.value
    raise RuntimeError("the coroutine waited")


def ratios(times, baseline, columns):
    return [f"{times[key] / times[baseline]:.2f}" for key in columns]


def print_table(title, header, rows):
    print(f"\n### {title}\n")
    for cells in header, ["---"] * len(header), *rows:
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
