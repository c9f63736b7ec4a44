"""What the rules that keep one baseline action, and experiment around it, have in common."""

from typing import Any

from numpy.random import Generator

from apla_marl._checks import whole
from apla_marl.rules import Mask, Rule, allowed, fill, learned, parameter, pure, uniform

DISCONTENT, CONTENT, HOPEFUL, WATCHFUL = 0, 1, 2, 3


def as_action(name: str, value: Any, actions: range) -> int:
    """The checked index of an action."""
    return whole(name, value, 0, len(actions) - 1)


class Baseline(Rule):
    """Plays uniformly when discontent or, being content, exploring; otherwise its baseline."""

    exploration: float = parameter(0.01, "[0, 1]")

    mood: int = learned(DISCONTENT, "[0, 3]")  # Everyone starts without a baseline.
    action: int = learned(0, as_action)
    value: float = learned(0.0)

    def choose(self, mask: Mask, rng: Generator) -> int:
        if self.mood == DISCONTENT or (self.mood == CONTENT and rng.random() < self.exploration):
            return uniform(self.n, mask, rng)
        return self.action if allowed(mask, self.action) else uniform(self.n, mask, rng)

    def adopt(self, action: int, reward: float) -> None:
        """Be content with this action and reward."""
        self.mood, self.action, self.value = CONTENT, action, reward

    def fill_strategy(self, mask: Mask, out: list[float]) -> None:
        if self.mood == DISCONTENT:
            fill(out, self.n, 1.0 / self.n)
        else:
            pure(out, self.n, self.action)

    def settle(self, action: int, reward: float) -> None:
        self.adopt(action, reward)
