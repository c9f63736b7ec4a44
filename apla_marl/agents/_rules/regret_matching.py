"""Regret matching."""

from numpy.random import Generator

from apla_marl.rules import InformedRule, Mask, as_strategy, copy, draw, fill, learned, normalize


class RegretMatching(InformedRule, name="regret_matching"):
    """Regret matching (Hart and Mas-Colell 2000), in its unconditional form. Informed.

    An action's regret is the sum of what it would have paid, less that of the actions played. It
    plays in proportion to the positive regrets, and uniformly if there are none. The frequencies
    of play approach the coarse correlated equilibria; the strategy itself need not settle.
    """

    regrets: list[float] = learned(0.0)
    x: list[float] = learned(0.0, as_strategy)

    def choose(self, mask: Mask, rng: Generator) -> int:
        return draw(self.x, self.n, 0.0, mask, rng)

    def update(self, action: int, reward: float, rng: Generator) -> None:
        has_regret = False
        for own in range(self.n):
            self.regrets[own] += self.would_pay[own] - self.would_pay[action]
            self.x[own] = max(self.regrets[own], 0.0)
            has_regret = has_regret or self.regrets[own] > 0.0
        if not has_regret:
            fill(self.x, self.n, 1.0)
        normalize(self.x, self.n, self.x)

    def fill_strategy(self, mask: Mask, out: list[float]) -> None:
        copy(self.x, self.n, out)

    def prepare(self) -> None:
        fill(self.x, self.n, 1 / self.n)
