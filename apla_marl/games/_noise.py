"""Noise on rewards. The env and the compiled engines run this same function."""

import math

from numpy.random import Generator

NOISE_ARGUMENTS = ("noise", "noise_kind")
NOISE_KINDS = ("uniform", "gaussian")
GAUSSIAN_REACH = 8.0  # Standard deviations; a draw goes past them about once in 1e15.


def draw_noise(scale: float, gaussian: bool, rng: Generator) -> float:
    """One draw: uniform on ``[-scale, scale)``, or normal with standard deviation `scale`."""
    if not gaussian:
        return scale * (2.0 * rng.random() - 1.0)
    while True:  # Marsaglia's polar method, which needs nothing but uniform draws.
        x = 2.0 * rng.random() - 1.0
        y = 2.0 * rng.random() - 1.0
        square = x * x + y * y
        if 0.0 < square < 1.0:
            return scale * x * math.sqrt(-2.0 * math.log(square) / square)
