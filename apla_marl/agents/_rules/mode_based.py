"""Mode-based learning of Pareto-optimal profiles."""

import math
from typing import Any

from numpy.random import Generator

from apla_marl.agents._baseline import CONTENT, DISCONTENT, Baseline
from apla_marl.rules import (
    Outline,
    ScaledRule,
    constant,
    parameter,
)

_TOP = 0.99  # The rule needs rewards in [0, 1).


class ModeBased(Baseline, ScaledRule, name="mode_based"):
    """Mode-based learning (Marden, Young and Pao 2014): it seeks welfare, not equilibrium.

    Write eps for `perturbation`, and map the reward onto ``u`` in [0, 0.99]. When content, it
    plays any action, the usual one included, with probability ``eps**exponent``, and stays content
    while its action and its reward, within `tolerance`, are unchanged. When discontent, it plays
    uniformly. After any change, and when discontent, it adopts the action and the reward, and is
    content with probability ``eps**(1 - u)``.

    A smaller eps favours the welfare optimum more, but takes longer to settle. A run of fewer than
    ``eps**-exponent`` rounds mostly stays where it first settled, so average over runs. Under
    noise, set `tolerance` to the noise's full width, or it is never content for long.

    `exponent` should be at least the number of players, and all should have the same
    `reward_range`, or they seek the highest sum of differently scaled rewards. Where the agent is
    given by name, both are set so. Our addition: it stays discontent for `warm_up` rounds.
    """

    perturbation: float = parameter(3e-4, "(0, 1)")
    exponent: float = parameter(2, "(0, inf)")
    tolerance: float = parameter(0.0, "[0, inf)")
    warm_up: int = parameter(200, "[0, inf)")

    exploration: float = constant(0.0)
    log_perturbation: float = constant(0.0)  # A power costs twice as much as an exponential.

    def update(self, action: int, reward: float, rng: Generator) -> None:
        unchanged = action == self.action and abs(reward - self.value) <= self.tolerance
        if self.visits > self.warm_up and not (self.mood == CONTENT and unchanged):
            self.adopt(action, reward)
            u = _TOP * self.share_of_range(reward - self.low)
            if rng.random() >= math.exp(self.log_perturbation * (1.0 - u)):
                self.mood = DISCONTENT

    def prepare(self) -> None:
        self.exploration = self.perturbation**self.exponent
        self.log_perturbation = math.log(self.perturbation)

    def settle(self, action: int, reward: float) -> None:
        self.adopt(action, reward)
        self.visits = max(self.visits, self.warm_up)

    def suited_to(self, game: Outline) -> dict[str, Any]:
        changes: dict[str, Any] = {"exponent": game.players} if game.players > self.exponent else {}
        if game.common_range is not None:
            low, high = game.common_range
            reach = 1.0 / (1.0 - self.discount)  # Values start at 0, and add up the rewards.
            changes["reward_range"] = min(low, low * reach), max(high, high * reach)
        return changes
