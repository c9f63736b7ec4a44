"""Where the equation leads from each start in a plane."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from apla_marl._progress import progress
from apla_marl.games.internal import Floats
from apla_marl.stability._dynamics.flow import Flow
from apla_marl.stability._dynamics.plane import Plane
from apla_marl.stability._dynamics.solver import Solver

_COARSE, _FINE, _WITH_NOISE = 17, 100, 50  # Starts along an edge.
_TOLERANCE = 1e-4
_EVALUATIONS, _IN_A_CYCLE = 80_000, 12_000
_CYCLE = 10.0  # A path that is longer than this goes round and round.
_STILL, _SAME = 0.01, 0.05  # Differences of strategies.


class Paths(NamedTuple):
    """The strategies from some starts, at ever longer intervals, as far as they were solved."""

    rounds: Floats
    strategies: Floats  # (times, actions, starts)
    is_complete: bool

    def arrivals(self) -> Floats:
        """The round from which each path stays at its end; NaN if that is in the second half."""
        is_away = abs(self.strategies - self.strategies[-1]).max(axis=1) > _STILL
        rounds = np.where(is_away[:-1], self.rounds[1:, None], 0.0).max(axis=0, initial=0.0)
        return np.where(rounds < self.rounds[-1] / 2, rounds, np.nan)


def horizon(flow: Flow) -> float:
    """So many rounds that the slowest part of any seat's rule has long done its work."""
    rates = [
        rate
        for seat in flow.seats
        for rate in (seat.largest_step * seat.memory.min_satisfaction, seat.memory.falling_rate)
    ]
    return min(1e4 / max(min(rates), 1e-300), 1e15)


def paths_from(flow: Flow, strategies: Floats) -> Paths:
    """Solve until the `horizon`, or for as long as the budget lasts."""
    stops = np.r_[0, np.geomspace(1, horizon(flow), 400)]
    solver = Solver(flow, strategies, stops, _TOLERANCE, _EVALUATIONS)
    lengths = np.zeros(strategies.shape[1])
    with progress("following the flow", math.log1p(stops[-1])) as report:
        for now in solver.steps():
            lengths += abs(now.state[: flow.actions] - strategies).max(axis=0)
            strategies = now.state[: flow.actions]
            if solver.evaluations > _IN_A_CYCLE and lengths.max() > _CYCLE:
                break
            report(math.log1p(now.rounds))
    solved = solver.states
    is_known = ~np.isnan(solved[:, 0, 0])
    return Paths(stops[is_known], solved[is_known, : flow.actions], bool(is_known[-1]))


def find_basins(flow: Flow, plane: Plane) -> tuple[Floats, NDArray[np.intp], list[Floats]]:
    """Starts that cover the plane evenly, the index of each one's end or -1, and those ends.

    A fine start is solved only where the coarse ones around it disagree.
    """
    ends: list[Floats] = []

    def solve(points: Floats) -> NDArray[np.intp]:
        strategies = _apart(flow, plane.strategies(points))
        places, still = np.full(len(points), -1), np.arange(len(points))
        # Paths that cycle use up the budget, and slow ones then only seem still. So go on without.
        while still.size:
            paths = paths_from(flow, strategies[:, still])
            is_still = ~np.isnan(paths.arrivals())
            if paths.is_complete:
                found = paths.strategies[-1].T[is_still]
                places[still[is_still]] = [_place(end, ends, plane) for end in found]
            if paths.is_complete or is_still.all():
                break
            still = still[is_still]
        return places

    fine = plane.lattice(_WITH_NOISE if flow.game.noise else _FINE)
    coarse = plane.lattice(_COARSE, fine.min())
    around = solve(coarse)[KDTree(coarse).query(fine, 4)[1]]
    places: NDArray[np.intp] = around[:, 0]
    if (is_border := np.ptp(around, axis=1) > 0).any():
        places[is_border] = solve(fine[is_border])
    return fine, places, ends


def _apart(flow: Flow, strategies: Floats) -> Floats:
    """Nearly the same strategies. Players who start exactly alike would stay so, and no runs do."""
    tilted = strategies * (1 + 0.01 * np.sin(np.arange(flow.actions) ** 2))[:, None]
    return tilted / flow.totals(tilted)


def _place(end: Floats, ends: list[Floats], plane: Plane) -> int:
    if plane.is_simplex:  # Which player takes which part is chance.
        end = np.concatenate(sorted(end.reshape(-1, 3), key=lambda x: (-x).round(1).tolist()))
    for place, known in enumerate(ends):
        if abs(end - known).max() < _SAME:
            return place
    ends.append(end)
    return len(ends) - 1
