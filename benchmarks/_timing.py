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
    # These calls compile, and measure the set-up, which is no part of the cost of a round.
    set_up = seconds(*(functools.partial(play, 2) for play, _ in contenders))
    whole = seconds(*(functools.partial(play, scaled(n)) for play, n in contenders))
    times = [max(own - fixed, 1e-9) for own, fixed in zip(whole, set_up, strict=True)]
    return [scaled(n) / taken for (_, n), taken in zip(contenders, times, strict=True)]


def in_new_process(setup, statement, is_added=True):
    """The statement's seconds, and the MiB that it adds to the peak memory, or all (on Linux)."""
    program = f"""
import json, pathlib, time
from apla_marl import *
def peak():  # getrusage would start from the peak of the parent process.
    status = pathlib.Path("/proc/self/status")
    words = status.read_text().split() if status.exists() else ["VmHWM:", "nan"]
    return float(words[words.index("VmHWM:") + 1]) / 1024
{setup}
before, start = peak() * {is_added}, time.perf_counter()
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
