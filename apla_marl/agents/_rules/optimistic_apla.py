"""APLA with an aspiration that falls slowly."""

from apla_marl.agents._rules.apla import APLA
from apla_marl.rules import RewardRange


class OptimisticAPLA(APLA, name="optimistic_apla"):
    """Our extension: `APLA` whose aspiration rises fast and falls slowly, on scaled rewards.

    The paper's aspiration sinks to the average of early, uncoordinated play, and is then content
    with a safe equilibrium. This one remembers the best rewards for long enough to find them
    again, as hysteretic Q-learning does. The paper's theorems do not cover it.
    """

    step_size: float = 0.01
    aspiration_rate: float = 0.2
    aspiration_decay: float | None = 3e-4
    reward_range: RewardRange = "auto"
