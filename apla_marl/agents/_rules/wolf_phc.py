"""Win-or-learn-fast policy hill-climbing."""

from dataclasses import dataclass
from typing import Final

from numpy.random import Generator

from apla_marl._checks import real
from apla_marl.agents._learner import Learner
from apla_marl.agents._memory import Memory, Rule, take_in
from apla_marl.agents._rules.apla import strategy
from apla_marl.agents._spaces import ActionSpace, Mask
from apla_marl.agents._steps import draw, fill, greedy, pure, toward


@dataclass(slots=True, kw_only=True)
class HillClimber(Memory):
    learning_rate: Final[float]
    win_rate: Final[float]
    lose_rate: Final[float]
    rate_decay: Final[float]
    exploration: Final[float]
    x: list[float]
    average: list[float]
    values: list[float]

    def settle(self, action: int, reward: float) -> None:
        Memory.settle(self, action, reward)
        self.x, self.average = pure(self.n, action), pure(self.n, action)
        self.values = [reward - (self.high - self.low) * (1 - p) for p in self.x]


def act(m: HillClimber, mask: Mask, rng: Generator) -> int:
    return draw(m.x, m.n, m.exploration, mask, rng)


def learn(m: HillClimber, action: int, reward: float, rng: Generator) -> int:
    reward, status = take_in(m, reward)
    if m.rounds == 1.0:
        fill(m.values, m.n, reward)
    m.values[action] = toward(m.values[action], reward, m.learning_rate)
    lead, weight = 0.0, 1.0 / m.rounds
    for other in range(m.n):
        m.average[other] += weight * (m.x[other] - m.average[other])
        lead += (m.x[other] - m.average[other]) * (m.values[other] - m.values[0])
    share = 1.0 / ((1.0 + m.rate_decay * m.rounds) * max(m.n - 1, 1))
    step = share * (m.win_rate if lead > 0.0 else m.lose_rate)
    best, rest = greedy(m.values, m.n, None, rng), 0.0
    for other in range(m.n):
        if other != best:
            m.x[other] = max(m.x[other] - step, 0.0)
            rest += m.x[other]
    m.x[best] = max(1.0 - rest, 0.0)
    return status


class WoLFPHC(Learner, name="wolf_phc", rule=Rule(act, learn, strategy)):
    """Win-or-learn-fast policy hill-climbing (Bowling and Veloso 2002), with one state.

    It plays from a strategy, or uniformly with probability `exploration`, and learns action
    values at `learning_rate`, starting from its first reward. Each round the action with the
    highest value, with ties broken at random, takes ``min(x[a], delta / (K - 1))`` from each other
    action ``a``. delta is `win_rate` if the strategy is worth more than its own average over time,
    and `lose_rate` if not; both are divided by ``1 + rate_decay * t``. It ignores observations.
    """

    def __init__(
        self,
        action_space: ActionSpace,
        *,
        learning_rate: float = 0.1,
        win_rate: float = 0.001,
        lose_rate: float = 0.004,
        rate_decay: float = 2e-4,
        exploration: float = 0.02,
        seed: int | None = None,
    ) -> None:
        super().__init__(action_space, seed)
        n = len(self._actions)
        self._memory = HillClimber(
            n=n,
            learning_rate=real("learning_rate", learning_rate, "(0, 1]"),
            win_rate=real("win_rate", win_rate, "(0, 1]"),
            lose_rate=real("lose_rate", lose_rate, "(0, 1]"),
            rate_decay=real("rate_decay", rate_decay, "[0, inf)"),
            exploration=real("exploration", exploration, "[0, 1]"),
            x=[1 / n] * n,
            average=[1 / n] * n,
            values=[0.0] * n,
        )
