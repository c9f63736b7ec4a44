"""Sample experimentation dynamics."""

from dataclasses import dataclass
from typing import Final

from numpy.random import Generator

from apla_marl._checks import real, whole
from apla_marl.agents._baseline import DISCONTENT, Baseline, adopt, strategy
from apla_marl.agents._learner import Learner
from apla_marl.agents._memory import RewardRange, Rule, scale_fields, share_of_range, take_in
from apla_marl.agents._spaces import ActionSpace, Mask
from apla_marl.agents._steps import allowed, fill, uniform, uniform_other


@dataclass(slots=True, kw_only=True)
class Sampler(Baseline):
    phase_length: Final[float]
    inertia: Final[float]
    margin: Final[float]
    elapsed: float = 0.0
    sums: list[float]
    plays: list[float]


def act(m: Sampler, mask: Mask, rng: Generator) -> int:
    if m.mood == DISCONTENT:
        return uniform(m.n, mask, rng)
    action = uniform_other(m.n, m.action, rng) if rng.random() < m.exploration else m.action
    return action if allowed(mask, action) else uniform(m.n, mask, rng)


def learn(m: Sampler, action: int, reward: float, rng: Generator) -> int:
    reward, status = take_in(m, reward)
    if m.mood == DISCONTENT:
        adopt(m, action, reward)
    m.sums[action] += reward
    m.plays[action] += 1.0
    m.elapsed += 1.0
    if m.elapsed >= m.phase_length:
        if rng.random() >= m.inertia:
            _move_to_a_better_action(m, rng)
        m.elapsed = 0.0
        fill(m.sums, m.n, 0.0)
        fill(m.plays, m.n, 0.0)
    return status


def _move_to_a_better_action(m: Sampler, rng: Generator) -> None:
    was_played, better = m.plays[m.action] > 0.0, 0
    usual = m.sums[m.action] / max(m.plays[m.action], 1.0)
    for action in range(m.n):
        if m.plays[action] > 0.0:
            mean = m.sums[action] / m.plays[action]
            if not was_played or share_of_range(m, mean - usual) > m.margin:
                better += 1
                if rng.random() * better < 1.0:  # This leaves all of them equally likely.
                    adopt(m, action, mean)


class SampleExperimentation(
    Learner, name="sample_experimentation", rule=Rule(act, learn, strategy)
):
    """Sample experimentation (Marden, Young, Arslan and Shamma 2009), made for noisy rewards.

    Its first, uniform action is its baseline. Through a phase of `phase_length` rounds it plays
    the baseline, or with probability `exploration` one of the other actions, all alike. It then
    keeps the baseline with probability `inertia`. Otherwise it moves to one of the actions, chosen
    uniformly, whose mean reward in the phase beat the baseline's by more than `margin`. An action
    that was not played counts as the worst. Our addition: `margin` is a share of the reward range.
    """

    def __init__(
        self,
        action_space: ActionSpace,
        *,
        exploration: float = 0.03,
        phase_length: int = 1000,
        inertia: float = 0.3,
        margin: float = 0.02,
        reward_range: RewardRange = "auto",
        seed: int | None = None,
    ) -> None:
        super().__init__(action_space, seed)
        n = len(self._actions)
        self._memory = Sampler(
            n=n,
            **scale_fields(reward_range),
            exploration=real("exploration", exploration, "[0, 1]"),
            phase_length=whole("phase_length", phase_length, 1),
            inertia=real("inertia", inertia, "[0, 1)"),
            margin=real("margin", margin, "[0, 1)"),
            sums=[0.0] * n,
            plays=[0.0] * n,
        )
