"""What the rounding of payoffs means for mixed equilibria."""

import math
from fractions import Fraction

import numpy as np

from apla_marl.games._polytope import Vertex, Whole
from apla_marl.games._sources import Floats

_ULPS = 4  # What a few operations on a payoff may have cost it.


def whole_payoffs(table: Floats) -> Whole:
    """The table shifted and scaled to whole numbers above 0, the highest at most twice the lowest.

    Floats hold neither tenths nor thirds, so ties between mixtures that hold on paper would be
    broken at random. Payoffs that lie on an even grid, but for their last bits, are put on it.
    """
    levels, places = np.unique(table, return_inverse=True)
    low, high = Fraction(levels[0]), Fraction(levels[-1])
    span = high - low or Fraction(1)
    shares = [(Fraction(level) - low) / span for level in levels.tolist()]
    if _may_be_rounded(table):
        error = _ULPS * Fraction(math.ulp(max(-low, high)))
        shares = _on_a_grid(shares, error / span) or shares
    steps = math.lcm(*(share.denominator for share in shares))
    whole = np.array([int((1 + share) * steps) for share in shares], object)
    return whole[places.reshape(table.shape)]


def has_near_tie(table: Floats, vertex: Vertex) -> bool:
    """Whether a row misses being a best reply to a mixture of columns by no more than rounding."""
    played, total = table[:, vertex.support], sum(vertex.weights)
    if played.shape[1] == 1 or not _may_be_rounded(played):
        return False
    played = played / abs(played).max()
    chances = [weight / total for weight in vertex.weights if weight]
    pays, errors = played @ chances, _ULPS * np.finfo(np.float64).eps * abs(played) @ chances
    best = min(vertex.replies, key=lambda row: errors[row])
    return bool(np.delete(pays[best] - pays < errors[best] + errors, vertex.replies).any())


def _may_be_rounded(table: Floats) -> bool:
    return bool(abs(table).max() > 2**53 or (table % 1).any())


def _on_a_grid(shares: list[Fraction], error: Fraction) -> list[Fraction] | None:
    """The shares as distinct multiples of one step, if they are all within `error` of such."""
    finest = math.isqrt(int(1 / error)) // 8  # On much finer grids, any number would fit.
    steps, near = 1, []
    for share in shares:
        near.append(share.limit_denominator(max(finest, 1)))
        steps = math.lcm(steps, near[-1].denominator)
        if steps > finest or abs(near[-1] - share) > error:
            return None
    return near if len(set(near)) == len(near) else None
