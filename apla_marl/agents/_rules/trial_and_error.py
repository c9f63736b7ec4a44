"""Interactive trial-and-error learning."""

from numpy.random import Generator

from apla_marl.agents._baseline import CONTENT, DISCONTENT, HOPEFUL, WATCHFUL, Baseline
from apla_marl.rules import ScaledRule, parameter


class TrialAndError(Baseline, ScaledRule, name="trial_and_error"):
    """Interactive trial-and-error learning (Young 2009).

    It keeps a mood, a baseline action and its value ``v``. Rewards within `tolerance` of ``v``
    count as equal; under noise, set it to about the noise's full width.

    - Content: with probability `exploration` play any action, the usual one included, and adopt
      another if it pays more. On the baseline, a higher reward makes it hopeful and a lower one
      watchful.
    - Hopeful: higher, content with ``v = u``; equal, content; lower, watchful.
    - Watchful: higher, hopeful; equal, content; lower, discontent.
    - Discontent, as at the start: play uniformly, and adopt ``(a, u)`` with a probability that
      rises linearly with ``u - v``, from `min_settling` to ``1 - min_settling`` over the range.
    """

    tolerance: float = parameter(0.0, "[0, inf)")
    min_settling: float = parameter(0.05, "(0, 0.5]")

    def update(self, action: int, reward: float, rng: Generator) -> None:
        if self.visits == 1:
            self.value = reward
        higher, lower = reward > self.value + self.tolerance, reward < self.value - self.tolerance
        if self.mood == DISCONTENT:
            gain = self.share_of_range(reward - self.value)
            if rng.random() < 0.5 + (0.5 - self.min_settling) * gain:
                self.adopt(action, reward)
        elif action != self.action or (self.mood == HOPEFUL and higher):
            if higher:
                self.adopt(action, reward)
        elif higher:
            self.mood = HOPEFUL
        elif lower:
            self.mood = DISCONTENT if self.mood == WATCHFUL else WATCHFUL
        else:
            self.mood = CONTENT
