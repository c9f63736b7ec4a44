"""The team games of Wei and Luke (JMLR 2016), other than climbing and penalty.

The numbers are those of a public implementation, not of the article's text.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from apla_marl.games._game import Game
from apla_marl.games._markov import MarkovGame

_END = -1
_GRADIENT_MOVES = [(1, 2, 3), (4, 5, 6), (7, 8, 9), (10, 11, 12)]
_OVERGENERALIZATION_MOVES = [[1, 2, 2], [2, 3, 3], [2, 3, 4]]


def climbing_partly_stochastic() -> Game:
    """Climbing, in which (B, B) pays 14 or 0."""
    return _either(*([[11, -30, 0], [-30, middle, 6], [0, 0, 5]] for middle in (14, 0)))


def climbing_stochastic() -> Game:
    """Climbing, in which every profile pays one of two amounts."""
    return _either([[10, 5, 8], [5, 14, 12], [5, 5, 10]], [[12, -65, -8], [-65, 0, 0], [-5, -5, 0]])


def boutilier() -> MarkovGame:
    """Markov game; one player picks a safe path, or a better one on which both must match."""
    stages = [_team(_by_match(pay, pay, pay)) for pay in (0, 0, 0, 10, -10, 5)]
    return _sure(stages, [[[1, 1], [2, 2]], _by_match(3, 4, 3), 5, 0, 0, 0])


def common_interest() -> MarkovGame:
    """Markov game; two states with random moves, and payoffs that differ little."""
    stages = [_team([[0.5, 0.6], [0.6, 0.7]]), _team([[0.0, 1.0], [0.5, 0.0]])]
    return MarkovGame(stages, [_by_match([0.1, 0.9, 0], [0.1, 0.9, 0], [0.9, 0.1, 0])] * 2)


def heaven_and_hell() -> MarkovGame:
    """Markov game; the best payoff of each state leads to a worse state."""
    stages = [_team(_by_match(10 + bonus, bonus, 5 + bonus)) for bonus in (10, -10, 0, -20)]
    return _sure(stages, [_by_match(*own) for own in ((1, 0, 2), (3, 0, 1), (3, 0, 2), (3, 2, 1))])


def gradient_1() -> MarkovGame:
    """Markov game; three rounds, in which early payoffs lead away from the best end."""
    early = [(0, 1, 2), (0, 1, 2), (1, 2, 3), (2, 4, 8)]
    last = [(v, 0, v) for v in (30, *range(3, 11))]
    return _gradient([_team(_by_match(*own)) for own in early + last])


def gradient_2() -> MarkovGame:
    """Markov game; like gradient_1, with random payoffs."""
    early = [((1, 2, 4), (-1, 0, 0))] * 2 + [((2, 4, 8), (0, 0, 0)), ((4, 8, 16), (0, 0, 0))]
    last = [((32, 32, 32), (28, -32, 28))] + [((2 * v, v, 2 * v), (0, -v, 0)) for v in range(3, 11)]
    return _gradient([_either(_by_match(*high), _by_match(*low)) for high, low in early + last])


def overgeneralization_1() -> MarkovGame:
    """Markov game; the way to the best state lies between ways to the worst."""
    stages = [_team(np.zeros((3, 3))), *(_team(_by_match(v, 0, v)) for v in (5, 0, 3, 4))]
    return _sure(stages, [_OVERGENERALIZATION_MOVES, *[_END] * 4])


def overgeneralization_2() -> MarkovGame:
    """Markov game; in both rounds, the best profile lies between the worst."""
    stages = [_team([[x, 0, 0], [0, x - 2, x - 2], [0, x - 2, x - 1]]) for x in (5, 8, 5, 6, 7)]
    return _sure(stages, [_OVERGENERALIZATION_MOVES, *[_END] * 4])


def overgeneralization_3() -> MarkovGame:
    """Markov game; the first round sets only the chance of a second that pays."""
    stages = [_team(np.zeros((3, 3))), _team(_by_match(10, 0, 10)), _team(np.zeros((2, 2)))]
    tenths = [[5, 0, 0], [0, 3, 3], [0, 3, 4]]
    first = [[[0, own / 10, (10 - own) / 10, 0] for own in row] for row in tenths]
    return MarkovGame(stages, [first, *[np.tile([0, 0, 0, 1], (2, 2, 1))] * 2])


def _by_match(first: Any, mismatch: Any, second: Any) -> list[list[Any]]:
    """What follows if both take their first action, if they differ, and if both take the second."""
    return [[first, mismatch], [mismatch, second]]


def _team(table: ArrayLike) -> Game:
    return Game.common(table, action_names=[list("ABC"[:count]) for count in np.shape(table)])


def _either(*tables: ArrayLike) -> Game:
    return Game.lottery([_team(table) for table in tables])


def _gradient(stages: Sequence[Game]) -> MarkovGame:
    return _sure(stages, [*(_by_match(*own) for own in _GRADIENT_MOVES), *[_END] * 9])


def _sure(stages: Sequence[Game], moves: Sequence[Any]) -> MarkovGame:
    """`moves` has, for each state, the next one: per profile, or one for all."""
    surely, pairs = np.eye(len(stages) + 1), zip(stages, moves, strict=True)
    return MarkovGame(stages, [surely[np.broadcast_to(to, g.action_counts)] for g, to in pairs])
