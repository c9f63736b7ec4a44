"""OpenSpiel's Q-learner plays against APLA, and together they find the equilibrium."""

from open_spiel.python.algorithms.tabular_qlearner import QLearner

from apla_marl import Game, simulate
from apla_marl.agents import OpenSpielAgent

# Column 2 is dominant. Row 0 is better against a uniform opponent, and row 1 against column 2.
game = Game([[[5, 5, 1], [1, 1, 4]], [[1, 2, 5], [2, 1, 4]]])


def q_learner(action_space, seed):
    # OpenSpiel's default discount of 1 would let the values of a repeated game grow for ever.
    learner = QLearner(0, action_space.n, discount_factor=0.0)
    return OpenSpielAgent(learner, action_space, seed=seed)


apla = "apla(step_size=0.005, aspiration_rate=0.05)"
result = simulate(game, [q_learner, apla], 3_000, runs=3, burn_in=2_000, seed=0)

shares = result.frequencies[:, 1, 2]
print("share of the equilibrium in each run:", shares.round(2))
assert shares.min() > 0.85  # The Q-learner explores the other row in a tenth of the rounds.
