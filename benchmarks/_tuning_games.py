"""The games that learners are tuned on. None of them is reported on."""

import itertools

import numpy as np

from apla_marl import Game, games
from benchmarks._learners import with_noise_share

NOISE_SHARES = (0.02, 0.4)
# The reported random games are 5x5 and 4x4x4.
_SHAPES = ((3, 3), (4, 4), (4, 6), (6, 6), (3, 3, 3), (3, 4, 5))


def _shape(rng):
    return _SHAPES[rng.integers(len(_SHAPES))]


def common_payoff(rng):
    table = rng.random(_shape(rng))
    return Game([table] * table.ndim)


def general_sum(rng):
    shape = _shape(rng)
    return Game(rng.random((len(shape), *shape)))


def penalised(rng):
    """A common payoff, where each player can ruin the best profile by one wrong action."""
    table = rng.random(_shape(rng))
    best = np.unravel_index(table.argmax(), table.shape)
    for player, count in enumerate(table.shape):
        wrong = list(best)
        wrong[player] = (best[player] + rng.integers(1, count)) % count
        table[tuple(wrong)] = -rng.uniform(0.5, 8)
    return Game([table] * table.ndim)


def hunt(rng):
    players = int(rng.integers(2, 5))
    hare, hares = np.sort(rng.uniform(0.3, 0.9, 2))
    stags = np.indices([2] * players)
    others = (stags.sum(axis=0) - stags) / (players - 1)
    return Game(np.where(stags, others, hares + (hare - hares) * others))


def weakest_link(rng):
    shape = ((3, 3), (5, 5), (3, 3, 3), (3, 3, 3, 3))[rng.integers(4)]
    efforts = np.indices(shape)
    return Game(efforts.min(axis=0) - rng.uniform(0.2, 0.8) * efforts)


FAMILIES = (common_payoff, general_sum, penalised, hunt, weakest_link)


def tuning_games(seed):
    """Without end: a game of each family in turn, each with a choice of equilibria, half noisy."""
    rng = np.random.default_rng(seed)
    for is_noisy, family in itertools.cycle(itertools.product((False, True), FAMILIES)):
        game = family(rng)
        while len(games.analyze(game).pure_nash) < 2:
            game = family(rng)
        share = np.exp(rng.uniform(*np.log(NOISE_SHARES)))
        yield with_noise_share(game, share) if is_noisy else game
