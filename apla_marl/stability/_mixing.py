"""What independent runs from different starts say about the long run.

Runs are independent, so the spread between them gives standard errors however long the
correlations within a run are. That leaves the bias from the starts, which is guarded three ways:

- The *memory* of a start is the extra time that its runs have spent there, beyond the other runs.
  The burn-in must last several times as long as the longest memory.
- A run's shares in one epoch must not foretell its shares in the next.
- Shares that still drift from one epoch to the next have the drift added to their errors.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from apla_marl.games.internal import Floats

_MEMORIES_OF_BURN_IN = 5
_MAX_PERSISTENCE = 0.3
_CHANCE = 3.5  # A difference of up to this many standard errors may be chance.
_DRIFT_TO_COME = 3.0  # Drift that fades like 1 / sqrt(t) has about this many steps of it left.


class Estimate(NamedTuple):
    shares: Floats
    errors: Floats
    is_mixed: bool


class Epochs:
    """The counts of each profile in each run, through epochs that double in length."""

    def __init__(self, starts: Sequence[int], profiles: int) -> None:
        self._starts: NDArray[np.intp] = np.array(starts)
        self._totals = np.zeros((len(starts), profiles))
        self._memory = np.zeros(profiles)
        self._last_two: list[Floats] = []

    def add(self, counts: Floats) -> None:
        """Take in one more epoch, shaped ``(runs, profiles)``."""
        self._totals += counts
        self._last_two = [*self._last_two[-1:], counts]
        for start in np.unique(self._starts):
            here, time = self._starts == start, self._totals[:, start]
            if not here.all():
                extra = time[here].mean() - time[~here].mean()
                self._memory[start] = max(self._memory[start], extra)

    def estimate(self) -> Estimate:
        """The shares in the last two epochs; all before them is burn-in."""
        counts = self._last_two[0] + self._last_two[1]
        runs, measured = len(counts), counts[0].sum()
        shares = counts / measured
        earlier, later = (own / own[0].sum() for own in self._last_two)
        burn_in = self._totals[0].sum() - measured
        is_mixed = bool(
            burn_in >= _MEMORIES_OF_BURN_IN * self._memory.max()
            and _persistence(earlier, later) < _MAX_PERSISTENCE
        )
        # Runs that have not mixed say no more together than one alone.
        sampling = shares.std(axis=0, ddof=1) / (np.sqrt(runs) if is_mixed else 1.0)
        # A state that is seldom entered can be missed altogether, so allow for one more visit.
        unseen = np.sqrt(2.0) * np.maximum(self._memory, 1.0) / (runs * measured)
        change = later - earlier
        by_chance = _CHANCE * change.std(axis=0, ddof=1) / np.sqrt(runs)
        drift = _DRIFT_TO_COME * np.maximum(abs(change.mean(axis=0)) - by_chance, 0.0)
        errors = np.sqrt(sampling**2 + unseen**2 + drift**2)
        return Estimate(shares.mean(axis=0), np.minimum(errors, 1.0), is_mixed)


def _persistence(earlier: Floats, later: Floats) -> float:
    """The correlation across runs between two epochs, pooled over the profiles."""
    a, b = earlier - earlier.mean(axis=0), later - later.mean(axis=0)
    scale = np.sqrt((a * a).sum() * (b * b).sum())
    return float((a * b).sum() / scale) if scale > 1e-24 else 0.0
