"""The classic learning automaton."""

from collections.abc import Sequence

from apla_marl.agents._memory import RewardRange
from apla_marl.agents._rules.apla import RULE
from apla_marl.agents._rules.pla import PLA
from apla_marl.agents._spaces import ActionSpace


class RewardInaction(PLA, name="reward_inaction", rule=RULE):
    """Linear reward-inaction (Narendra and Thathachar 1989): `PLA` with no trembles.

    The update is ``x += step_size * u * (e_a - x)``, with the reward mapped onto ``u`` in
    [0.1, 1] unless `reward_range` is None. It ends on a pure strategy and never leaves it.
    """

    def __init__(
        self,
        action_space: ActionSpace,
        *,
        step_size: float = 0.005,
        initial_strategy: Sequence[float] | None = None,
        reward_range: RewardRange = "auto",
        seed: int | None = None,
    ) -> None:
        super().__init__(
            action_space,
            step_size=step_size,
            tremble=0.0,
            initial_strategy=initial_strategy,
            reward_range=reward_range,
            seed=seed,
        )
