"""Interactive trial-and-error learning."""

from dataclasses import dataclass
from typing import Final

from numpy.random import Generator

from apla_marl._checks import real
from apla_marl.agents._baseline import (
    CONTENT,
    DISCONTENT,
    HOPEFUL,
    WATCHFUL,
    Baseline,
    act,
    adopt,
    strategy,
)
from apla_marl.agents._learner import Learner
from apla_marl.agents._memory import RewardRange, Rule, scale_fields, share_of_range, take_in
from apla_marl.agents._spaces import ActionSpace


@dataclass(slots=True, kw_only=True)
class Moods(Baseline):
    tolerance: Final[float]
    min_settling: Final[float]


def learn(m: Moods, action: int, reward: float, rng: Generator) -> int:
    reward, status = take_in(m, reward)
    if m.rounds == 1.0:
        m.value = reward
    higher, lower = reward > m.value + m.tolerance, reward < m.value - m.tolerance
    if m.mood == DISCONTENT:
        if rng.random() < 0.5 + (0.5 - m.min_settling) * share_of_range(m, reward - m.value):
            adopt(m, action, reward)
    elif action != m.action or (m.mood == HOPEFUL and higher):
        if higher:
            adopt(m, action, reward)
    elif higher:
        m.mood = HOPEFUL
    elif lower:
        m.mood = DISCONTENT if m.mood == WATCHFUL else WATCHFUL
    else:
        m.mood = CONTENT
    return status


class TrialAndError(Learner, name="trial_and_error", rule=Rule(act, learn, strategy)):
    """Interactive trial-and-error learning (Young 2009).

    It keeps a mood, a baseline action and its value ``v``. Rewards within `tolerance` of ``v``
    count as equal; under noise, set it to about the noise's full width.

    - Content: play uniformly with probability `exploration`, and adopt another action if it pays
      more. On the baseline, a higher reward makes it hopeful and a lower one watchful.
    - Hopeful: higher, content with ``v = u``; equal, content; lower, watchful.
    - Watchful: higher, hopeful; equal, content; lower, discontent.
    - Discontent, as at the start: play uniformly, and adopt ``(a, u)`` with a probability that
      rises linearly with ``u - v``, from `min_settling` to ``1 - min_settling`` over the range.
    """

    def __init__(
        self,
        action_space: ActionSpace,
        *,
        exploration: float = 0.01,
        tolerance: float = 0.0,
        min_settling: float = 0.05,
        reward_range: RewardRange = "auto",
        seed: int | None = None,
    ) -> None:
        super().__init__(action_space, seed)
        self._memory = Moods(
            n=len(self._actions),
            **scale_fields(reward_range),
            exploration=real("exploration", exploration, "[0, 1]"),
            tolerance=real("tolerance", tolerance, "[0, inf)"),
            min_settling=real("min_settling", min_settling, "(0, 0.5]"),
        )
