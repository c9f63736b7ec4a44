import numpy as np
import pytest

from apla_marl import Game


class PlainAutomata:
    """APLA in many runs at once, written apart from the package, to check it by brute force."""

    def __init__(self, game, start, runs, eps, nu, h):
        self.payoffs, self.eps, self.nu, self.h = game.payoffs, eps, nu, h
        self.x = [
            np.tile(np.eye(n)[a], (runs, 1)) for n, a in zip(game.action_counts, start, strict=True)
        ]
        self.rho = np.tile(np.array(game.payoff(start))[:, None], runs)
        self.rng, self.runs = np.random.default_rng(0), runs

    def play(self, trembling):
        """One round, in which the players marked in `trembling` (players, runs) tremble."""
        actions = []
        for x, trembles in zip(self.x, trembling, strict=True):
            chances = np.where(trembles[:, None], 1 / x.shape[1], x)
            actions.append(
                (chances.cumsum(axis=1)[:, :-1] <= self.rng.random((self.runs, 1))).sum(axis=1)
            )
        u = self.payoffs[:, *actions]
        steps = self.eps * u * np.clip(1 + (u - self.rho) / self.h, self.h, 1)
        for x, action, step in zip(self.x, actions, steps, strict=True):
            x += step[:, None] * (np.eye(x.shape[1])[action] - x)
        self.rho += self.nu * (u - self.rho)
        return actions

    def play_with(self, tremble):
        return self.play(self.rng.random(self.rho.shape) < tremble)

    def keep(self, runs):
        self.x, self.rho, self.runs = [x[runs] for x in self.x], self.rho[:, runs], runs.sum()

    def is_at(self, profile, nearness):
        return np.all([x[:, a] >= nearness for x, a in zip(self.x, profile, strict=True)], axis=0)


@pytest.fixture
def plain_automata():
    return PlainAutomata


def three_players():
    payoffs = np.random.default_rng(0).uniform(1, 2, (3, 2, 2, 3))
    payoffs[:, 0, 0, 2], payoffs[:, 1, 1, 0] = (4, 3.5, 3), (2.5, 3, 3.5)
    return Game(payoffs)


@pytest.fixture(
    params=[
        Game.from_cells([[(4, 3), (1, 1), (2, 1.5)], [(1.5, 1), (1, 2), (3, 3.5)]]),
        three_players(),
    ],
    ids=["2x3", "2x2x3"],
)
def uneven_game(request):
    """Asymmetric games with two equilibria or more."""
    return request.param
