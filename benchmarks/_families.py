"""Families of random games, and the draws that learners are tuned on, which are never reported."""

import itertools
from statistics import NormalDist

import numpy as np

from apla_marl import Game, games
from apla_marl.games import MarkovGame

_BELL = [NormalDist().inv_cdf((k + 0.5) / 16) for k in range(16)]
# None of these is the shape of a reported family.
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


def with_noise_share(game, share, kind="uniform"):
    """The game with noise whose scale is this share of its range of payoffs."""
    return game.with_noise(round(share * float(np.ptp(game.payoffs)), 12), kind)


def with_even_noise(game, rng):
    return with_noise_share(game, rng.uniform(0.02, 0.4), ("uniform", "gaussian")[rng.integers(2)])


def with_uneven_noise(game, rng):
    """Bell-shaped noise, whose scale each profile draws from up to 0.4 of the range of payoffs."""
    scales = rng.uniform(0, 0.4 * np.ptp(game.payoffs), game.action_counts)
    return Game.lottery([Game(game.payoffs + z * scales) for z in _BELL])


def as_coins(game, rng):
    """Rewards of 0 or 1. The chance of a 1 is the payoff, squeezed into [0, 1] if need be."""
    low, high = min(game.payoffs.min(), 0), max(game.payoffs.max(), 1)
    chances = (game.payoffs - low) / (high - low)
    levels = np.unique([0, *chances.flat, 1])
    return Game.lottery([Game(1.0 * (chances >= own)) for own in levels[1:]], np.diff(levels))


def layered(rng, shape, layers, width, has_chance):
    """A team's Markov game: a first state, and then layers of states. Payoffs are on [0, 1]."""
    states = 1 + layers * width
    moves = np.zeros((states, *shape, states + 1))
    moves[-width:, ..., -1] = 1
    for state in range(states - width):
        first = 1 + (state + width - 1) // width * width
        chances = rng.dirichlet(np.ones(width), shape)
        certain = np.eye(width)[chances.argmax(axis=-1)]
        moves[state, ..., first : first + width] = chances if has_chance else certain
    return MarkovGame([Game.common(rng.random(shape)) for _ in moves], list(moves))


def has_a_choice(game):
    """Whether it has a best equilibrium and another one."""
    analysis = games.analyze(game)
    return 0 < len(analysis.payoff_dominant) < len(analysis.pure_nash)


def repeated_games(rng):
    """Without end and without noise: a game of each family in turn."""
    for family in itertools.cycle((common_payoff, general_sum, penalised, hunt, weakest_link)):
        yield next(filter(has_a_choice, map(family, itertools.repeat(rng))))


def tuning_games(rng):
    """Of every six, two have no chance, one has noise, two are lotteries, and one is Markov."""
    plain = repeated_games(rng)
    for has_chance in itertools.cycle((False, True)):
        for change in (with_even_noise, None, with_uneven_noise, None, as_coins):
            yield change(next(plain), rng) if change else next(plain)
        next(plain)  # Or each family would always get the same change.
        shape = ((2, 2), (2, 3), (3, 4), (2, 2, 2))[rng.integers(4)]
        yield layered(rng, shape, int(rng.integers(1, 4)), 2, has_chance)
