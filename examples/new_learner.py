"""A new learner in one class, compared with built-in ones at compiled speed."""

from apla_marl import compare
from apla_marl.rules import Rule, greedy, learned, uniform


class Optimist(Rule):
    """Values each action at the best reward that it ever paid, and explores a little."""

    exploration: float = 0.05
    best: list[float] = learned(-1e300)

    def choose(self, mask, rng):
        if self.rounds < 200 or rng.random() < self.exploration:
            return uniform(self.n, mask, rng)
        return greedy(self.best, self.n, mask, rng)

    def update(self, action, reward, rng):
        self.best[action] = max(self.best[action], reward)


learners = [Optimist, "optimistic_apla", "q_learning"]
runs = compare(["stag_hunt", "climbing"], learners, rounds=5_000, runs=32, seed=0)
shares = runs.pivot_table("payoff_dominant_share", index="agent", columns="game")
print(shares.round(2))

assert "python" not in set(runs.engine)
assert (shares.loc["Optimist"] > 0.9).all()
assert shares.loc["Optimist"].mean() > shares.loc["q_learning"].mean() + 0.3
