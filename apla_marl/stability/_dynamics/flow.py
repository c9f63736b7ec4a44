"""The right-hand side: the mean change of all strategies and aspirations in one round."""

import itertools
from typing import Any

import numpy as np
from scipy import special

from apla_marl._checks import MAX_REWARD
from apla_marl.games.internal import Floats
from apla_marl.rules.internal import REFUSED, trembled
from apla_marl.stability._dynamics.automaton import Automaton
from apla_marl.stability._dynamics.rewards import outcomes
from apla_marl.stability._setting import Setting

MAX_PAYOFFS, MAX_ACTIONS = 65_536, 128


class Flow:
    """The equation of a game and its automata.

    A *state* has a row for each action of each player, and then one for each aspiration.
    *Ranges* are shaped ``(players, 2, starts)``: each seat's low and high.
    """

    def __init__(self, setting: Setting, rounds: int) -> None:
        game = self.game = setting.game
        memories = setting.automata("the equation of mean dynamics")
        _check(setting, rounds)
        self.seats = [Automaton(game, player, m) for player, m in enumerate(memories)]
        edges = list(itertools.accumulate(game.action_counts, initial=0))
        self.rows = list(itertools.starmap(slice, itertools.pairwise(edges)))
        self.actions = edges[-1]
        self.owners = np.repeat(np.arange(game.num_players), game.action_counts)
        self.counts = np.array(game.action_counts)[self.owners, None]
        self.trembles = np.array([m.tremble for m in memories])[self.owners, None]
        self.own_start = np.concatenate([m.x for m in memories])[:, None]
        self._same_owner = (self.owners[:, None] == self.owners).astype(np.float64)

    def totals(self, by_action: Floats) -> Floats:
        """For each action, the sum over all the actions of its player."""
        totals: Floats = self._same_owner @ by_action
        return totals

    def joint(self, state: Floats) -> Floats:
        """Each profile's chance, trembles included."""
        strategies: Any = state[: self.actions]
        chances: Any = trembled(strategies, self.counts, self.trembles)  # type: ignore[arg-type]
        joint: Floats = chances[self.rows[0]]
        for rows in self.rows[1:]:
            joint = (joint[:, None] * chances[rows]).reshape(-1, state.shape[1])
        return joint

    def drift(self, state: Floats, ranges: Floats) -> Floats:
        """The mean change in one round after the warm-up."""
        joint, drift = self.joint(state), np.empty_like(state)
        for player, (seat, rows) in enumerate(zip(self.seats, self.rows, strict=True)):
            row, chances = self.actions + player, seat.rewards.chances(joint)
            step, change = seat.expected(state[row], *ranges[player])
            gains = seat.rewards.by_action(chances * step)
            drift[rows] = gains - state[rows] * gains.sum(axis=0)
            drift[row] = (chances * change).sum(axis=0)
        return drift

    def covariance(self, state: Floats, ranges: Floats) -> Floats:
        """That of one round's changes, for a single start. The noise counts on each by itself."""
        joint = self.joint(state)
        weights = np.outer(outcomes(self.game)[1], joint).ravel()
        changes, noise = np.empty((len(state), weights.size)), np.zeros((len(state),) * 2)
        for player, (seat, rows) in enumerate(zip(self.seats, self.rows, strict=True)):
            row, rewards, (low, high) = self.actions + player, seat.rewards, ranges[player]
            means, squares = (np.hstack(seat.expected(state[row], low, high, k)) for k in (1, 2))
            towards = (np.eye(rows.stop - rows.start) - state[rows])[:, rewards.actions]
            changes[rows] = (towards * means[:, 0])[:, rewards.case_of]
            changes[row] = means[rewards.case_of, 1]
            variances = (squares - means**2) * rewards.chances(joint)
            noise[rows, rows] = towards * variances[:, 0] @ towards.T
            noise[row, row] = variances[:, 1].sum()
        changes -= (changes @ weights)[:, None]
        return noise + changes * weights @ changes.T

    def ranges_after(self, plays: Floats) -> tuple[Floats, Floats]:
        """`Automaton.range_after` of every seat."""
        ranges, deviations = zip(*(seat.range_after(plays) for seat in self.seats), strict=True)
        return np.array(ranges), np.array(deviations)


def _check(setting: Setting, rounds: int) -> None:
    game = setting.game
    payoffs, actions = outcomes(game)[0].size, sum(game.action_counts)
    if payoffs > MAX_PAYOFFS or actions > MAX_ACTIONS:
        raise ValueError(
            f"mean dynamics take games of up to {MAX_PAYOFFS:,} payoffs, over all players and a "
            f"lottery's outcomes, and {MAX_ACTIONS} actions in all, but {game.name} has "
            f"{payoffs:,} and {actions:,}; use simulate, or fewer players or actions"
        )
    # Gaussian noise has no end, so what counts is what one run in a hundred could meet.
    reach = -special.ndtri(0.01 / rounds) if game.noise_kind == "gaussian" else 1.0
    for agent, (low, high) in zip(setting.agents, game._source.bounds.tolist(), strict=True):
        m = agent._memory
        if agent._states is not None and agent._states.memories:
            raise ValueError(
                f"mean dynamics are for one strategy a player, and {agent!r} has learned one for "
                "each observation; give a new agent its policy as initial_strategy"
            )
        for reward in (low - reach * game.noise, high + reach * game.noise):
            if not (m.is_scaled or m.accepts(reward)):
                raise ValueError(f"with the noise, {agent._complaint(REFUSED, float(reward))}")
        if max(high, -low) > MAX_REWARD:
            raise ValueError(f"{game.name} has payoffs above 1e300 in size; scale them down")
