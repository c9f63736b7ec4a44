"""Games from Nashpy and OpenSpiel. Both lay payoffs out as Game does, so nothing is transposed."""

import itertools

import nashpy
import numpy as np
import pyspiel
from open_spiel.python.egt.utils import game_payoffs_array

from apla_marl import Game, games

# Asymmetric and not square, so that a wrong axis cannot hide.
theirs = nashpy.Game(np.array([[3, 0, 1], [1, 2, 4]]), np.array([[4, 1, 2], [0, 1, 3]]))
game = Game(theirs.payoff_matrices)

pure = [
    (row, column)
    for row, column in np.ndindex(2, 3)
    if all(theirs.is_best_response(np.eye(2)[row], np.eye(3)[column]))
]
print("pure equilibria:", pure)
assert games.analyze(game).pure_nash == pure == [(0, 0), (1, 2)]

# Any one-shot simultaneous game of OpenSpiel's: a built-in one, and one with 2 x 3 x 4 actions.
tensors = list(np.random.default_rng(0).normal(size=(3, 2, 3, 4)))
for theirs in (pyspiel.load_game("matrix_bos"), pyspiel.create_tensor_game(tensors)):
    game = Game(game_payoffs_array(theirs))
    for profile in itertools.product(*map(range, game.action_counts)):
        state = theirs.new_initial_state()
        state.apply_actions(list(profile))
        assert game.payoff(profile) == tuple(state.returns())
    print(game, "pays what OpenSpiel pays")
