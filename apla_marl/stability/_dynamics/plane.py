"""The strategies that fit on a page: a square for two actions each, or a simplex for three."""

import itertools
from dataclasses import dataclass

import numpy as np

from apla_marl.games import Game
from apla_marl.games.internal import Floats
from apla_marl.stability._dynamics.rewards import outcomes


@dataclass(frozen=True)
class Plane:
    """Points are rows of two probabilities.

    In the square they are each player's of its first action. In the simplex they are those of the
    first two actions, for all players alike.
    """

    players: int
    is_simplex: bool

    def lattice(self, side: int, margin: float | None = None) -> Floats:
        """Even points, with `side` along an edge; by default the centres of equal cells."""
        corners = 3 if self.is_simplex else 2
        margin = 1 / (corners * side) if margin is None else margin
        steps = np.indices((side, side)).reshape(2, -1).T
        steps = steps[steps.sum(axis=1) < side] if self.is_simplex else steps
        return margin + steps * ((1 - corners * margin) / (side - 1))

    def strategies(self, points: Floats) -> Floats:
        """All players' strategies, as the rows of a state."""
        first, second = points.T
        if self.is_simplex:
            return np.array([first, second, 1 - first - second] * self.players)
        return np.array([first, 1 - first, second, 1 - second])

    def points(self, strategies: Floats) -> Floats:
        """``(marks, points, 2)``: one mark in the square, and one a player in the simplex."""
        if self.is_simplex:
            return strategies.reshape(self.players, 3, -1)[:, :2].transpose(0, 2, 1)
        return strategies.reshape(4, -1)[::2].T[None]


def plane_of(game: Game) -> Plane:
    """The plane of a game, if it has one."""
    counts = game.action_counts
    if counts == (2, 2) or (set(counts) == {3} and _is_symmetric(game)):
        return Plane(len(counts), counts[0] == 3)
    fault = "is not symmetric" if set(counts) == {3} else f"is {' x '.join(map(str, counts))}"
    raise ValueError(
        "a portrait needs two players with two actions each, or a symmetric game with three "
        f"actions, and {game.name} {fault}; use run --plot, or stability.mean_dynamics"
    )


def _is_symmetric(game: Game) -> bool:
    """Whether exchanging two players changes nobody's distribution of payoffs."""
    tables, chances = outcomes(game)
    shares = (tables - tables.min()) / (np.ptp(tables) or 1.0)
    # With k outcomes, the first 2k moments would settle it; eight leave no doubt in practice.
    moments = np.array([np.tensordot(chances, shares**power, 1) for power in range(1, 9)])
    for i, j in itertools.pairwise(range(game.num_players)):
        seats = np.arange(game.num_players)
        seats[[i, j]] = j, i
        if abs(moments - moments[:, seats].swapaxes(2 + i, 2 + j)).max() > 1e-9:
            return False
    return True
