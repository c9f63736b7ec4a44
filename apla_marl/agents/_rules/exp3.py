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
from apla_marl.agents._spaces import ActionSpace, Mask
from apla_marl.agents._steps import draw, highest, normalize, pure

_STRETCH = 1.02  # Holding gamma for a while lets most rounds change one weight, not all.
_MAX_EXPONENT = 200.0  # Keeps the weights clear of overflow, and of slow denormal numbers.


@dataclass(slots=True, kw_only=True)
class Weights(Memory):
    is_anytime: Final[bool]
    gamma: float
    rate: float  # gamma / K: both the learning rate and the least chance of an action.
    next_revision: float = 0.0
    offset: float = 0.0  # The gain whose weight is 1.
    total: float
    gains: list[float]
    weights: list[float]  # Not normalized, which would take a pass over all of them each round.

    def settle(self, action: int, reward: float) -> None:
        Memory.settle(self, action, reward)
        self.gains = [p * 10 / self.rate for p in pure(self.n, action)]
        _weigh_all(self)


def act(m: Weights, mask: Mask, rng: Generator) -> int:
    if mask is not None:
        return draw(m.weights, m.n, m.gamma, mask, rng)
    point, action = rng.random() * m.total, 0
    for other in range(m.n - 1):
        point -= _chance_times_total(m, other)
        action += point >= 0.0
    return action


def learn(m: Weights, action: int, reward: float, rng: Generator) -> int:
    reward, status = take_in(m, reward)
    u = share_of_range(m, reward - m.low)
    m.gains[action] += u * (m.total / _chance_times_total(m, action))
    exponent = m.rate * (m.gains[action] - m.offset)
    if m.rounds >= m.next_revision:
        _revise_gamma(m)
        _weigh_all(m)
    elif exponent > _MAX_EXPONENT:
        _weigh_all(m)
    elif exponent > -_MAX_EXPONENT:
        weight = math.exp(exponent)
        m.total += weight - m.weights[action]
        m.weights[action] = weight
    return status


def _chance_times_total(m: Weights, action: int) -> float:
    return (1.0 - m.gamma) * m.weights[action] + m.rate * m.total


def _revise_gamma(m: Weights) -> None:
    m.next_revision = m.rounds * _STRETCH
    if m.is_anytime and m.n > 1:
        m.gamma = min(1.0, math.sqrt(m.n * math.log(m.n) / ((math.e - 1.0) * m.rounds)))
        m.rate = m.gamma / m.n


def _weigh_all(m: Weights) -> None:
    m.offset, m.total = highest(m.gains, m.n), 0.0
    for action in range(m.n):
        m.weights[action] = math.exp(max(m.rate * (m.gains[action] - m.offset), -_MAX_EXPONENT))
        m.total += m.weights[action]


def strategy(m: Weights, out: list[float]) -> None:
    normalize(m.weights, m.n, out)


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
        gamma = 1.0 if exploration is None else real("exploration", exploration, "(0, 1]")
        self._memory = Weights(
            n=n,
            **scale_fields(reward_range),
            is_anytime=exploration is None,
            gamma=gamma,
            rate=gamma / n,
            total=float(n),
            gains=[0.0] * n,
            weights=[1.0] * n,
        )
