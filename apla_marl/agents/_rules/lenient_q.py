"""Lenient Q-learning."""

import math

from numpy.random import Generator

from apla_marl.agents._boltzmann import boltzmann, fill_greedy
from apla_marl.rules import Mask, Rule, allowed, fill, highest, learned, parameter, toward


class LenientQ(Rule, name="lenient_q"):
    """Lenient multiagent reinforcement learning 2, or LMRL2 (Wei and Luke 2016), for teams.

    Each action has a temperature ``T[a]``, from `temperature`. It tries every action once, and
    takes that target for ``Q[a]``; until then the state is worth 0. It then plays by the Boltzmann
    distribution at ``moderation * mean(T)``, and greedily once ``mean(T) < min_temperature``.
    ``Q[a]`` moves toward a target at `learning_rate`, but toward a lower one only with probability
    ``1 - exp(-1 / (leniency * T[a]))``. Then, with ``T'`` those of the next state::

        T[a] = cooling * ((1 - diffusion) * T[a] + diffusion * mean(T'))

    After a termination, or without a `discount`, that is ``T[a] *= cooling``. In the source
    `moderation`, `leniency`, `cooling` and `diffusion` are omega, theta, delta and tau.

    Our additions: means are over the allowed actions, and `moderation` is in units of
    `reward_unit`, by default the range of the rewards so far. The defaults of `moderation` and
    `leniency` are ours too. The source has 1 for all three.
    """

    learning_rate: float = parameter(0.1, "(0, 1]")
    leniency: float = parameter(10.0, "[0, inf)")
    moderation: float = parameter(0.3, "(0, inf)")
    temperature: float = parameter(50.0, "(0, 1e100]")
    min_temperature: float = parameter(2.0, "[0, inf)")
    cooling: float = parameter(0.995, "(0, 1]")
    diffusion: float = parameter(0.1, "[0, 1]")
    reward_unit: float | None = parameter(None, "(0, inf)")

    low: float = learned(0.0, shared=True)  # The extremes of the rewards.
    high: float = learned(0.0, shared=True)
    next_heat: float = learned(-1.0, shared=True)  # mean(T'), or -1 if no state follows.
    q: list[float] = learned(math.inf)  # Infinite until it is tried.
    heat: list[float] = learned(0.0)

    def choose(self, mask: Mask, rng: Generator) -> int:
        heat = self._mean_heat(mask)
        if heat < self.min_temperature or highest(self.q, self.n, mask) == math.inf:
            heat = 0.0
        unit = self.high - self.low if self.reward_unit is None else self.reward_unit
        return boltzmann(self.q, self.n, self.moderation * heat * unit, mask, rng)

    def update(self, action: int, reward: float, rng: Generator) -> None:
        value, heat = self.q[action], self.heat[action]
        if value == math.inf:
            self.q[action] = reward
        elif reward >= value or not self._forgives(heat, rng):
            self.q[action] = toward(value, reward, self.learning_rate)
        if self.next_heat >= 0.0:
            heat = toward(heat, self.next_heat, self.diffusion)
        self.heat[action] = toward(heat, 0.0, 1.0 - self.cooling)

    def notice(self, reward: float) -> None:
        self.low = reward if self.rounds == 1 else min(self.low, reward)
        self.high = reward if self.rounds == 1 else max(self.high, reward)
        self.next_heat = -1.0

    def state_value(self, mask: Mask) -> float:
        self.next_heat = self._mean_heat(mask)  # For the update of the state before this one.
        top = highest(self.q, self.n, mask)
        return 0.0 if top == math.inf else top

    def fill_strategy(self, mask: Mask, out: list[float]) -> None:
        fill_greedy(self.q, self.n, mask, out)

    def prepare(self) -> None:
        fill(self.heat, self.n, self.temperature)

    def _forgives(self, heat: float, rng: Generator) -> bool:
        patience = self.leniency * heat
        return patience > 0.0 and rng.random() < math.exp(-1.0 / patience)

    def _mean_heat(self, mask: Mask) -> float:
        total = count = 0.0
        for action in range(self.n):
            if allowed(mask, action):
                total, count = total + self.heat[action], count + 1.0
        return total / count
