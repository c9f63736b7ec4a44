"""Tianshou's DQN trains against APLA, each copy of the env with its own opponent."""

import numpy as np
import torch
from tianshou.algorithm import DQN
from tianshou.algorithm.modelfree.dqn import DiscreteQLearningPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.trainer import OffPolicyTrainerParams
from tianshou.utils.net.common import Net

from apla_marl import Game
from apla_marl.envs import single_seat_env

# Column 2 is dominant. Row 0 is better against a uniform opponent, and row 1 against column 2.
game = Game([[[5, 5, 1], [1, 1, 4]], [[1, 2, 5], [2, 1, 4]]])


def make_env():
    opponent = "apla(step_size=0.005, aspiration_rate=0.05)"
    return single_seat_env(game, opponents=opponent, max_cycles=50)


np.random.seed(0)  # noqa: NPY002 (Tianshou explores with the global generator)
torch.manual_seed(0)
envs = DummyVectorEnv([make_env] * 2)
envs.seed(0)

env = make_env()
net = Net(state_shape=env.observation_space.shape, action_shape=env.action_space.n)
policy = DiscreteQLearningPolicy(model=net, action_space=env.action_space, eps_training=0.3)
# No discount, since the observation is constant and so each round stands alone.
dqn = DQN(policy=policy, optim=AdamOptimizerFactory(lr=0.02), gamma=0.0)
dqn.run_training(
    OffPolicyTrainerParams(
        # A short buffer, because old rounds were played against an opponent that has moved on.
        training_collector=Collector(dqn, envs, VectorReplayBuffer(500, 2), exploration_noise=True),
        max_epochs=1,
        epoch_num_steps=4_000,
        collection_step_num_env_steps=20,
        update_step_num_gradient_steps_per_sample=0.1,
        show_progress=False,
        verbose=False,
    )
)

values = net(env.reset(seed=0)[0][None])[0].detach().numpy()[0]
print(f"DQN values the rows at {values.round(1)}")
assert np.allclose(values, game.payoffs[0][:, 2], atol=0.5)
assert all(seats["player_1"].strategy[2] > 0.9 for seats in envs.get_env_attr("opponents"))
