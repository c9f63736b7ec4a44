"""Aspiration-based perturbed learning automata."""

import math
from collections.abc import Sequence
from typing import Any

from numpy.random import Generator

from apla_marl.rules import (
    TINY,
    Mask,
    Outline,
    RewardRange,
    ScaledRule,
    as_strategy,
    constant,
    copy,
    draw,
    learned,
    parameter,
    pure,
    reinforce,
    toward,
)


class APLA(ScaledRule, name="apla"):
    """Aspiration-based perturbed learning automaton (Chasparis 2018, arXiv 1803.02751).

    It keeps a strategy ``x`` and an aspiration ``rho``. Each round it plays ``a`` from ``x``,
    or trembles and plays uniformly, gets the reward ``u``, and updates::

        x   += eps * u * phi(u - rho) * (e_a - x)     phi(y) = 1 if y >= 0 else max(h, 1 + y/h)
        rho += nu * (u - rho)

    Args:
        action_space: A discrete space, or the number of actions.
        step_size: eps. The rule needs ``u >= 0`` and ``eps * u < 1``.
        aspiration_rate: nu.
        tremble: lambda, the probability of a uniform action.
        min_satisfaction: h.
        aspiration_decay: Our extension: used for nu while ``u < rho``. None is the paper's rule.
        initial_strategy: Uniform if None.
        initial_aspiration: The paper leaves it open. If None, ``rho`` is the highest reward so
            far during the first ``ceil(1 / nu)`` rounds.
        reward_range: None takes rewards as they come. ``(low, high)`` maps that range onto
            [0.1, 1] and clips what is outside; ``"auto"`` uses the extremes seen so far.
        per_observation: Our extension: a strategy and an aspiration for each observation.
        discount: Our extension: ``u`` includes the next state's aspiration, times this.
        seed: Starts the agent's own random stream.
    """

    step_size: float = parameter(1e-4, "(0, inf)")
    aspiration_rate: float = parameter(1e-3, "(0, 1]")
    tremble: float = parameter(0.01, "[0, 1]")
    min_satisfaction: float = parameter(0.01, "(0, 1]")
    aspiration_decay: float | None = parameter(None, "(0, 1]")
    initial_strategy: Sequence[float] | None = parameter(None, as_strategy)
    initial_aspiration: float | None = parameter(None, "(-inf, inf)")
    reward_range: RewardRange = None

    warm_up: int = constant(0)  # In rounds.
    falling_rate: float = constant(0.0)  # nu, while the reward is below the aspiration.

    aspiration: float = learned(math.nan)  # In the rewards' own units; None until there is one.
    x: list[float] = learned(0.0, as_strategy)

    def choose(self, mask: Mask, rng: Generator) -> int:
        return draw(self.x, self.n, self.tremble, mask, rng)

    def update(self, action: int, reward: float, rng: Generator) -> None:
        is_warming_up = self.visits <= self.warm_up
        if is_warming_up and self.visits == 1:
            self.aspiration = reward
        u, surplus = reward, reward - self.aspiration
        if self.is_scaled:
            u, surplus = rescaled(u, surplus, self.low, self.high)

        h = self.min_satisfaction
        phi = 1.0 + surplus / h
        phi = h if phi < h else phi  # Compiled, these two take no branch; in Python, no call.
        phi = 1.0 if phi > 1.0 else phi
        reinforce(self.x, self.n, action, self.step_size * u * phi)

        if is_warming_up:
            self.aspiration = max(self.aspiration, reward)
        else:
            self.aspiration = toward(self.aspiration, reward, self.nu(reward))

    def nu(self, reward: float) -> float:
        """The rate at which the aspiration moves toward this reward."""
        return self.falling_rate if reward < self.aspiration else self.aspiration_rate

    def fill_strategy(self, mask: Mask, out: list[float]) -> None:
        copy(self.x, self.n, out)

    def state_value(self, mask: Mask) -> float:
        return 0.0 if math.isnan(self.aspiration) else self.aspiration

    def accepts(self, reward: float) -> bool:
        """Whether the update keeps the strategy on the simplex."""
        return (reward >= 0.0) & (self.step_size * reward < 1.0)

    def refusal(self, reward: float) -> str:
        if reward < 0:
            return f"reward {reward!r} is negative, which {self._schema.name} cannot reinforce"
        return (
            f"step_size * reward must be below 1, but step_size is {self.step_size!r} and the "
            f"reward is {reward!r}, so step_size is too large for rewards as they come"
        )

    def prepare(self) -> None:
        if self.is_scaled and self.step_size >= 1:
            raise ValueError(
                f"step_size must be a number in (0, 1) with a reward_range, not {self.step_size!r}"
            )
        self.falling_rate = self.aspiration_decay or self.aspiration_rate
        self.x = list(self.initial_strategy or [1.0 / self.n] * self.n)
        if self.initial_aspiration is None:
            self.warm_up = math.ceil(min(1 / self.aspiration_rate, 2**52))
        else:
            self.aspiration = self.initial_aspiration

    def settle(self, action: int, reward: float) -> None:
        """The paper's pure strategy state: all probability on the action, and its reward."""
        pure(self.x, self.n, action)
        self.aspiration = self.within_range(reward)
        self.visits = max(self.visits, self.warm_up, 1)

    def suited_to(self, game: Outline) -> dict[str, Any]:
        if self.is_scaled or game.rewards is None:
            return {}
        fits = all(self.accepts(reward / (1.0 - self.discount)) for reward in game.rewards)
        return {} if fits else {"reward_range": "auto"}


def rescaled(reward: float, surplus: float, low: float, high: float) -> tuple[float, float]:
    """The reward mapped from [low, high] onto [0.1, 1], and the surplus in the same units."""
    if high - low > TINY:  # Any less, and the factor could overflow.
        factor = 0.9 / (high - low)
        return 0.1 + factor * (reward - low), factor * surplus
    return 1.0, 0.0
