"""Arthur's reinforcement."""

from numpy.random import Generator

from apla_marl.rules import (
    Mask,
    ScaledRule,
    as_strategy,
    copy,
    draw,
    fill,
    learned,
    parameter,
    pure,
    reinforce,
)


class Replicator(ScaledRule, name="replicator"):
    """Arthur's reinforcement (Arthur 1993), whose mean motion is the replicator dynamics.

    It adds the reward to the played action's propensity, and plays in proportion to the
    propensities, which start at `initial_propensity`. The reward is mapped onto [0, 1] unless
    `reward_range` is None. The sum of the propensities is never rescaled, so its steps shrink
    like ``1 / t``, and it converges slowly.
    """

    initial_propensity: float = parameter(3.0, "(0, 1e100]")

    total: float = learned(0.0, "(0, inf)")
    x: list[float] = learned(0.0, as_strategy)  # Each action's share of the total propensity.

    def choose(self, mask: Mask, rng: Generator) -> int:
        return draw(self.x, self.n, 0.0, mask, rng)

    def update(self, action: int, reward: float, rng: Generator) -> None:
        u = self.share_of_range(reward - self.low) if self.is_scaled else reward
        self.total += u
        reinforce(self.x, self.n, action, u / self.total)

    def fill_strategy(self, mask: Mask, out: list[float]) -> None:
        copy(self.x, self.n, out)

    def accepts(self, reward: float) -> bool:
        return reward >= 0.0

    def refusal(self, reward: float) -> str:
        return f"reward {reward!r} is negative, which replicator cannot add to a propensity"

    def prepare(self) -> None:
        self.total = self.n * self.initial_propensity
        fill(self.x, self.n, 1 / self.n)

    def settle(self, action: int, reward: float) -> None:
        pure(self.x, self.n, action)
