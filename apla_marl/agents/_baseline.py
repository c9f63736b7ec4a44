"""What the rules that keep one baseline action, and experiment around it, have in common."""

from dataclasses import dataclass
from typing import Final

from numpy.random import Generator

from apla_marl.agents._memory import Memory
from apla_marl.agents._spaces import Mask
from apla_marl.agents._steps import allowed, fill, uniform

DISCONTENT, CONTENT, HOPEFUL, WATCHFUL = 0, 1, 2, 3


@dataclass(slots=True, kw_only=True)
class Baseline(Memory):
    exploration: Final[float]
    mood: int = DISCONTENT  # Everyone starts without a baseline.
    action: int = 0
    value: float = 0.0

    def settle(self, action: int, reward: float) -> None:
        Memory.settle(self, action, reward)
        adopt(self, action, reward)


def act(m: Baseline, mask: Mask, rng: Generator) -> int:
    """Uniform when discontent or, being content, exploring; otherwise the baseline."""
    mood = m.mood
    if mood == DISCONTENT or (mood == CONTENT and rng.random() < m.exploration):
        return uniform(m.n, mask, rng)
    return m.action if allowed(mask, m.action) else uniform(m.n, mask, rng)


def adopt(m: Baseline, action: int, reward: float) -> None:
    """Be content with this action and reward."""
    m.mood, m.action, m.value = CONTENT, action, reward


def strategy(m: Baseline, out: list[float]) -> None:
    """Uniform when discontent, and otherwise all on the baseline."""
    if m.mood == DISCONTENT:
        fill(out, m.n, 1.0 / m.n)
    else:
        fill(out, m.n, 0.0)
        out[m.action] = 1.0
