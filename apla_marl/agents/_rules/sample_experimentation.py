"""Sample experimentation dynamics."""

from numpy.random import Generator

from apla_marl.agents._baseline import DISCONTENT, Baseline
from apla_marl.rules import (
    Mask,
    ScaledRule,
    allowed,
    fill,
    learned,
    parameter,
    uniform,
    uniform_other,
)


class SampleExperimentation(Baseline, ScaledRule, name="sample_experimentation"):
    """Sample experimentation (Marden, Young, Arslan and Shamma 2009), made for noisy rewards.

    Its first, uniform action is its baseline. Through a phase of `phase_length` rounds it plays
    the baseline, or with probability `exploration` one of the other actions, all alike. It then
    keeps the baseline with probability `inertia`. Otherwise it moves to one of the actions, chosen
    uniformly, whose mean reward in the phase beat the baseline's by more than `margin`. An action
    that was not played counts as the worst. Our addition: `margin` is a share of the reward range.
    """

    exploration: float = 0.03
    phase_length: int = parameter(1000, "[1, inf)")
    inertia: float = parameter(0.3, "[0, 1)")
    margin: float = parameter(0.02, "[0, 1)")

    elapsed: float = learned(0.0)
    sums: list[float] = learned(0.0)
    plays: list[float] = learned(0.0)

    def choose(self, mask: Mask, rng: Generator) -> int:
        if self.mood == DISCONTENT:
            return uniform(self.n, mask, rng)
        action = self.action
        if rng.random() < self.exploration:
            action = uniform_other(self.n, action, rng)
        return action if allowed(mask, action) else uniform(self.n, mask, rng)

    def update(self, action: int, reward: float, rng: Generator) -> None:
        if self.mood == DISCONTENT:
            self.adopt(action, reward)
        self.sums[action] += reward
        self.plays[action] += 1.0
        self.elapsed += 1.0
        if self.elapsed >= self.phase_length:
            if rng.random() >= self.inertia:
                self._move_to_a_better_action(rng)
            self.elapsed = 0.0
            fill(self.sums, self.n, 0.0)
            fill(self.plays, self.n, 0.0)

    def _move_to_a_better_action(self, rng: Generator) -> None:
        was_played, better = self.plays[self.action] > 0.0, 0
        usual = self.sums[self.action] / max(self.plays[self.action], 1.0)
        for action in range(self.n):
            if self.plays[action] > 0.0:
                mean = self.sums[action] / self.plays[action]
                if not was_played or self.share_of_range(mean - usual) > self.margin:
                    better += 1
                    if rng.random() * better < 1.0:  # This leaves all of them equally likely.
                        self.adopt(action, mean)
