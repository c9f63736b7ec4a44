"""TorchRL collects through its PettingZooWrapper, and trains a policy per player by REINFORCE."""

import torch
from tensordict.nn import TensorDictModule, TensorDictSequential
from torch.distributions import Categorical
from torchrl.collectors import Collector
from torchrl.envs import MarlGroupMapType, PettingZooWrapper, check_env_specs
from torchrl.modules import ProbabilisticActor

from apla_marl import Game, parallel_env

# Column 2 is dominant. Row 0 is better against a uniform opponent, and row 1 against column 2.
game = Game([[[5, 5, 1], [1, 1, 4]], [[1, 2, 5], [2, 1, 4]]])

# A group per player, because the players have different actions.
env = PettingZooWrapper(
    parallel_env(game, max_cycles=25), group_map=MarlGroupMapType.ONE_GROUP_PER_AGENT, seed=0
)
check_env_specs(env)

torch.manual_seed(0)
nets = {
    name: torch.nn.Linear(2, count)
    for name, count in zip(env.group_map, game.action_counts, strict=True)
}
policy = TensorDictSequential(
    *(
        ProbabilisticActor(
            TensorDictModule(net, in_keys=[(name, "observation")], out_keys=[(name, "logits")]),
            in_keys={"logits": (name, "logits")},
            out_keys=[(name, "action")],
            distribution_class=Categorical,
        )
        for name, net in nets.items()
    )
)
optimizers = {name: torch.optim.SGD(net.parameters(), lr=0.2) for name, net in nets.items()}

collector = Collector(
    env, policy, frames_per_batch=50, total_frames=2_000, auto_register_policy_transforms=False
)
for batch in collector:
    for name, net in nets.items():
        rewards = batch["next", name, "reward"].squeeze(-1)
        log_chances = Categorical(logits=net(batch[name, "observation"])).log_prob(
            batch[name, "action"]
        )
        optimizers[name].zero_grad()
        (-(rewards - rewards.mean()) * log_chances).mean().backward()
        optimizers[name].step()
    collector.update_policy_weights_()
collector.shutdown()

for (name, net), equilibrium_action in zip(nets.items(), (1, 2), strict=True):
    strategy = net(torch.ones(2)).softmax(-1).detach().numpy()
    print(f"{name} plays {strategy.round(2)}")
    assert strategy[equilibrium_action] > 0.9
