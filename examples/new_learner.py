"""A new learner in twenty lines, compared with built-in ones."""

import numpy as np

from apla_marl import compare


class Optimist:
    """Values each action at the best reward that it ever paid, and explores a little."""

    def __init__(self, action_space, seed=None, exploration=0.05):
        self.rng = np.random.default_rng(seed)
        self.exploration = exploration
        self.best = np.full(action_space.n, -np.inf)
        self.rounds = 0

    def act(self, observation=None):
        self.rounds += 1
        if self.rounds <= 200 or self.rng.random() < self.exploration:
            self.action = int(self.rng.integers(len(self.best)))
        else:
            self.action = int(self.best.argmax())
        return self.action

    def learn(self, reward):
        self.best[self.action] = max(self.best[self.action], reward)


runs = compare(
    ["stag_hunt", "climbing"],
    [Optimist, "optimistic_apla", "q_learning"],
    rounds=5_000,
    runs=5,
    seed=0,
)
shares = runs.pivot_table("payoff_dominant_share", index="agent", columns="game")
print(shares.round(2))

assert (shares.loc["Optimist"] > 0.9).all()
assert (
    shares.loc["Optimist"].mean() > shares.filter(like="q_learning", axis=0).mean(axis=None) + 0.3
)
