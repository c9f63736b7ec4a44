import pytest

from apla_marl.rules import Rule, greedy, learned, uniform


@pytest.fixture(scope="session")
def optimist():
    class Optimist(Rule):
        """Values each action at the best reward that it ever paid."""

        exploration: float = 0.05
        best: list[float] = learned(-1e300)

        def choose(self, mask, rng) -> int:
            if rng.random() < self.exploration:
                return uniform(self.n, mask, rng)
            return greedy(self.best, self.n, mask, rng)

        def update(self, action, reward, rng) -> None:
            self.best[action] = max(self.best[action], reward)

    return Optimist


SOURCE = """\
class Mine(Rule):
    values: list[float] = learned(0.0)
    count: int = learned(0)
    last: float | None = learned(None)
    mode: str = "first"
    STEP = 3
    def scaled(self, value, factor=2): return value * factor
    def choose(self, mask, rng):
        {choose}
    def update(self, action, reward, rng):
        {update}
"""


@pytest.fixture
def written():
    """A rule from a file `mine.py`, whose `choose` is on line 9 and whose `update` on line 11."""

    def write(choose="return 0", update="pass", **names):
        names |= {"__name__": "__main__"}
        exec("import math, random, numpy as np\nfrom apla_marl.rules import *", names)
        exec(compile(SOURCE.format(choose=choose, update=update), "mine.py", "exec"), names)
        return names["Mine"]

    return write
