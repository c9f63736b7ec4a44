"""A player who does not learn."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.random import Generator

from apla_marl.agents._learner import Learner
from apla_marl.agents._memory import LEARNED, Memory, Rule
from apla_marl.agents._rules.apla import strategy
from apla_marl.agents._spaces import ActionSpace, Mask
from apla_marl.agents._steps import as_strategy, draw, pure


@dataclass(slots=True, kw_only=True)
class Habit(Memory):
    x: list[float]


def act(m: Habit, mask: Mask, rng: Generator) -> int:
    return draw(m.x, m.n, 0.0, mask, rng)


def learn(m: Habit, action: int, reward: float, rng: Generator) -> int:
    return LEARNED


RULE = Rule(act, learn, strategy)


class Fixed(Learner, name="fixed", rule=RULE):
    """Always plays one `action`, the first by default, or draws from one mixed `strategy`.

    If a mask forbids all that it would play, it plays uniformly among the allowed actions.
    """

    def __init__(
        self,
        action_space: ActionSpace,
        *,
        action: int | None = None,
        strategy: Sequence[float] | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(action_space, seed)
        n = len(self._actions)
        if strategy is None:
            strategy = pure(n, 0 if action is None else self._index_of(action))
        elif action is not None:
            raise ValueError("fixed takes an action or a strategy, not both; leave one out")
        self._memory = Habit(n=n, x=as_strategy("strategy", strategy, n))
