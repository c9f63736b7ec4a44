"""A Markov game as flat arrays, which the env and the compiled engine move through alike."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from apla_marl.games._chance import pick
from apla_marl.games._game import Game
from apla_marl.games._lottery import outcomes_of
from apla_marl.games._noise import draw_noise
from apla_marl.games._sources import Floats

Ints = NDArray[np.int64]


class Stages(NamedTuple):
    """Each ``first_`` array says where the entries of a state or a profile begin in another."""

    counts: Ints  # (states, players)
    noise: Floats
    gaussian: Ints
    first_outcomes: Ints
    outcome_edges: Floats
    first_payoffs: Ints
    payoffs: Floats  # By state, profile, outcome and player.
    first_profiles: Ints
    first_moves: Ints  # Per profile of each state.
    move_edges: Floats
    targets: Ints  # The number of states stands for the end of the episode.


def stages_of(games: Sequence[Game], transitions: Sequence[Floats]) -> Stages:
    """Only the moves that can happen are kept, so a draw does not scan every state."""
    tables, chances = zip(*(outcomes_of(stage._source) for stage in games), strict=True)
    payoffs = [np.moveaxis(own, (0, 1), (-2, -1)).ravel() for own in tables]
    moves = np.concatenate([own.reshape(-1, len(games) + 1) for own in transitions])

    def firsts(sizes: list[int] | Ints) -> Ints:
        return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)

    return Stages(
        counts=np.array([stage.action_counts for stage in games], np.int64),
        noise=np.array([stage.noise for stage in games]),
        gaussian=np.array([stage.noise_kind == "gaussian" for stage in games], np.int64),
        first_outcomes=firsts([len(own) for own in chances]),
        outcome_edges=np.concatenate([np.cumsum(own) for own in chances]),
        first_payoffs=firsts([len(own) for own in payoffs]),
        payoffs=np.concatenate(payoffs),
        first_profiles=firsts([stage.payoffs[0].size for stage in games]),
        first_moves=firsts(np.count_nonzero(moves, axis=1)),
        move_edges=moves.cumsum(axis=1)[moves > 0],
        targets=np.nonzero(moves)[1].astype(np.int64),
    )


def play_stage(
    stages: Stages, state: int, profile: Sequence[int], rewards: list[float], rng: Generator
) -> int:
    """Fill in one round's rewards, noise included. Returns the next state."""
    players, index = stages.counts.shape[1], 0
    for player in range(players):
        index = index * stages.counts[state, player] + profile[player]
    first, last = stages.first_outcomes[state], stages.first_outcomes[state + 1]
    outcome = pick(stages.outcome_edges, first, last, rng) - first
    place = stages.first_payoffs[state] + (index * (last - first) + outcome) * players
    for player in range(players):
        rewards[player] = stages.payoffs[place + player]
        if stages.noise[state]:
            rewards[player] += draw_noise(stages.noise[state], stages.gaussian[state] != 0, rng)
    row = stages.first_profiles[state] + index
    move = pick(stages.move_edges, stages.first_moves[row], stages.first_moves[row + 1], rng)
    return int(stages.targets[move])
