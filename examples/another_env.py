"""APLA in an env that is not ours: PettingZoo's rock-paper-scissors, which pays -1, 0 or 1."""

import pettingzoo

from apla_marl import APLA, play

PAPER = 1

env = pettingzoo.make("parallel", "classic/rps-v2", max_cycles=100)
# APLA reinforces positive rewards. With "auto" it rescales by the extremes seen so far.
# The env shows the other's last move, which is of no use against this opponent.
learner = APLA(
    env.action_space("player_0"), step_size=0.01, reward_range="auto", per_observation=False, seed=0
)
fond_of_rock = "fixed(strategy=[0.7, 0.1, 0.2])"
result = play(env, [learner, fond_of_rock], rounds=5_000, burn_in=3_000, seed=0)

print(f"APLA plays {learner.strategy.round(2)} and wins {result.mean_rewards[0, 0]:.2f} a round")
assert learner.strategy[PAPER] > 0.9
assert result.mean_rewards[0, 0] > 0.4  # The best response wins 0.5.
