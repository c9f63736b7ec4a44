"""A small Torch policy per player learns by REINFORCE, in 1,024 copies of a game at once."""

import torch

from apla_marl import Game, vector_env

# Column 2 is dominant. Row 0 is better against a uniform opponent, and row 1 against column 2.
game = Game([[[5, 5, 1], [1, 1, 4]], [[1, 2, 5], [2, 1, 4]]]).with_noise(0.5)
envs = vector_env(game, 1024, max_cycles=25, observation="last_actions")

torch.manual_seed(0)
policies = torch.nn.ModuleDict()
for name in envs.possible_agents:
    inputs, outputs = envs.observation_space(name).shape[0], envs.action_space(name).n
    policies[name] = torch.nn.Sequential(
        torch.nn.Linear(inputs, 16), torch.nn.Tanh(), torch.nn.Linear(16, outputs)
    )
optimizer = torch.optim.Adam(policies.parameters(), lr=0.01)

observations, _ = envs.reset(seed=0)
for _ in range(300):  # Finished copies restart by themselves.
    choices = {
        name: torch.distributions.Categorical(logits=policy(torch.from_numpy(observations[name])))
        for name, policy in policies.items()
    }
    actions = {name: choice.sample() for name, choice in choices.items()}
    observations, rewards, terminations, truncations, infos = envs.step(actions)

    # Each round stands alone, and the mean over the copies is the baseline.
    optimizer.zero_grad()
    for name, choice in choices.items():
        advantages = torch.from_numpy(rewards[name] - rewards[name].mean())
        (-advantages * choice.log_prob(actions[name])).mean().backward()
    optimizer.step()

share = ((actions["player_0"] == 1) & (actions["player_1"] == 2)).float().mean().item()
print(f"{share:.1%} of the copies play the equilibrium (1, 2)")
assert share > 0.95
