"""SuperSuit's observation wrappers and vector envs over a noisy stag hunt."""

import numpy as np
import supersuit

from apla_marl import parallel_env

env = parallel_env("stag_hunt", observation="last_actions", noise=0.1, max_cycles=10)
env = supersuit.frame_stack_v1(env, 2)
env = supersuit.agent_indicator_v0(env)
# Three copies of the game, with a row for each player of each copy.
envs = supersuit.concat_vec_envs_v1(supersuit.pettingzoo_env_to_vec_env_v1(env), 3)

envs.reset(seed=0)
envs.step(np.array([1, 1, 1, 1, 1, 1]))
observations, rewards, *_ = envs.step(np.array([0, 1, 0, 1, 1, 0]))
print("rewards:", rewards.round(2))

assert np.allclose(rewards, [1, 3, 1, 3, 3, 1], atol=0.1)
assert rewards[0] != rewards[2]  # Each copy has its own noise.
stag, hare, first_player = [1, 0, 0], [0, 1, 0], [1, 0]
assert observations[0].tolist() == [*hare, *hare, *stag, *hare, *first_player]
