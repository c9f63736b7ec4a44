"""The classic learning automaton."""

from apla_marl.agents._rules.pla import PLA
from apla_marl.rules import RewardRange, constant


class RewardInaction(PLA, name="reward_inaction"):
    """Linear reward-inaction (Narendra and Thathachar 1989): `PLA` with no trembles.

    The update is ``x += step_size * u * (e_a - x)``, with the reward mapped onto ``u`` in
    [0.1, 1] unless `reward_range` is None. It ends on a pure strategy and never leaves it.
    """

    step_size: float = 0.005
    reward_range: RewardRange = "auto"
    tremble: float = constant(0.0)
