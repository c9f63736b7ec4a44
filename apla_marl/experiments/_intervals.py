"""95% intervals for a mean over runs.

Runs are far from normal: most end alike, and a rare one elsewhere. Each end of an interval is
therefore Gaffke's bound: a quantile of the mean under uniformly random weights, with one imagined
run added at the worst value. A beta distribution with the same two moments gives the quantile. For
zeros and ones that is exact, and is the interval of Clopper and Pearson.
"""

import numpy as np

from apla_marl.games.internal import Floats

_TAIL = 0.025
# Joined as if independent, two shares of runs cover as little as 92%. This widens them to 95%.
_SHARES_CORRELATION = -0.2


def estimate(values: Floats, *, is_share: bool) -> Floats:
    """For each row: the mean of what is not NaN, and the ends of its interval."""
    estimates, counts = np.full((3, len(values)), np.nan), (~np.isnan(values)).sum(axis=1)
    for n in np.unique(counts[counts > 0]).tolist():
        own = values[counts == n]
        own = own[~np.isnan(own)].reshape(-1, n)
        # Scaling by a power of two is exact, and keeps the squares of any reward finite.
        scale = 1.0 if is_share else np.ldexp(0.5, np.frexp(np.abs(own).max(axis=1))[1])
        own /= np.reshape(scale, (-1, 1))
        means = own.mean(axis=1)
        if is_share:
            low, high = _lower_bound(own, np.zeros(1)), -_lower_bound(-own, -np.ones(1))
        else:
            low, high = _unbounded_low(own), -_unbounded_low(-own)
        ends = np.minimum(low, means), np.maximum(high, means)
        estimates[:, counts == n] = np.stack([means, *ends]) * scale + 0.0
    return estimates


def _unbounded_low(values: Floats) -> Floats:
    """The lower of Student's end, and Gaffke's with a worst value guessed from the runs."""
    from scipy import special

    n, means = values.shape[1], values.mean(axis=1)
    if n == 1:  # One value says nothing of the spread.
        return np.full(len(values), np.nan)
    student = means + special.stdtrit(n - 1, _TAIL) * values.std(axis=1, ddof=1) / np.sqrt(n)
    # Few runs show little of a tail. The 40 is the least that covers exponential data at 4 runs.
    lowest = values.min(axis=1)
    worst = lowest - np.maximum(means - lowest, 0) * 40 / n**2
    low: Floats = np.minimum(student, _lower_bound(values, worst))
    return low


def _lower_bound(values: Floats, worst: Floats) -> Floats:
    from scipy import special

    points = np.pad(values - worst[:, None], [(0, 0), (0, 1)])
    width = points.max(axis=1)
    with np.errstate(invalid="ignore"):  # Where all are at the worst value, so is the bound.
        points /= width[:, None]
    mean, variance = points.mean(axis=1), points.var(axis=1) / (points.shape[1] + 1)
    size = mean * (1 - mean) / variance - 1
    quantile = special.betaincinv(mean * size, (1 - mean) * size, _TAIL)
    return np.where(width > 0, worst + width * quantile, worst)


def difference(first: Floats, second: Floats, correlation: Floats, *, is_share: bool) -> Floats:
    """From two results of `estimate`, the first mean less the second, and the ends of its interval.

    Each end joins the two reaches that lead to it as standard errors are joined. So it keeps their
    skew, and their allowance for outcomes never seen. `correlation` is at most 0.
    """
    correlation = np.minimum(correlation, _SHARES_CORRELATION * is_share)

    def joined(one: Floats, other: Floats) -> Floats:
        across = np.sqrt(-2 * correlation) * np.sqrt(one) * np.sqrt(other)  # Squares may overflow.
        reach: Floats = np.hypot(np.hypot(one, other), across)
        return reach

    mean = first[0] - second[0]
    down = joined(first[0] - first[1], second[2] - second[0])
    return np.stack([mean, mean - down, mean + joined(first[2] - first[0], second[0] - second[1])])


def opposition(first: Floats, second: Floats) -> float:
    """The correlation of paired values if it is negative, or else 0. NaN counts as the mean."""
    units = []
    for values in (first, second):
        known = values[~np.isnan(values)]
        if not known.size or known.min() == known.max():
            return 0.0
        centred = np.nan_to_num(values - (known / known.size).sum())
        units.append(centred / np.hypot.reduce(centred))
    return float(np.clip(units[0] @ units[1], -1.0, 0.0))
