"""Time rivals against each other in one run, and print the ratios as Markdown."""

import timeit

ROUNDS = 120
SECONDS_PER_SAMPLE = 0.001


def best_times(rivals, rounds=ROUNDS):
    """Seconds per run of each `(statement, names)`.

    The rivals take turns and each keeps its best, so a busy machine slows them alike.
    """
    timers = {key: timeit.Timer(code, globals=names) for key, (code, names) in rivals.items()}
    counts = {}
    for key, timer in timers.items():
        timer.timeit(20)
        counts[key] = max(1, int(SECONDS_PER_SAMPLE / (timer.timeit(20) / 20)))
    best = dict.fromkeys(timers, float("inf"))
    for _ in range(rounds):
        for key, timer in timers.items():
            best[key] = min(best[key], timer.timeit(counts[key]) / counts[key])
    return best


def finish(coroutine):
    """Run a coroutine that never waits, without an event loop's overhead."""
    try:
        coroutine.send(None)
    except StopIteration as stop:
        return stop.value
    raise RuntimeError("the coroutine waited")


def ratios(times, baseline, columns):
    return [f"{times[key] / times[baseline]:.2f}" if key in times else "" for key in columns]


def print_table(title, header, rows):
    print(f"\n### {title}\n")
    for cells in header, ["---"] * len(header), *rows:
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
