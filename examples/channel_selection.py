"""Your own distributed problem: 20 radios share 4 channels, each seeing only its own throughput."""

from collections import Counter

import numpy as np

from apla_marl import Game, simulate

RADIOS = 20
CAPACITIES = [16.0, 12.0, 8.0, 4.0]


def throughputs(channels):
    """The radios on a channel split its capacity evenly."""
    loads = Counter(channels)
    return [CAPACITIES[channel] / loads[channel] for channel in channels]


# The table would have 4**20 profiles. It is never built.
game = Game.from_function(throughputs, [len(CAPACITIES)] * RADIOS, name="channels")
result = simulate(game, "apla(step_size=0.01, aspiration_rate=0.05)", 10_000, seed=0)

choices = [strategy[0].argmax() for strategy in result.strategies]
loads = np.bincount(choices, minlength=len(CAPACITIES))
print("radios on each channel:", loads)
# The equilibrium, at which every radio gets the same throughput.
assert loads.tolist() == [8, 6, 4, 2]
