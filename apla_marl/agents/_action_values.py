"""Q-learning's rule, which plain and hysteretic Q-learning share."""

import math
import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from apla_marl._checks import real
from apla_marl.rules import (
    Mask,
    Rule,
    allowed,
    constant,
    fill,
    greedy,
    highest,
    learned,
    normalize,
    parameter,
    toward,
    uniform,
)


def _as_values(name: str, given: Any, actions: range) -> list[float]:
    if np.ndim(given) == 0:
        return [real(name, given)] * len(actions)
    if len(given) != len(actions):
        raise ValueError(
            f"{name} must be one number, or one for each of the {len(actions)} actions, not "
            f"{reprlib.repr(given)}"
        )
    return [real(name, value) for value in given]


class ActionValues(Rule):
    """Moves an action's value toward what it paid, at one rate upward and another downward."""

    learning_rate: float = parameter(0.1, "(0, 1]")
    bad_news_rate: float = parameter(0.001, "[0, 1]")
    discount: float = 0.0
    exploration: float = parameter(1.0, "[0, 1]")
    exploration_decay: float = parameter(1e-3, "[0, 1]")
    min_exploration: float = parameter(0.01, "[0, 1]")
    temperature: float | None = parameter(None, "(0, inf)")
    initial_value: float | Sequence[float] | None = parameter(None, _as_values)

    starts_from_reward: bool = constant(True)
    heat: float = constant(0.0)  # The temperature, or 0 for epsilon-greedy play.

    low: float = learned(0.0, shared=True)  # The extremes of the rewards.
    high: float = learned(0.0, shared=True)
    first_value: float = learned(0.0, shared=True, saved_as="initial_value")
    epsilon: float = learned(1.0, "[0, 1]", shared=True, saved_as="exploration")
    q: list[float] = learned(0.0, saved_as="values")

    @property
    def values(self) -> NDArray[np.float64]:
        """A copy of the action values in the current state."""
        return np.array(self._up_to_date().q)

    def choose(self, mask: Mask, rng: Generator) -> int:
        self._start_values()
        if self.heat == 0.0 and rng.random() < self.epsilon:
            return uniform(self.n, mask, rng)
        chosen = greedy(self.q, self.n, mask, rng)
        if self.heat > 0.0:
            top, total = self.q[chosen], 0.0
            for action in range(self.n):  # One pass: each action takes over with its share so far.
                weight = self._weight(action, top) if allowed(mask, action) else 0.0
                total += weight
                if rng.random() * total < weight:
                    chosen = action
        return chosen

    def update(self, action: int, reward: float, rng: Generator) -> None:
        rate = self.learning_rate if reward >= self.q[action] else self.bad_news_rate
        self.q[action] = toward(self.q[action], reward, rate)

    def notice(self, reward: float) -> None:
        if self.rounds == 1:
            self.low = self.high = reward
            if self.starts_from_reward:
                self.first_value = reward / (1.0 - self.discount)
        self._start_values()
        self.low, self.high = min(self.low, reward), max(self.high, reward)
        self.epsilon = toward(self.epsilon, self.min_exploration, self.exploration_decay)

    def state_value(self, mask: Mask) -> float:
        self._start_values()
        return highest(self.q, self.n, mask)

    def fill_strategy(self, mask: Mask, out: list[float]) -> None:
        top = highest(self.q, self.n, mask)
        for action in range(self.n):
            out[action] = self._weight(action, top) if allowed(mask, action) else 0.0
        normalize(out, self.n, out)

    def prepare(self) -> None:
        self.heat, self.epsilon = self.temperature or 0.0, self.exploration
        self.min_exploration = min(self.min_exploration, self.exploration)
        if isinstance(self.initial_value, list):
            self.starts_from_reward, self.q = False, self.initial_value[:]
            self.first_value = self.q[0]

    def settle(self, action: int, reward: float) -> None:
        worth, span = reward / (1 - self.discount), (self.high - self.low) or 1.0
        self.q = [worth - span * (other != action) for other in range(self.n)]
        self.epsilon = self.min_exploration

    def _start_values(self) -> None:
        if self.visits == 0 and self.starts_from_reward:
            fill(self.q, self.n, self.first_value)

    def _weight(self, action: int, top: float) -> float:
        if self.heat == 0.0:
            return 1.0 if self.q[action] == top else 0.0
        span = self.high - self.low
        return math.exp((self.q[action] - top) / span / self.heat) if span > 0.0 else 1.0

    def _stop_exploring(self) -> None:
        object.__setattr__(self, "heat", 0.0)  # In a user's subclass, constants are guarded.

    def _know_range(self, low: float, high: float) -> None:
        self.low, self.high = low, high
