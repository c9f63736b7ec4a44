"""RLlib wraps the env and passes it through its pre-check. No Ray cluster is started."""

import ray
from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
from ray.rllib.utils.pre_checks.env import check_multiagent_environments

from apla_marl import Game, parallel_env

game = Game([[[5, 6, 1], [2, 3, 4]], [[7, 8, 9], [10, 11, 12]]])
env = ParallelPettingZooEnv(parallel_env(game, observation="last_actions", max_cycles=2))
check_multiagent_environments(env)

env.reset(seed=0)
for is_last in (False, True):
    # RLlib lists the agents in any order.
    observations, rewards, terminations, truncations, _ = env.step({"player_1": 2, "player_0": 0})
    assert rewards == {"player_0": 1.0, "player_1": 9.0}
    assert env.observation_space.contains(observations)
    assert truncations["__all__"] == is_last
    assert not terminations["__all__"]

assert not ray.is_initialized()
print("RLlib accepts the env")
