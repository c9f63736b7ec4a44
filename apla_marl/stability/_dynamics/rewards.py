"""The distribution of one player's reward: over profiles, a lottery's outcomes, and noise."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from apla_marl.games import Game
from apla_marl.games.internal import Floats, Lottery

_NOISE_POINTS = 129  # For the extremes, whose distribution has no pieces that are polynomials.


def outcomes(game: Game) -> tuple[Floats, Floats]:
    """The tables that a round may have, ``[outcome, player, a0, a1, ...]``, and their chances."""
    source = game._source
    if isinstance(source, Lottery):
        return source.outcomes, source.chances
    return game.payoffs[None], np.ones(1)


class Rewards:
    """A player's rewards, measured from `origin` in multiples of `unit`.

    A *case* is one of its actions with a payoff that the action can have.
    """

    def __init__(self, game: Game, player: int, origin: float, unit: float) -> None:
        tables, chances = outcomes(game)
        actions = np.indices(game.action_counts)[player].ravel()
        pairs = np.c_[np.tile(actions, len(chances)), tables[:, player].ravel()]
        cases, case_of = np.unique(pairs, axis=0, return_inverse=True)
        self.case_of = case_of.ravel()  # For each outcome and profile.
        profiles = np.tile(np.arange(actions.size), len(chances))
        self._cases = sparse.csr_array((chances.repeat(actions.size), (self.case_of, profiles)))
        self.actions = cases[:, 0].astype(np.intp)
        self._firsts = np.unique(self.actions, return_index=True)[1]
        self.payoffs = (cases[:, 1] - origin) / unit
        self.noise, self._is_gaussian = game.noise / unit, game.noise_kind == "gaussian"
        self._reach = 8.0 if self._is_gaussian else 1.0  # In multiples of `noise`.

    def chances(self, joint: Floats) -> Floats:
        """The chance of each case, given that of each profile."""
        chances: Floats = self._cases @ joint
        return chances

    def by_action(self, by_case: Floats) -> Floats:
        """The sum over each action's cases."""
        return np.add.reduceat(by_case, self._firsts)

    def nodes(self, kinks: Floats) -> tuple[Floats, Floats]:
        """Rewards and weights, ``(nodes, cases, starts)``, to average over the noise with.

        Each stretch between `kinks` gets two nodes that have the mean and variance of the noise
        within it. So the average of a function that is quadratic there is exact.
        """
        payoffs = self.payoffs[:, None]
        inner = (np.sort(kinks, axis=0)[:, None] - payoffs) / self.noise
        rim = np.full_like(inner[:1], self._reach)
        z = np.concatenate([-rim, inner.clip(-self._reach, self._reach), rim])
        if self._is_gaussian:
            below, density = special.ndtr(z), np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
            integrals = below, -density, below - z * density
        else:
            integrals = z / 2, z * z / 4, z * z * z / 6
        mass, first, second = (own[1:] - own[:-1] for own in integrals)
        mean, square = (own / np.maximum(mass, 1e-30) for own in (first, second))
        deviation = np.sqrt(np.maximum(square - mean * mean, 0.0))
        nodes = np.concatenate(
            [(mean + own).clip(z[:-1], z[1:]) for own in (-deviation, deviation)]
        )
        return payoffs + self.noise * nodes, np.concatenate([mass, mass]) / 2

    def extreme(
        self, sign: int, plays: Floats, floor: float, ceiling: float
    ) -> tuple[Floats, Floats]:
        """The mean and standard deviation of the highest of ``sign * reward``, within limits.

        `plays` holds how often each profile is expected to have been played. The rounds count as
        draws from their average, which is exact for fixed strategies and for rare rewards.
        """
        values, cases, masses = self._atoms
        values, cases, masses = values[::sign], cases[::sign], masses[::sign]
        values, rounds = (sign * values).clip(floor, max(floor, ceiling)), plays.sum(axis=0)
        chances = self.chances(plays)[cases] * masses[:, None] / rounds
        above = np.cumsum(chances[:0:-1], axis=0)[::-1].clip(0.0, 1.0)
        passed = -np.expm1(special.xlog1py(rounds, -above))
        rises = values - values[0]
        mean, square = np.diff(rises) @ passed, np.diff(rises * rises) @ passed
        return values[0] + mean, np.sqrt(np.maximum(square - mean * mean, 0.0))

    @cached_property
    def _atoms(self) -> tuple[Floats, NDArray[np.intp], Floats]:
        """Every reward on a grid of the noise, in order, with its case and its chance in that."""
        z = np.linspace(-self._reach, self._reach, _NOISE_POINTS if self.noise else 1)
        masses = np.exp(-z * z / 2) if self._is_gaussian else np.where(abs(z) < 1, 1.0, 0.5)
        values = (self.payoffs[:, None] + self.noise * z).ravel()
        order = np.argsort(values)
        return values[order], order // len(z), masses[order % len(z)] / masses.sum()
