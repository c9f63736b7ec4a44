"""Rankings of actions, and of profiles, which are given as indices into the flattened table."""

import numpy as np
from numpy.typing import NDArray

from apla_marl.games._sources import Floats
from apla_marl.games._ties import exceeds

Indices = NDArray[np.intp]

# Sums and products that tie on paper can differ in their last bits.
_ROUNDING = 8 * np.finfo(np.float64).eps
# Comparisons in search of dominated actions: in one pass over a player's, and in all.
_PASS, _PASSES = 2**24, 2**28


def payoff_dominant(columns: Floats, equilibria: Indices, tolerance: float) -> Indices:
    """The smallest non-empty set of equilibria that all players strictly prefer to the rest."""
    # Any such set comes first in one player's ranking, so only cuts of that ranking are tried.
    ranked = equilibria[np.argsort(-columns[0, equilibria])]
    payoffs = columns[:, ranked]
    worst_above = np.minimum.accumulate(payoffs, axis=1)[:, :-1]
    best_below = np.maximum.accumulate(payoffs[:, ::-1], axis=1)[:, ::-1][:, 1:]
    cuts = np.flatnonzero(exceeds(worst_above, best_below, tolerance).all(axis=0))
    return ranked[: cuts[0] + 1] if cuts.size else ranked


def risk_dominant(payoffs: Floats, equilibria: Indices, tolerance: float) -> Indices:
    """The equilibria of a two-player game that no other beats on the product of losses."""
    units = [float(np.abs(own).max()) or 1.0 for own in payoffs]
    first, second = (own / unit for own, unit in zip(payoffs, units, strict=True))
    margins = [min(tolerance / unit, 2.0) for unit in units]  # No loss is larger than 2 units.
    rows, columns = np.unravel_index(equilibria, first.shape)
    # To beat anything, both players must have something to lose.
    can_win = exceeds(first, first.min(axis=0), margins[0])
    can_win &= exceeds(second, second.min(axis=1, keepdims=True), margins[1])
    challengers = can_win[rows, columns]

    def product(r: Indices, c: Indices, to_r: Indices, to_c: Indices, sign: int) -> Floats:
        """The product of the losses, with all doubt counted against (-1) or for (+1) it."""
        result = np.ones(1)
        switches = (first[r, c], first[to_r, c]), (second[r, c], second[r, to_c])
        for (here, there), margin in zip(switches, margins, strict=True):
            slack = margin + _ROUNDING * (np.abs(here) + np.abs(there)) * (here != there)
            result = result * np.maximum(here - there + sign * slack, 0.0)
        return result

    for row, column in zip(rows[challengers], columns[challengers], strict=True):
        beaten = product(row, column, rows, columns, -1) > product(rows, columns, row, column, 1)
        equilibria, rows, columns = equilibria[~beaten], rows[~beaten], columns[~beaten]
        if not equilibria.size:
            break
    return equilibria


def undominated(payoffs: Floats) -> list[Indices]:
    """Each of two players' actions, without those that iterated strict dominance rules out.

    No equilibrium plays those. In a large table the search is cut short, and leaves some in.
    """
    kept = [np.arange(count) for count in payoffs.shape[1:]]
    tables, work, player, idle = (payoffs[0], payoffs[1].T), 0, 0, 0
    while idle < 2 and work < _PASSES:
        table = tables[player][np.ix_(kept[player], kept[1 - player])]
        order = np.argsort(-(table / (2 * table.shape[1])).sum(axis=1))  # Likely winners first.
        table, place, end = table[order], 0, work + _PASS
        work += 8 * table.size  # Copying and sorting.
        while place == 0 or (place < len(table) and work < end):
            work += table.size + 16 * len(table) + 4096  # Rows and calls take time too.
            if (beaten := (table < table[place]).all(axis=1)).any():
                table, order = table[~beaten], order[~beaten]
            place += 1
        idle = idle + 1 if len(order) == len(kept[player]) else 0
        kept[player], player = np.sort(kept[player][order]), 1 - player
    return kept


def welfare_optimal(columns: Floats, tolerance: float) -> Indices:
    """The profiles with the highest sum of payoffs."""
    if max(columns.max(), -columns.min()) > 1e300:
        # Exact, and more than a table has players, so no sum overflows.
        columns, tolerance = columns / 64, tolerance / 64
    welfare = columns.sum(axis=0)
    best = welfare.argmax()
    lowest = welfare[best] - _ROUNDING * np.abs(columns[:, best]).sum()
    return np.flatnonzero(~exceeds(lowest, welfare, tolerance))
