"""Aspiration learning."""

from dataclasses import dataclass
from typing import Final

from numpy.random import Generator

from apla_marl._checks import real, whole
from apla_marl.agents._baseline import CONTENT, Baseline, act, strategy
from apla_marl.agents._learner import Learner
from apla_marl.agents._memory import RewardRange, Rule, scale_fields, share_of_range, take_in
from apla_marl.agents._spaces import ActionSpace
from apla_marl.agents._steps import toward, uniform_other


@dataclass(slots=True, kw_only=True)
class Aspirant(Baseline):
    aspiration_rate: Final[float]
    tremble: Final[float]
    tremble_size: Final[float]
    min_inertia: Final[float]
    sensitivity: Final[float]
    warm_up: Final[float]
    aspiration: float = 0.0

    def settle(self, action: int, reward: float) -> None:
        Baseline.settle(self, action, reward)
        self.aspiration, self.rounds = reward, max(self.rounds, self.warm_up)


def learn(m: Aspirant, action: int, reward: float, rng: Generator) -> int:
    reward, status = take_in(m, reward)
    if m.rounds <= m.warm_up:
        m.aspiration = m.high
        return status
    m.mood, m.action = CONTENT, action
    if reward < m.aspiration:
        inertia = 1.0 + m.sensitivity * share_of_range(m, reward - m.aspiration)
        if rng.random() >= max(m.min_inertia, inertia):
            m.action = uniform_other(m.n, action, rng)
    m.aspiration = toward(m.aspiration, reward, m.aspiration_rate)
    if rng.random() < m.tremble:
        size = m.tremble_size * (m.high - m.low)
        shaken = m.aspiration + size * (2.0 * rng.random() - 1.0)
        m.aspiration = min(max(shaken, m.low - size), m.high + size)
    return status


class AspirationLearning(Learner, name="aspiration_learning", rule=Rule(act, learn, strategy)):
    """Aspiration learning (Chasparis, Arapostathis and Shamma 2013).

    It keeps its action if ``u >= rho``, and otherwise with probability
    ``max(min_inertia, 1 + sensitivity * (u - rho))``, or else switches uniformly to another.
    Then ``rho += aspiration_rate * (u - rho)``, and with probability `tremble` it adds uniform
    noise of up to `tremble_size` either way, clipped to the reward range widened by that size.
    ``u - rho`` and `tremble_size` are in units of the reward range.

    Our addition: it plays uniformly for `warm_up` rounds, and ``rho`` starts at the range's top.
    It seeks efficient profiles, and may prefer one to an equilibrium that pays everyone less.
    """

    _memory: Aspirant

    def __init__(
        self,
        action_space: ActionSpace,
        *,
        aspiration_rate: float = 0.005,
        tremble: float = 0.001,
        tremble_size: float = 0.02,
        min_inertia: float = 0.1,
        sensitivity: float = 1.0,
        warm_up: int = 200,
        reward_range: RewardRange = "auto",
        seed: int | None = None,
    ) -> None:
        super().__init__(action_space, seed)
        self._memory = Aspirant(
            n=len(self._actions),
            **scale_fields(reward_range),
            exploration=0.0,
            aspiration_rate=real("aspiration_rate", aspiration_rate, "(0, 1]"),
            tremble=real("tremble", tremble, "[0, 1]"),
            tremble_size=real("tremble_size", tremble_size, "[0, inf)"),
            min_inertia=real("min_inertia", min_inertia, "(0, 1)"),
            sensitivity=real("sensitivity", sensitivity, "(0, inf)"),
            warm_up=whole("warm_up", warm_up, 1),
        )

    @property
    def aspiration(self) -> float | None:
        """The aspiration, in the rewards' own units; None until there is one."""
        return self._memory.aspiration if self._memory.rounds else None
