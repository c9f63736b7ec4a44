"""When one payoff counts as more than another."""

import numpy as np
from numpy.typing import NDArray

from apla_marl.games._sources import Floats

# In floats, 1.1 - 1.0 is more than 0.1, and a gap that equals the tolerance is meant to tie.
_ALLOWANCE = 1 + 1e-9


def exceeds(first: Floats, second: Floats, tolerance: float) -> NDArray[np.bool_]:
    """Where `first` is more than `tolerance` above `second`."""
    if not tolerance:
        return first > second
    with np.errstate(over="ignore"):  # An infinite gap has the right sign.
        return first - second > tolerance * _ALLOWANCE
