"""Exponential weights for exploration and exploitation."""

import math
from dataclasses import dataclass
from typing import Final

from numpy.random import Generator

from apla_marl._checks import real
from apla_marl.agents._learner import Learner
from apla_marl.agents._memory import (
    Memory,
    RewardRange,
    Rule,
    scale_fields,
    share_of_range,
    take_in,
)
from apla_marl.agents._rules.apla import strategy
from apla_marl.agents._spaces import ActionSpace, Mask
from apla_marl.agents._steps import TINY, draw, highest, normalize, pure, trembled

_STRETCH = 1.02  # Holding gamma for a while lets most rounds change one weight, not all.


@dataclass(slots=True, kw_only=True)
class Weights(Memory):
    is_anytime: Final[bool]
    gamma: float
    next_revision: float = 0.0
    gains: list[float]
    x: list[float]

    def settle(self, action: int, reward: float) -> None:
        Memory.settle(self, action, reward)
        self.x = pure(self.n, action)
        self.gains = [p * 10 * self.n / self.gamma for p in self.x]


def act(m: Weights, mask: Mask, rng: Generator) -> int:
    return draw(m.x, m.n, m.gamma, mask, rng)


def learn(m: Weights, action: int, reward: float, rng: Generator) -> int:
    reward, status = take_in(m, reward)
    gain = share_of_range(m, reward - m.low) / trembled(m.x[action], m.n, m.gamma)
    m.gains[action] += gain
    # A weight at the floor has lost its true size, which only the gains still know.
    if m.rounds >= m.next_revision or m.x[action] <= TINY:
        _revise(m)
    else:
        m.x[action] *= math.exp(m.gamma * gain / m.n)
    normalize(m.x, m.n, m.x)
    for other in range(m.n):
        m.x[other] = max(m.x[other], TINY)
    return status


def _revise(m: Weights) -> None:
    if m.rounds >= m.next_revision:
        m.next_revision = m.rounds * _STRETCH
        if m.is_anytime and m.n > 1:
            m.gamma = min(1.0, math.sqrt(m.n * math.log(m.n) / ((math.e - 1.0) * m.rounds)))
    top = highest(m.gains, m.n)
    for action in range(m.n):
        m.x[action] = math.exp(m.gamma * (m.gains[action] - top) / m.n)


class Exp3(Learner, name="exp3", rule=Rule(act, learn, strategy)):
    """Exp3 (Auer, Cesa-Bianchi, Freund and Schapire 2002), a no-regret bandit rule.

    With ``K`` actions it plays ``p = (1 - gamma) * softmax(gamma * G / K) + gamma / K``, and adds
    ``u / p[a]`` to the gain ``G[a]`` of the action played, with ``u`` mapped onto [0, 1].
    `exploration` is gamma. If it is None, gamma is ``sqrt(K ln K / ((e - 1) t))``, at most 1 and
    revised whenever ``t`` has grown by 2%, so that regret is sublinear without a known horizon.
    ``p`` takes no account of action masks.
    """

    def __init__(
        self,
        action_space: ActionSpace,
        *,
        exploration: float | None = None,
        reward_range: RewardRange = "auto",
        seed: int | None = None,
    ) -> None:
        super().__init__(action_space, seed)
        n = len(self._actions)
        self._memory = Weights(
            n=n,
            **scale_fields(reward_range),
            is_anytime=exploration is None,
            gamma=1.0 if exploration is None else real("exploration", exploration, "(0, 1]"),
            gains=[0.0] * n,
            x=[1 / n] * n,
        )
