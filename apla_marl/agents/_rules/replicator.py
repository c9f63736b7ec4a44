"""Arthur's reinforcement."""

from dataclasses import dataclass

from numpy.random import Generator

from apla_marl._checks import real
from apla_marl.agents._learner import Learner
from apla_marl.agents._memory import (
    RAW,
    REFUSED,
    Memory,
    RewardRange,
    Rule,
    scale_fields,
    share_of_range,
    take_in,
)
from apla_marl.agents._rules.apla import strategy
from apla_marl.agents._spaces import ActionSpace, Mask
from apla_marl.agents._steps import draw, pure, reinforce


@dataclass(slots=True, kw_only=True)
class Propensities(Memory):
    total: float
    x: list[float]  # Each action's share of the total propensity.

    def settle(self, action: int, reward: float) -> None:
        Memory.settle(self, action, reward)
        self.x = pure(self.n, action)


def act(m: Propensities, mask: Mask, rng: Generator) -> int:
    return draw(m.x, m.n, 0.0, mask, rng)


def learn(m: Propensities, action: int, reward: float, rng: Generator) -> int:
    if m.scaling == RAW and reward < 0.0:
        return REFUSED
    reward, status = take_in(m, reward)
    u = reward if m.scaling == RAW else share_of_range(m, reward - m.low)
    m.total += u
    reinforce(m.x, m.n, action, u / m.total)
    return status


class Replicator(Learner, name="replicator", rule=Rule(act, learn, strategy)):
    """Arthur's reinforcement (Arthur 1993), whose mean motion is the replicator dynamics.

    It adds the reward to the played action's propensity, and plays in proportion to the
    propensities, which start at `initial_propensity`. The reward is mapped onto [0, 1] unless
    `reward_range` is None. The sum of the propensities is never rescaled, so its steps shrink
    like ``1 / t``, and it converges slowly.
    """

    def __init__(
        self,
        action_space: ActionSpace,
        *,
        initial_propensity: float = 3.0,
        reward_range: RewardRange = "auto",
        seed: int | None = None,
    ) -> None:
        super().__init__(action_space, seed)
        n = len(self._actions)
        self._memory = Propensities(
            n=n,
            **scale_fields(reward_range, may_be_raw=True),
            total=n * real("initial_propensity", initial_propensity, "(0, 1e100]"),
            x=[1 / n] * n,
        )

    def _refusal(self, reward: float) -> str:
        return (
            f"reward {reward!r} is negative, which replicator cannot add to a propensity; "
            'pass reward_range=(low, high) or "auto"'
        )
