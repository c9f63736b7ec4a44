"""Play by the Boltzmann distribution, for the rules that do."""

import math

from numpy.random import Generator

from apla_marl.rules import Mask, allowed, greedy, highest, normalize


def boltzmann(values: list[float], n: int, temperature: float, mask: Mask, rng: Generator) -> int:
    """An allowed action, in proportion to ``exp(value / temperature)``; at 0, a greedy one."""
    chosen = greedy(values, n, mask, rng)
    if temperature > 0.0:
        top, total = values[chosen], 0.0
        for action in range(n):  # One pass: each action takes over with its share so far.
            if allowed(mask, action):
                weight = math.exp((values[action] - top) / temperature)
                total += weight
                if rng.random() * total < weight:
                    chosen = action
    return chosen


def fill_greedy(values: list[float], n: int, mask: Mask, out: list[float]) -> None:
    """Write the strategy that plays the best allowed actions, all alike."""
    top = highest(values, n, mask)
    for action in range(n):
        out[action] = 1.0 if allowed(mask, action) and values[action] == top else 0.0
    normalize(out, n, out)
