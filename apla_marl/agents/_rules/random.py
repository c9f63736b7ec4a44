"""A player who picks at random."""

from apla_marl.agents._learner import Learner
from apla_marl.agents._rules.fixed import RULE, Habit
from apla_marl.agents._spaces import ActionSpace


class Random(Learner, name="random", rule=RULE):
    """Plays uniformly among the allowed actions, and learns nothing."""

    def __init__(self, action_space: ActionSpace, *, seed: int | None = None) -> None:
        super().__init__(action_space, seed)
        n = len(self._actions)
        self._memory = Habit(n=n, x=[1 / n] * n)
