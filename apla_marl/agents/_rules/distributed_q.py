"""Distributed Q-learning."""

import math

from numpy.random import Generator

from apla_marl.agents._baseline import as_action
from apla_marl.agents._boltzmann import fill_greedy
from apla_marl.rules import (
    Mask,
    Rule,
    allowed,
    greedy,
    highest,
    learned,
    parameter,
    toward,
    uniform,
)


class DistributedQ(Rule, name="distributed_q"):
    """Distributed Q-learning (Lauer and Riedmiller 2000), for teams in games without chance.

    Values only rise, ``Q[a] = max(Q[a], u + discount * max(Q'))``, and the policy moves to ``a``
    only when that raises ``max(Q)``. So a team keeps the first best profile that it has found.
    It takes luck for skill. It explores as `QLearning` does, by the same three parameters.

    The source starts from 0, and needs rewards of at least 0. Our addition lifts that: an action's
    first target is always taken, and with a `discount` values are counted from the worth of the
    most negative reward so far, if paid for ever. When that falls, they all fall with it.
    """

    exploration: float = parameter(1.0, "[0, 1]")
    exploration_decay: float = parameter(1e-3, "[0, 1]")
    min_exploration: float = parameter(0.01, "[0, 1]")

    epsilon: float = learned(1.0, "[0, 1]", shared=True)
    floor: float = learned(0.0, shared=True)
    q: list[float] = learned(-math.inf)  # Above the floor.
    action: int = learned(0, as_action)

    def choose(self, mask: Mask, rng: Generator) -> int:
        if rng.random() < self.epsilon:
            return uniform(self.n, mask, rng)
        if self.visits and allowed(mask, self.action):
            return self.action
        return greedy(self.q, self.n, mask, rng)

    def update(self, action: int, reward: float, rng: Generator) -> None:
        value = reward - self.floor
        if self.visits == 1 or value > self.q[self.action]:
            self.action = action
        self.q[action] = max(self.q[action], value)

    def notice(self, reward: float) -> None:
        self.epsilon = toward(self.epsilon, self.min_exploration, self.exploration_decay)
        if self.discount:  # A value that starts too high would stay so for ever.
            self.floor = min(self.floor, reward / (1.0 - self.discount))

    def state_value(self, mask: Mask) -> float:
        return self.floor + max(highest(self.q, self.n, mask), 0.0)

    def fill_strategy(self, mask: Mask, out: list[float]) -> None:
        if self.visits and allowed(mask, self.action):
            out[self.action] = 1.0
        else:
            fill_greedy(self.q, self.n, mask, out)

    def prepare(self) -> None:
        self.epsilon = self.exploration
        self.min_exploration = min(self.min_exploration, self.exploration)
