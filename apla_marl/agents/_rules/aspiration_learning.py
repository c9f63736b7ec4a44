"""Aspiration learning."""

import math

from numpy.random import Generator

from apla_marl.agents._baseline import CONTENT, Baseline
from apla_marl.rules import (
    Mask,
    ScaledRule,
    constant,
    learned,
    parameter,
    toward,
    uniform_other,
)


class AspirationLearning(Baseline, ScaledRule, name="aspiration_learning"):
    """Aspiration learning (Chasparis, Arapostathis and Shamma 2013).

    It keeps its action if ``u >= rho``, and otherwise with probability
    ``max(min_inertia, 1 + sensitivity * (u - rho))``, or else switches uniformly to another.
    Then ``rho += aspiration_rate * (u - rho)``, and with probability `tremble` it adds uniform
    noise of up to `tremble_size` either way, clipped to the reward range widened by that size.
    ``u - rho`` and `tremble_size` are in units of the reward range.

    Our addition: it plays uniformly for `warm_up` rounds, and ``rho`` starts at the range's top.
    It seeks efficient profiles, and may prefer one to an equilibrium that pays everyone less.
    """

    aspiration_rate: float = parameter(0.005, "(0, 1]")
    tremble: float = parameter(0.001, "[0, 1]")
    tremble_size: float = parameter(0.02, "[0, inf)")
    min_inertia: float = parameter(0.1, "(0, 1)")
    sensitivity: float = parameter(1.0, "(0, inf)")
    warm_up: int = parameter(200, "[1, inf)")

    exploration: float = constant(0.0)

    aspiration: float = learned(math.nan)  # In the rewards' own units; None until there is one.

    def update(self, action: int, reward: float, rng: Generator) -> None:
        if self.visits <= self.warm_up:
            self.aspiration = self.high
            return
        self.mood, self.action = CONTENT, action
        if reward < self.aspiration:
            inertia = 1.0 + self.sensitivity * self.share_of_range(reward - self.aspiration)
            if rng.random() >= max(self.min_inertia, inertia):
                self.action = uniform_other(self.n, action, rng)
        self.aspiration = toward(self.aspiration, reward, self.aspiration_rate)
        if rng.random() < self.tremble:
            size = self.tremble_size * (self.high - self.low)
            shaken = self.aspiration + size * (2.0 * rng.random() - 1.0)
            self.aspiration = min(max(shaken, self.low - size), self.high + size)

    def state_value(self, mask: Mask) -> float:
        return self.aspiration if self.visits else 0.0

    def settle(self, action: int, reward: float) -> None:
        self.adopt(action, reward)
        self.aspiration, self.visits = reward, max(self.visits, self.warm_up)
