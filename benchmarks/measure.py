"""Time rivals against each other in one run, and print the ratios as Markdown."""

import json
import marshal
import statistics
import subprocess
import sys
import timeit
from typing import NamedTuple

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


class Cost(NamedTuple):
    seconds: float  # of processor time
    megabytes: float  # by which the process's peak grew
    peak: float  # in megabytes, with the interpreter's own
    result: object  # the variable of that name, if the code set one


# Linux only. Its `ru_maxrss` would start at the parent's peak.
MEASURING = """
import json, marshal, re, sys, time
def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
names, (first, code) = {"__name__": "__main__"}, marshal.loads(sys.stdin.buffer.read())
exec(first, names)
low, start = peak(), time.process_time()
exec(code, names)
print(json.dumps([time.process_time() - start, peak() - low, peak(), names.get("result")]))
"""


def in_a_process(text, after=""):
    """The cost of running the text in a new process, which has first run `after`."""
    codes = marshal.dumps([compile(each, "<measured>", "exec") for each in (after, text)])
    output = subprocess.check_output([sys.executable, "-c", MEASURING], input=codes)
    return Cost(*json.loads(output.splitlines()[-1]))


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
