"""A ceiling for team games: one planner, who picks whole profiles by successive halving."""

import math
from typing import NamedTuple

import numpy as np

from apla_marl import Game, vector_env


class Plan(NamedTuple):
    """The outcome of one run."""

    profile: tuple[int, ...]  # What it plays in the last tenth.
    is_best: bool  # Whether no profile has a higher mean payoff.
    welfare: float  # The mean payoff over the whole run, the search included.
    settling_round: int  # The rounds that it searched for.


def plan(game: Game, rounds: int, seed: int) -> Plan:
    """Search for nine tenths of the rounds, and then play the profile that is left.

    Each stage spreads an equal share of the search over the remaining profiles, and drops the
    half with the lower mean reward so far. Like a learner, the planner sees one reward a round,
    the first player's.
    """
    if (game.payoffs != game.payoffs[0]).any():
        raise ValueError(f"the planner needs a common payoff, which {game.name} lacks")
    payoffs = game.payoffs[0].ravel()
    stages = math.ceil(math.log2(payoffs.size))
    per_stage = 9 * rounds // 10 // max(stages, 1)
    if per_stage < payoffs.size:
        raise ValueError(f"{rounds} rounds are too few to try {payoffs.size} profiles; give more")
    rng = np.random.default_rng(seed)
    left = rng.permutation(payoffs.size)  # So that ties favour no profile.
    sums, plays = np.zeros(payoffs.size), np.zeros(payoffs.size, np.int64)
    while len(left) > 1:
        each = per_stage // len(left)
        sums[left] += _rewards(game, left.repeat(each), rng).reshape(-1, each).sum(axis=1)
        plays[left] += each
        left = left[np.argsort(-sums[left], kind="stable")[: math.ceil(len(left) / 2)]]
    chosen, searched = left[0], int(plays.sum())
    return Plan(
        profile=tuple(map(int, np.unravel_index(chosen, game.action_counts))),
        is_best=bool(payoffs[chosen] == payoffs.max()),
        welfare=float(plays @ payoffs + (rounds - searched) * payoffs[chosen]) / rounds,
        settling_round=searched,
    )


def _rewards(game: Game, profiles: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """What the first player gets in one round at each of these flat profiles."""
    env = vector_env(game, len(profiles))
    env.reset(seed=int(rng.integers(2**63)))
    actions = np.unravel_index(profiles, game.action_counts)
    _, rewards, *_ = env.step(dict(zip(env.possible_agents, actions, strict=True)))
    return np.asarray(rewards[env.possible_agents[0]], np.float64)
