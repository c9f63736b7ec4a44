"""How everything here is timed and printed."""

import functools
import json
import subprocess
import sys
import time

REPEATS = 5
SCALE = 1.0  # `--quick` lowers these two.


def scaled(count):
    return max(int(count * SCALE), 1)


def seconds(*jobs, repeats=None):
    """Each job's best time, taking turns, so that a slow spell of the machine hits all alike."""
    best = [float("inf")] * len(jobs)
    for _ in range(min(repeats or REPEATS, REPEATS)):
        for place, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[place] = min(best[place], time.perf_counter() - start)
    return best


def rates(*contenders):
    """Rounds a second, for pairs of a function of the rounds and how many rounds to time."""
    for play, _ in contenders:
        play(2)  # This compiles.
    times = seconds(*(functools.partial(play, scaled(n)) for play, n in contenders))
    return [scaled(n) / taken for (_, n), taken in zip(contenders, times, strict=True)]


def in_new_process(setup, statement):
    """The statement's seconds, and how many MiB it adds to the peak memory."""
    program = f"""
import json, resource, sys, time
from apla_marl import *
def peak():
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
{setup}
before, start = peak(), time.perf_counter()
{statement}
print(json.dumps([time.perf_counter() - start, peak() - before]))
"""
    done = subprocess.run([sys.executable, "-c", program], check=True, stdout=subprocess.PIPE)
    return json.loads(done.stdout)


def markdown(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def brief(rate):
    return f"{rate:.1e}".replace("e+0", "e").replace("e+", "e")
