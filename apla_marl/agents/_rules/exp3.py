"""Exponential weights for exploration and exploitation."""

import math

from numpy.random import Generator

from apla_marl.rules import (
    Mask,
    ScaledRule,
    draw,
    fill,
    highest,
    learned,
    normalize,
    parameter,
)

_STRETCH = 1.02  # Holding gamma for a while lets most rounds change one weight, not all.
_MAX_EXPONENT = 200.0  # Keeps the weights clear of overflow, and of slow denormal numbers.


class Exp3(ScaledRule, name="exp3"):
    """Exp3 (Auer, Cesa-Bianchi, Freund and Schapire 2002), a no-regret bandit rule.

    With ``K`` actions it plays ``p = (1 - gamma) * softmax(gamma * G / K) + gamma / K``, and adds
    ``u / p[a]`` to the gain ``G[a]`` of the action played, with ``u`` mapped onto [0, 1].
    `exploration` is gamma. If it is None, gamma is ``sqrt(K ln K / ((e - 1) t))``, at most 1 and
    revised whenever ``t`` has grown by 2%, so that regret is sublinear without a known horizon.
    ``p`` takes no account of action masks.
    """

    exploration: float | None = parameter(None, "(0, 1]")

    gamma: float = learned(1.0, "(0, 1]")
    rate: float = learned(1.0, "(0, 1]")  # gamma / K: the learning rate, and the least chance.
    next_revision: float = learned(0.0)
    offset: float = learned(0.0)  # The gain whose weight is 1.
    total: float = learned(0.0)
    gains: list[float] = learned(0.0)
    weights: list[float] = learned(1.0)  # Normalizing would take a pass over them each round.

    def choose(self, mask: Mask, rng: Generator) -> int:
        if mask is not None:
            return draw(self.weights, self.n, self.gamma, mask, rng)
        point, action = rng.random() * self.total, 0
        for other in range(self.n - 1):
            point -= self._chance_times_total(other)
            action += point >= 0.0
        return action

    def update(self, action: int, reward: float, rng: Generator) -> None:
        u = self.share_of_range(reward - self.low)
        self.gains[action] += u * (self.total / self._chance_times_total(action))
        exponent = self.rate * (self.gains[action] - self.offset)
        if self.rounds >= self.next_revision:
            self._revise_gamma()
            self._weigh_all()
        elif exponent > _MAX_EXPONENT:
            self._weigh_all()
        elif exponent > -_MAX_EXPONENT:
            weight = math.exp(exponent)
            self.total += weight - self.weights[action]
            self.weights[action] = weight

    def fill_strategy(self, mask: Mask, out: list[float]) -> None:
        normalize(self.weights, self.n, out)

    def prepare(self) -> None:
        self.gamma = self.exploration or 1.0
        self.rate, self.total = self.gamma / self.n, float(self.n)

    def settle(self, action: int, reward: float) -> None:
        fill(self.gains, self.n, 0.0)
        self.gains[action] = 10 / self.rate
        self._weigh_all()

    def _chance_times_total(self, action: int) -> float:
        return (1.0 - self.gamma) * self.weights[action] + self.rate * self.total

    def _revise_gamma(self) -> None:
        n, self.next_revision = self.n, self.rounds * _STRETCH
        if self.exploration is None and n > 1:
            self.gamma = min(1.0, math.sqrt(n * math.log(n) / ((math.e - 1.0) * self.rounds)))
            self.rate = self.gamma / n

    def _weigh_all(self) -> None:
        self.offset, self.total = highest(self.gains, self.n, None), 0.0
        for action in range(self.n):
            exponent = max(self.rate * (self.gains[action] - self.offset), -_MAX_EXPONENT)
            self.weights[action] = math.exp(exponent)
            self.total += self.weights[action]
