"""APLA with an aspiration that falls slowly."""

from collections.abc import Sequence

from apla_marl.agents._memory import RewardRange
from apla_marl.agents._rules.apla import APLA, RULE
from apla_marl.agents._spaces import ActionSpace


class OptimisticAPLA(APLA, name="optimistic_apla", rule=RULE):
    """Our extension: `APLA` whose aspiration rises fast and falls slowly, on scaled rewards.

    The paper's aspiration sinks to the average of early, uncoordinated play, and is then content
    with a safe equilibrium. This one remembers the best rewards for long enough to find them
    again, as hysteretic Q-learning does. The paper's theorems do not cover it.
    """

    def __init__(
        self,
        action_space: ActionSpace,
        *,
        step_size: float = 0.01,
        aspiration_rate: float = 0.2,
        tremble: float = 0.01,
        min_satisfaction: float = 0.01,
        aspiration_decay: float | None = 3e-4,
        initial_strategy: Sequence[float] | None = None,
        initial_aspiration: float | None = None,
        reward_range: RewardRange = "auto",
        seed: int | None = None,
    ) -> None:
        super().__init__(
            action_space,
            step_size=step_size,
            aspiration_rate=aspiration_rate,
            tremble=tremble,
            min_satisfaction=min_satisfaction,
            aspiration_decay=aspiration_decay,
            initial_strategy=initial_strategy,
            initial_aspiration=initial_aspiration,
            reward_range=reward_range,
            seed=seed,
        )
