"""A player who does not learn."""

from typing import Any, ClassVar

from numpy.random import Generator

from apla_marl.rules import Mask, Rule, as_strategy, copy, draw, learned, parameter, pure
from apla_marl.rules.internal import Actions, index_of


class Habit(Rule):
    """Draws from a strategy that never changes."""

    _learns: ClassVar[bool] = False

    x: list[float] = learned(0.0, as_strategy)

    def choose(self, mask: Mask, rng: Generator) -> int:
        return draw(self.x, self.n, 0.0, mask, rng)

    def update(self, action: int, reward: float, rng: Generator) -> None:
        """Do nothing."""

    def fill_strategy(self, mask: Mask, out: list[float]) -> None:
        copy(self.x, self.n, out)


def _as_index(name: str, action: Any, actions: Actions) -> int:
    return index_of(action, actions, name)


class Fixed(Habit, name="fixed"):
    """Always plays one `action`, the first by default, or draws from one mixed `strategy`.

    If a mask forbids all that it would play, it plays uniformly among the allowed actions.
    """

    action: Any = parameter(None, _as_index)
    strategy: Any = parameter(None, as_strategy)  # As an attribute, it is always what is played.

    def prepare(self) -> None:
        if self.strategy is None:
            pure(self.x, self.n, self.action or 0)
        elif self.action is None:
            self.x = self.strategy[:]
        else:
            raise ValueError("fixed takes an action or a strategy, not both; leave one out")
