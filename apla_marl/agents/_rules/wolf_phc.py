"""Win-or-learn-fast policy hill-climbing."""

from numpy.random import Generator

from apla_marl.rules import (
    Mask,
    Rule,
    as_strategy,
    copy,
    draw,
    fill,
    greedy,
    highest,
    learned,
    parameter,
    pure,
    toward,
)


class WoLFPHC(Rule, name="wolf_phc"):
    """Win-or-learn-fast policy hill-climbing (Bowling and Veloso 2002).

    It plays from a strategy, or uniformly with probability `exploration`, and learns action
    values at `learning_rate`, starting from its first reward. Each round the action with the
    highest value, with ties broken at random, takes ``min(x[a], delta / (K - 1))`` from each other
    action ``a``. delta is `win_rate` if the strategy is worth more than its own average over time,
    and `lose_rate` if not; both are divided by ``1 + rate_decay * t``.
    """

    learning_rate: float = parameter(0.1, "(0, 1]")
    win_rate: float = parameter(0.001, "(0, 1]")
    lose_rate: float = parameter(0.004, "(0, 1]")
    rate_decay: float = parameter(2e-4, "[0, inf)")
    exploration: float = parameter(0.02, "[0, 1]")

    x: list[float] = learned(0.0, as_strategy)
    average: list[float] = learned(0.0)
    q: list[float] = learned(0.0, saved_as="values")

    def choose(self, mask: Mask, rng: Generator) -> int:
        return draw(self.x, self.n, self.exploration, mask, rng)

    def update(self, action: int, reward: float, rng: Generator) -> None:
        n, x, average, values = self.n, self.x, self.average, self.q
        if self.visits == 1:
            fill(values, n, reward)
        values[action] = toward(values[action], reward, self.learning_rate)
        lead, weight = 0.0, 1.0 / self.visits
        for other in range(n):
            average[other] += weight * (x[other] - average[other])
            lead += (x[other] - average[other]) * (values[other] - values[0])
        share = 1.0 / ((1.0 + self.rate_decay * self.rounds) * max(n - 1, 1))
        step = share * (self.win_rate if lead > 0.0 else self.lose_rate)
        best, rest = greedy(values, n, None, rng), 0.0
        for other in range(n):
            if other != best:
                x[other] = max(x[other] - step, 0.0)
                rest += x[other]
        x[best] = max(1.0 - rest, 0.0)

    def fill_strategy(self, mask: Mask, out: list[float]) -> None:
        copy(self.x, self.n, out)

    def state_value(self, mask: Mask) -> float:
        return highest(self.q, self.n, mask)

    def prepare(self) -> None:
        fill(self.x, self.n, 1 / self.n)
        fill(self.average, self.n, 1 / self.n)

    def settle(self, action: int, reward: float) -> None:
        pure(self.x, self.n, action)
        pure(self.average, self.n, action)
        fill(self.q, self.n, reward)
