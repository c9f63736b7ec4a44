"""Gymnasium's FrozenLake: the env itself, and its table as a Markov game, which runs compiled."""

import gymnasium
import numpy as np

from apla_marl import Game, MarkovGame, play

DISCOUNT = 0.95


def as_game(is_slippery):
    """A stage's payoff cannot depend on the move that follows, so the goal pays a step later."""
    table = gymnasium.make("FrozenLake-v1", is_slippery=is_slippery).unwrapped.P
    goal, moves = 15, np.zeros((16, 4, 17))
    for state, action in np.ndindex(16, 4):
        for chance, following, reward, has_ended in table[state][action]:
            moves[state, action, 16 if has_ended and not reward else following] += chance
    stages = [Game([[float(state == goal)] * 4]) for state in range(16)]
    return MarkovGame(stages, moves, name="slippery lake" if is_slippery else "lake")


def score_under_play(agent, is_slippery, rounds, seed):
    """Trains in the real env. The greedy policy's value, from chance (0) to optimal (1)."""
    env = gymnasium.make("FrozenLake-v1", is_slippery=is_slippery)
    play(env, [agent], rounds=rounds, seed=seed, snapshots=1)
    policy = np.array([agent.policy(state) for state in range(16)])
    greedy = policy == policy.max(axis=1, keepdims=True)
    game = as_game(is_slippery)
    found, chance = (
        game.value([own / own.sum(axis=1, keepdims=True)], DISCOUNT)[0]
        for own in (greedy, np.ones((16, 4)))
    )
    return (found - chance) / (game.optimal_value(DISCOUNT) - chance)
