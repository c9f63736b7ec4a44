"""The frequency maximum Q-value heuristic."""

import math

from numpy.random import Generator

from apla_marl.agents._boltzmann import boltzmann, fill_greedy
from apla_marl.rules import Mask, Rule, fill, highest, learned, parameter, toward


class FMQ(Rule, name="fmq"):
    """Frequency maximum Q-value (Kapetanakis and Kudenko 2002), for teams in repeated games.

    It learns ``Q[a] += learning_rate * (u - Q[a])``, and plays by the Boltzmann distribution on
    ``Q[a] + weight * f[a] * best[a]``. There ``best[a]`` is the highest reward of ``a``, and
    ``f[a]`` the share of its plays that paid exactly that, which under continuous noise fades to
    nothing. In round ``t`` the temperature is
    ``temperature * exp(-temperature_decay * t) + min_temperature``.

    Our additions free it of the rewards' scale. Temperatures are in units of `reward_unit`, by
    default the range of the rewards so far. ``best`` is counted from `reward_origin`, where ``Q``
    starts too; by default that is the mean reward so far. The source has 1 and 0, and one state.
    """

    learning_rate: float = parameter(0.1, "(0, 1]")
    weight: float = parameter(10.0, "[0, 1e6]")
    temperature: float = parameter(10.0, "[0, inf)")
    temperature_decay: float = parameter(1e-3, "[0, inf)")
    min_temperature: float = parameter(0.02, "[0, inf)")
    reward_unit: float | None = parameter(None, "(0, inf)")
    reward_origin: float | None = parameter(None, "[-1e300, 1e300]")

    low: float = learned(0.0, shared=True)  # The extremes of the rewards.
    high: float = learned(0.0, shared=True)
    origin: float = learned(0.0)
    q: list[float] = learned(0.0)
    best: list[float] = learned(0.0)
    plays: list[float] = learned(0.0)
    best_plays: list[float] = learned(0.0)
    scores: list[float] = learned(0.0)

    def choose(self, mask: Mask, rng: Generator) -> int:
        heat = self.temperature * math.exp(-self.temperature_decay * self.rounds)
        unit = self.high - self.low if self.reward_unit is None else self.reward_unit
        return boltzmann(self.scores, self.n, (heat + self.min_temperature) * unit, mask, rng)

    def update(self, action: int, reward: float, rng: Generator) -> None:
        if self.reward_origin is None:
            self.origin = toward(self.origin, reward, 1.0 / self.visits)
        if self.visits == 1:
            fill(self.q, self.n, self.origin)
        self.q[action] = toward(self.q[action], reward, self.learning_rate)
        if self.plays[action] == 0.0 or reward > self.best[action]:
            self.best[action], self.best_plays[action] = reward, 0.0
        self.plays[action] += 1.0
        if reward == self.best[action]:
            self.best_plays[action] += 1.0
        for own in range(self.n):
            share = self.best_plays[own] / max(self.plays[own], 1.0)
            self.scores[own] = self.q[own] + self.weight * share * (self.best[own] - self.origin)

    def notice(self, reward: float) -> None:
        self.low = reward if self.rounds == 1 else min(self.low, reward)
        self.high = reward if self.rounds == 1 else max(self.high, reward)

    def state_value(self, mask: Mask) -> float:
        return highest(self.q, self.n, mask)

    def fill_strategy(self, mask: Mask, out: list[float]) -> None:
        fill_greedy(self.scores, self.n, mask, out)

    def prepare(self) -> None:
        self.origin = self.reward_origin or 0.0
