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
    uniform,
)


class PatientAPLA(Rule, name="patient_apla"):
    """Our extension: it keeps its action while the evidence says that this pays its aspiration.

    Rewards above and below the aspiration add up in a credit. Too much debt makes it leave, and
    only a credit too large for luck raises the aspiration fast. When all keep still, noise
    averages out; when one leaves, the others soon follow. The paper's theorems do not cover it.
    The steps are numbered as in docs/patient-apla.md.

    Args:
        action_space: A ``Discrete`` space, or the number of actions.
        horizon: The rounds that it has to learn in. Given by name, it takes the run's length.
        per_observation: Whether to keep a memory for each observation.
        discount: Above 0, it learns from ``reward + discount * value(next state)``.
        seed: Starts the agent's own random stream.
    """

    horizon: int = parameter(50_000, "[1, inf)")

    aspiration: float = learned(math.nan)  # None until there is one.
    x: list[float] = learned(0.0, as_strategy)
    held: int = learned(-1, "[-1, inf)")  # -1 while it holds no action.
    credit: float = learned(0.0)
    noise: float = learned(0.0, "[0, inf)")
    discontent: float = learned(0.0, "[0, 1]")  # The recent share of visits in debt.
    mean_reward: float = learned(0.0)
    last_reward: float = learned(0.0)
    new_state_value: float = learned(0.0, shared=True)

    def choose(self, mask: Mask, rng: Generator) -> int:
        fast, tau = self._rate(250.0), self.rounds / self.horizon
        if rng.random() < fast * fast:  # 1.
            return uniform(self.n, mask, rng)
        if self._can_hold(mask):
            return self.held
        return draw(self.x, self.n, 1.0 - tau * tau if tau < 1.0 else self.discontent, mask, rng)

    def update(self, action: int, reward: float, rng: Generator) -> None:
        fast, tau = self._rate(250.0), min(self.rounds / self.horizon, 1.0)
        if self.visits == 1:
            self.aspiration = self.mean_reward = reward

        if action == self.held:  # 2.
            self.noise = toward(self.noise, abs(reward - self.last_reward), fast)
        else:
            self.held, self.credit = action, 0.0
        patience = self.noise * math.sqrt(self._recent_visits() * tau) / 20.0

        surplus = reward - self.aspiration  # 3.
        excess = max(self.credit + surplus - 10.0 * patience, 0.0)
        self.credit = min(self.credit + surplus, 10.0 * patience)

        slow = self._rate(0.5 + 8.0 * tau * tau * tau)  # 4.
        self.aspiration += fast * excess + slow * (surplus - excess)

        if self.credit >= 2.0 * patience:  # 5.
            reinforce(self.x, self.n, action, self._rate(20.0))
        elif self.credit < -patience:
            self.held = -1

        self.discontent = toward(self.discontent, 1.0 if self.credit < 0.0 else 0.0, fast)  # 6.
        self.mean_reward, self.last_reward = toward(self.mean_reward, reward, fast), reward

    def state_value(self, mask: Mask) -> float:
        if self.visits == 0:
            return self.new_state_value
        # The aspiration alone takes luck for skill, and the mean blames a state for the search.
        return toward(self.mean_reward, self.aspiration, 0.25)

    def notice(self, reward: float) -> None:
        self.new_state_value = reward / (1.0 - self.discount)  # A constant would not shift along.

    def fill_strategy(self, mask: Mask, out: list[float]) -> None:
        if self._can_hold(mask):
            pure(out, self.n, self.held)
        else:
            copy(self.x, self.n, out)

    def prepare(self) -> None:
        self.x = [1.0 / self.n] * self.n

    def suited_to(self, game: Outline) -> dict[str, Any]:
        return {"horizon": game.rounds} if game.rounds else {}

    def _can_hold(self, mask: Mask) -> bool:
        return 0 <= self.held < self.n and allowed(mask, self.held)

    def _recent_visits(self) -> float:
        """m. It stops growing at the horizon, so that the rule can follow a game that changes."""
        return self.visits / max(self.rounds / self.horizon, 1.0)

    def _rate(self, k: float) -> float:
        return k / (self._recent_visits() + k)
