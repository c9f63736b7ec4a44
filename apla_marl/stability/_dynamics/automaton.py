"""One seat's rule on arrays. It restates `APLA.update`, and the tests hold it to that."""

import math

import numpy as np

from apla_marl.agents import APLA
from apla_marl.agents.internal import rescaled
from apla_marl.games import Game
from apla_marl.games.internal import Floats
from apla_marl.rules import TINY
from apla_marl.rules.internal import AUTO, FIXED
from apla_marl.stability._dynamics.rewards import Rewards
from apla_marl.stability._setting import largest_step

_POINT = 1e-12  # A narrower range is a single reward, with rounding errors.


class Automaton:
    """A memory and the rewards of its seat.

    Rewards, aspirations and ranges are measured so that the seat's rewards lie in [0, 1]. Then
    one tolerance serves all games.
    """

    def __init__(self, game: Game, player: int, memory: APLA) -> None:
        m = self.memory = memory
        self.origin, top = map(m.within_range, game._reward_bounds()[player].tolist())
        self.unit = top - self.origin or 1.0
        self.rewards = Rewards(game, player, self.origin, self.unit)
        self.warm_up = max(m.warm_up - m.visits, 0)  # The rounds that are left of it.
        self.aspiration = self.measured(m.aspiration)
        is_unknown = m.scaling == AUTO and not m.visits
        self.low = math.inf if is_unknown else self.measured(m.low)
        self.high = -math.inf if is_unknown else self.measured(m.high)
        self.largest_step = largest_step(m, top)

    def measured(self, reward: float) -> float:
        """A reward in this seat's measure."""
        return (reward - self.origin) / self.unit

    def update(
        self, reward: Floats, aspiration: Floats, low: Floats, high: Floats
    ) -> tuple[Floats, Floats]:
        """The step of the strategy toward the action, and the change of the aspiration."""
        m = self.memory
        if m.scaling == FIXED:
            reward = np.minimum(np.maximum(reward, low), high)
        elif m.scaling == AUTO:
            low, high = np.minimum(low, reward), np.maximum(high, reward)
        u, factor = self._scaled(reward, low, high)
        surplus, h = reward - aspiration, m.min_satisfaction
        phi = np.minimum(np.maximum(1.0 + factor * surplus / h, h), 1.0)
        nu = np.where(surplus < 0, m.falling_rate, m.aspiration_rate)
        return m.step_size * u * phi, nu * surplus

    def expected(
        self, aspiration: Floats, low: Floats, high: Floats, power: int = 1
    ) -> tuple[Floats, Floats]:
        """For each case, the means over the noise of what `update` gives, to this power."""
        if not self.rewards.noise:
            step, change = self.update(self.rewards.payoffs[:, None], aspiration, low, high)
            return step**power, change**power
        h, factor = self.memory.min_satisfaction, self._scaled(high, low, high)[1]
        kinks = [aspiration, *[low, high] * self.memory.is_scaled]
        if h < 1:
            kinks.append(aspiration - h * (1 - h) / np.maximum(factor, TINY))
        nodes, weights = self.rewards.nodes(np.array(kinks))
        step, change = self.update(nodes, aspiration, low, high)
        return (step**power * weights).sum(axis=0), (change**power * weights).sum(axis=0)

    def best_reward(self, plays: Floats) -> tuple[Floats, Floats]:
        """The mean and standard deviation of the aspiration after these plays of a warm-up."""
        m = self.memory
        floor, ceiling = (self.low, self.high) if m.scaling == FIXED else (-math.inf, math.inf)
        return self.rewards.extreme(1, plays, self.aspiration if m.visits else floor, ceiling)

    def range_after(self, plays: Floats) -> tuple[Floats, Floats]:
        """The mean ``(low, high)`` after these plays, and their larger standard deviation."""
        if self.memory.scaling != AUTO:
            none = np.zeros(plays.shape[1])
            return np.array([self.low + none, self.high + none]), none
        low, below = self.rewards.extreme(-1, plays, -self.low, math.inf)
        high, above = self.rewards.extreme(1, plays, self.high, math.inf)
        return np.array([-low, high]), np.maximum(below, above)

    def _scaled(self, reward: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats | float]:
        """The rule's ``u``, and what a surplus is multiplied by."""
        if not self.memory.is_scaled:
            return self.origin + self.unit * reward, self.unit
        width = np.where(high - low > _POINT, high - low, np.inf)
        return rescaled(1 - (high - reward) / width, 1 / width, 0.0, 1.0)  # type: ignore[arg-type, return-value]
