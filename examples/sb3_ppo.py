"""Stable-Baselines3's PPO trains against APLA, in either seat, and learns a best response."""

import numpy as np
from stable_baselines3 import PPO

from apla_marl import Game, simulate
from apla_marl.agents import PolicyAgent
from apla_marl.envs import single_seat_env

# Column 2 is dominant. Row 0 is better against a uniform opponent, and row 1 against column 2.
A = np.array([[5, 5, 1], [1, 1, 4]])
B = np.array([[1, 2, 5], [2, 1, 4]])
game = Game([A, B])
APLA = "apla(step_size=0.005, aspiration_rate=0.05)"

for seat, payoffs in enumerate([A, B.T]):
    env = single_seat_env(game, opponents=APLA, seat=seat, max_cycles=64)
    # No discount, since the observation is constant and so each round stands alone.
    model = PPO("MlpPolicy", env, gamma=0.0, n_steps=256, n_epochs=4, learning_rate=1e-3, seed=0)
    model.learn(6_000)

    (opponent,) = env.opponents.values()
    action, _ = model.predict(env.reset()[0], deterministic=True)
    print(f"seat {seat}: PPO plays {action} against APLA's {opponent.strategy.round(2)}")
    assert action == np.argmax(payoffs @ opponent.strategy)

    # The trained policy is an agent too. Here it meets new opponents.
    line_up = [APLA, APLA]
    line_up[seat] = PolicyAgent(model, name="ppo", deterministic=True)
    result = simulate(game, line_up, 2_000, runs=2, burn_in=1_500, seed=0)
    assert result.frequencies[:, 1, 2].min() > 0.9
