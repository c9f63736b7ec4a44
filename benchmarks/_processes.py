"""Cells that stay in Python, in one process and on all cores."""

import functools
import random

from apla_marl import sweep
from benchmarks._timing import markdown, scaled, seconds


class Averager:
    """A user's learner: epsilon-greedy on running means."""

    def __init__(self, action_space, seed, exploration=0.1):
        self.rng, self.exploration = random.Random(seed), exploration
        self.values = [0.0] * action_space.n

    def act(self, observation):
        if self.rng.random() < self.exploration:
            self.action = self.rng.randrange(len(self.values))
        else:
            self.action = self.values.index(max(self.values))
        return self.action

    def learn(self, reward):
        self.values[self.action] += 0.1 * (reward - self.values[self.action])


def table():
    rows = []
    for cells, runs, rounds in ((1, 32, scaled(1e5)), (8, 8, scaled(5e4)), (2, 4, scaled(5e3))):
        grid = {"exploration": [(k + 1) / 20 for k in range(cells)]}
        job = functools.partial(sweep, "climbing", Averager, grid, rounds=rounds, runs=runs, seed=0)
        alone, shared = seconds(functools.partial(job, workers=1), job, repeats=2)
        size = f"{cells} x {runs} x {rounds:,}"
        rows.append([size, f"{alone:.2f}", f"{shared:.2f}", f"{alone / shared:.2f}"])
    return markdown(["cells x runs x rounds", "seconds, workers=1", "all cores", "ratio"], rows)
