"""``python -m benchmarks.against REVISION``: each rule's time a round, over that of a git revision.

Two processes take short turns, so that a slow spell of the machine hits both alike.
"""

import contextlib
import os
import statistics
import subprocess
import sys
import tempfile

from benchmarks._learners import ROOT
from benchmarks._timing import markdown

_TURNS = 41
_TIMER = """
import sys, time
from apla_marl import agents, simulate
print(*agents.names(), flush=True)
for line in sys.stdin:
    engine, game, agent, rounds, runs = line.split()
    start, options = time.process_time(), {"workers": 1, "snapshots": 1, "seed": 0}
    simulate(game, agent, int(rounds), runs=int(runs), engine=engine, **options)
    print(time.process_time() - start, flush=True)
"""


def seconds(timer, job):
    print(job, file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


with tempfile.TemporaryDirectory() as old, contextlib.ExitStack() as stack:
    archive = subprocess.check_output(["git", "archive", sys.argv[1], "apla_marl"], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", old], input=archive, check=True)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    timers = [
        stack.enter_context(
            subprocess.Popen(
                [sys.executable, "-c", _TIMER],
                cwd=own,
                env=os.environ | {"PYTHONPATH": own},
                **pipes,
            )
        )
        for own in (old, str(ROOT))
    ]
    names, _ = (timer.stdout.readline().split() for timer in timers)
    jobs = [
        f"compiled {game} {name} 500000 1"
        for name in names
        for game in ("climbing", "stag_hunt(noise=0.5)")
    ]
    jobs += ["lanes stag_hunt apla 50000 64", "jump stag_hunt apla(tremble=1e-3) 100000000 1"]
    jobs += [f"python stag_hunt {name} 3000 1" for name in ("apla", "q_learning")]
    rows = []
    for job in jobs:
        turns = [[seconds(timer, job) for timer in timers] for _ in range(_TURNS)]
        rows.append([*job.split()[:3], f"{statistics.median(new / was for was, new in turns):.2f}"])
print(markdown(["engine", "game", "agent", "time"], rows))
