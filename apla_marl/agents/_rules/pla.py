"""Perturbed learning automata."""

from collections.abc import Sequence

from apla_marl.agents._memory import RewardRange
from apla_marl.agents._rules.apla import APLA, RULE
from apla_marl.agents._spaces import ActionSpace


class PLA(APLA, name="pla", rule=RULE):
    """Perturbed learning automaton (Chasparis and Shamma 2012): `APLA` with ``h = 1``.

    The update is ``x += eps * u * (e_a - x)``. The aspiration is tracked, but has no effect.
    """

    def __init__(
        self,
        action_space: ActionSpace,
        *,
        step_size: float = 1e-4,
        tremble: float = 0.01,
        initial_strategy: Sequence[float] | None = None,
        reward_range: RewardRange = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(
            action_space,
            step_size=step_size,
            tremble=tremble,
            min_satisfaction=1.0,
            initial_strategy=initial_strategy,
            reward_range=reward_range,
            seed=seed,
        )
