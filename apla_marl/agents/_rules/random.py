"""A player who picks at random."""

from apla_marl.agents._rules.fixed import Habit
from apla_marl.rules import fill


class Random(Habit, name="random"):
    """Plays uniformly among the allowed actions, and learns nothing."""

    def prepare(self) -> None:
        fill(self.x, self.n, 1 / self.n)
