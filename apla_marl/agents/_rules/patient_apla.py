"""APLA that keeps its action while the evidence says that it pays its aspiration."""

import math
from typing import Any

from numpy.random import Generator

from apla_marl.rules import (
    Mask,
    Outline,
    Rule,
    allowed,
    as_strategy,
    copy,
    draw,
    learned,
    parameter,
    pure,
    reinforce,
    toward,
)


class PatientAPLA(Rule, name="patient_apla"):
    """Our extension: it keeps its action while the evidence says that this pays its aspiration.

    When all keep still, noise averages out; when one leaves, the others soon follow. The paper's
    theorems do not cover it.

    Args:
        action_space: A ``Discrete`` space, or the number of actions.
        horizon: The rounds that it has to learn in. Given by name, it takes the run's length.
        per_observation: Whether to keep a memory for each observation.
        discount: Above 0, a reward includes the next state's aspiration, times this.
        seed: Starts the agent's own random stream.
    """

    horizon: int = parameter(50_000, "[1, inf)")

    aspiration: float = learned(math.nan)  # None until there is one.
    x: list[float] = learned(0.0, as_strategy)
    held: int = learned(-1, "[-1, inf)")  # -1 while the next action is to be drawn.
    credit: float = learned(0.0)
    noise: float = learned(0.0, "[0, inf)")
    last_action: int = learned(-1, "[-1, inf)")
    last_reward: float = learned(0.0)
    last_round: int = learned(0, "[0, inf)")

    def choose(self, mask: Mask, rng: Generator) -> int:
        if 0 <= self.held < self.n and allowed(mask, self.held):
            return self.held
        return draw(self.x, self.n, math.exp(-2.7 * self.rounds / self.horizon), mask, rng)

    def update(self, action: int, reward: float, rng: Generator) -> None:
        tau, dt = self.rounds / self.horizon, (self.rounds - self.last_round) / self.horizon
        if self.visits == 1:
            self.aspiration = reward
        if action == self.last_action:
            rate = min(1.0, max(200.0 * dt, 1.0 / self.visits))
            self.noise = toward(self.noise, abs(reward - self.last_reward), rate)
        self.held = self.last_action = action
        self.last_reward, self.last_round = reward, self.rounds

        self.credit = min(self.credit + (reward - self.aspiration), 100.0 * self.noise)
        is_satisfied = self.credit >= 0.0
        if tau < 1 / 3:
            self.aspiration = max(self.aspiration, reward)
        else:
            rate = min(1.0, (14.0 if is_satisfied else 4.5) * dt)
            self.aspiration = toward(self.aspiration, reward, rate)
        if is_satisfied:
            reinforce(self.x, self.n, action, min(1.0, 4.0 * dt))
        if self.credit < -self.noise or rng.random() < 0.1 * math.exp(-25.0 * tau):
            self.credit, self.held = 0.0, -1

    def fill_strategy(self, mask: Mask, out: list[float]) -> None:
        if 0 <= self.held < self.n and allowed(mask, self.held):
            pure(out, self.n, self.held)
        else:
            copy(self.x, self.n, out)

    def state_value(self, mask: Mask) -> float:
        return 0.0 if math.isnan(self.aspiration) else self.aspiration

    def prepare(self) -> None:
        self.x = [1.0 / self.n] * self.n

    def suited_to(self, game: Outline) -> dict[str, Any]:
        return {"horizon": game.rounds} if game.rounds else {}
